// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "schemes/solitons/hypotheses.h"

#include <gnuradio/nfdm/covariance.h>

using namespace gr::nfdm;

class hypotheses_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(hypotheses_test);
    CPPUNIT_TEST(few_phase_patterns_are_listed_by_label);
    CPPUNIT_TEST(many_are_left_free);
    CPPUNIT_TEST(a_link_moves_and_spreads_a_soliton);
    CPPUNIT_TEST_SUITE_END();

    static alphabet with_psk(std::int64_t order)
    {
        return alphabet::product({ 256, -14, 14 },
                                 { { -0.1, 0.1 }, { 0 } },
                                 { { 0.4 }, { 0.7 } },
                                 { 1.0, 2.0 },
                                 order);
    }

public:
    void few_phase_patterns_are_listed_by_label()
    {
        const alphabet symbols = with_psk(4);
        const hypothesis_set set(symbols, std::nullopt, true);
        CPPUNIT_ASSERT(set.all.size() == 32 && set.free_phases() == 1);
        const hypothesis& h =
            set.all[0b1'11'10]; // the Gray codes of two and three quarter turns
        const cvector eigenvalues{ { 0.1, 0.4 }, { 0, 0.7 } };
        const cvector b{ -1.0, -2.0 * j };
        CPPUNIT_ASSERT_LESS(1e-12, max_difference(h.expected.eigenvalues, eigenvalues));
        CPPUNIT_ASSERT_LESS(1e-12,
                            max_difference(cvector{ std::exp(h.expected.log_b[0]),
                                                    std::exp(h.expected.log_b[1]) },
                                           b));
        const auto expected = covariance(symbols.grid(), eigenvalues, b, 1, true);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(expected(7, 2), h.receiver(7, 2), 1e-9);
    }

    void many_are_left_free()
    {
        const hypothesis_set set(with_psk(16), std::nullopt, true);
        CPPUNIT_ASSERT(set.all.size() == 2 && set.label_bits == 1 &&
                       set.free_phases() == 16);
    }

    //! A soliton moves by -4 xi z. Gordon and Haus: its variance grows as the cube of z.
    void a_link_moves_and_spreads_a_soliton()
    {
        const alphabet symbols(
            { 256, -14, 14 },
            { { { { 0.1, 0.5 } }, { 1.0 } }, { { 0.5 * j }, { 1.0 } } },
            2);
        link_parameters parameters;
        parameters.amplifier = "distributed";
        parameters.spans = 100;
        const gr::nfdm::link fiber(parameters);
        const hypothesis_set set(symbols, fiber, true);
        const hypothesis& h = set.all[2];
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            -0.4 * fiber.z(), set.all[0].arriving.log_b[0].real(), 1e-9);
        const double xi =
            fiber.noise_variance(symbols.grid()) * symbols.grid().dt() * 0.5 / 6;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            1, h.fixed(0, 0) / xi, 0.01); // summed on a coarse grid
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            1, h.fixed(2, 2) / (64 * std::pow(fiber.z(), 2) / 3 * 0.25 * xi), 0.05);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(hypotheses_test);
