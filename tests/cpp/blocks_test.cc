// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "signals.h"

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/nfdm/awgn.h>
#include <gnuradio/nfdm/burst_framer.h>
#include <gnuradio/nfdm/burst_sync.h>
#include <gnuradio/nfdm/eigenvalue_detector.h>
#include <gnuradio/nfdm/fiber.h>
#include <gnuradio/nfdm/soliton_modulator.h>
#include <gnuradio/top_block.h>

using namespace gr::nfdm;

class blocks_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(blocks_test);
    CPPUNIT_TEST(bits_cross_a_fibre_and_a_radio);
    CPPUNIT_TEST_SUITE_END();

public:
    void bits_cross_a_fibre_and_a_radio()
    {
        const alphabet symbols = alphabet::load("grid16");
        link_parameters parameters;
        parameters.spans = 1;
        parameters.span_km = 2;
        const transmission sent(symbols, 96, 300);
        const auto sink = gr::blocks::vector_sink_b::make();
        const std::vector<gr::basic_block_sptr> chain{
            gr::blocks::vector_source_b::make(sent.bits),
            soliton_modulator::make(symbols),
            fiber::make(gr::nfdm::link(parameters), symbols.grid()),
            burst_framer::make(symbols, 32, 0.7, 0.1),
            awgn::make(1e-3),
            burst_sync::make(symbols, 32, 0.1),
            eigenvalue_detector::make(symbols),
            sink
        };
        const auto graph = gr::make_top_block("test");
        for (std::size_t i = 1; i < chain.size(); ++i) {
            graph->connect(chain[i - 1], 0, chain[i], 0);
        }
        graph->run(1000);
        CPPUNIT_ASSERT(sink->data() == sent.bits);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(blocks_test);
