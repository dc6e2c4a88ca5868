// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"
#include "checks.h"
#include "signals.h"

#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/prediction.h>

#include <thread>

using namespace gr::nfdm;

class demodulator_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(demodulator_test);
    CPPUNIT_TEST(threads_and_cuts_change_nothing);
    CPPUNIT_TEST(the_steady_state_allocates_nothing);
    CPPUNIT_TEST(setters_may_come_from_another_thread);
    CPPUNIT_TEST(a_link_is_decoded_on_any_count_of_threads);
    CPPUNIT_TEST_SUITE_END();

    template <class Kind>
    static void detect_without_allocating(const Kind& symbols,
                                          transmission sent,
                                          const std::string& rule)
    {
        const std::size_t pulses = sent.bits.size() / symbols.bits_per_pulse();
        sent.x[1000] = std::nanf("");
        sent.x[2000] = 1e30F;
        std::vector<float> llrs(sent.bits.size());
        std::vector<cfloat> b(4 * pulses);
        demodulator(symbols, 0.0, rule)
            .detect(sent.x); // VOLK reads its settings on first use
        const std::size_t at_first = allocations();
        demodulator detector(symbols, std::nullopt, rule, std::nullopt, 2);
        const std::size_t when_made = allocations();
        detector.detect_into(
            sent.x.data(), pulses, { sent.bits.data(), llrs.data(), nullptr, b.data() });
        const std::size_t at_last = allocations();
        CPPUNIT_ASSERT(when_made > at_first);
        CPPUNIT_ASSERT_EQUAL(when_made, at_last);
    }

public:
    void threads_and_cuts_change_nothing()
    {
        for (const std::string& name : alphabet::built_in()) {
            const alphabet symbols = alphabet::load(name);
            transmission sent(symbols, 70, 30);
            const detection whole = demodulator(symbols).detect(sent.x, true);
            CPPUNIT_ASSERT(whole.bits == sent.bits);

            demodulator threaded(symbols, std::nullopt, "gaussian", std::nullopt, 3);
            const std::size_t cut =
                21 * symbols.grid().samples() * symbols.polarisations();
            auto llrs = threaded.detect(sent.x.data(), cut).llrs;
            const auto rest = threaded.detect(&sent.x[cut], sent.x.size() - cut).llrs;
            llrs.insert(llrs.end(), rest.begin(), rest.end());
            CPPUNIT_ASSERT(llrs == whole.llrs);
        }
    }

    void the_steady_state_allocates_nothing()
    {
        for (const char* name : { "grid16", "dual2", "fast" }) {
            const alphabet symbols = alphabet::load(name);
            for (const std::string& rule : demodulator::rules()) {
                if (rule != "waveform" || symbols.bits_per_pulse() <= 16) {
                    detect_without_allocating(
                        symbols, transmission(symbols, 300, 10), rule);
                }
            }
        }
        const carriers waves = carriers::load("flat9");
        detect_without_allocating(waves, transmission(waves, 40, 30), "gaussian");
    }

    void setters_may_come_from_another_thread()
    {
        const alphabet symbols = alphabet::load("grid16");
        const transmission sent(symbols, 64, 25);
        demodulator detector(symbols, 0.001, "gaussian", std::nullopt, 2);
        std::thread meddler([&] {
            for (int i = 0; i < 200; ++i) {
                detector.set_rule(i % 2 == 0 ? "waveform" : "euclidean");
                detector.set_noise_variance(i % 3 == 0 ? std::nullopt
                                                       : std::optional(0.001));
            }
        });
        bool right = true;
        for (int i = 0; i < 50; ++i) {
            right = right && detector.detect(sent.x).bits == sent.bits;
        }
        meddler.join();
        CPPUNIT_ASSERT(right);
    }

    void a_link_is_decoded_on_any_count_of_threads()
    {
        const alphabet symbols = alphabet::load("grid16");
        link_parameters parameters;
        parameters.spans = 3;
        const gr::nfdm::link fiber(parameters);
        const transmission sent(symbols, 40, 300);
        const auto y = propagate(fiber, symbols.grid(), sent.x, 5);
        CPPUNIT_ASSERT(
            y == propagate(fiber, symbols.grid(), sent.x, 5, true, default_accuracy, 3));
        CPPUNIT_ASSERT(demodulator(symbols, 0.0, "gaussian", fiber).detect(y).bits ==
                       sent.bits);
        CPPUNIT_ASSERT_LESS(1e-6, predict_error_rate(symbols, 0, "gaussian", fiber));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(demodulator_test);
