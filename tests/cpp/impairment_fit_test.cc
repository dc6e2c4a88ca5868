// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/impairment_fit.h"
#include "checks.h"
#include "signals.h"

using namespace gr::nfdm;

class impairment_fit_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(impairment_fit_test);
    CPPUNIT_TEST(one_step_finds_small_errors);
    CPPUNIT_TEST(the_in_band_power_is_that_of_white_noise);
    CPPUNIT_TEST_SUITE_END();

    static cdouble pulse(double n)
    {
        return std::polar(1 / std::cosh((n - 64) / 8), 0.002 * (n - 64) * (n - 64));
    }

public:
    void one_step_finds_small_errors()
    {
        const impairments truth{ 0,    0.02, 1e-5, 1.003, -0.004, 2e-6, { 1e-3, -2e-3 },
                                 false };
        impairments radio;
        impairment_fit fit(128);
        for (const std::size_t first : { 0, 1000, 2000 }) {
            std::vector<cfloat> sent;
            std::vector<cfloat> restored;
            for (int i = 0; i < 128; ++i) {
                const auto p = static_cast<double>(first + i);
                sent.emplace_back(pulse(i));
                restored.emplace_back(pulse((p - truth.delay) / (1 + truth.clock) -
                                            static_cast<double>(first)) *
                                          std::polar(truth.gain, truth.carrier(p)) +
                                      truth.dc);
            }
            fit.compare(restored.data(), sent.data(), 128, first, radio);
            fit.accept();
        }
        fit.apply(radio);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(truth.delay, radio.delay, 1e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(truth.clock, radio.clock, 5e-7);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(truth.gain, radio.gain, 1e-4);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(truth.phase, radio.phase, 1e-4);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(truth.rate, radio.rate, 1e-7);
        CPPUNIT_ASSERT_LESS(5e-5, std::abs(truth.dc - radio.dc));
    }

    //! 8192 tapered sums give the level to 1.1%.
    void the_in_band_power_is_that_of_white_noise()
    {
        const std::vector<cfloat> sent(65536, 1);
        const auto restored = add_noise(std::vector<cfloat>(sent.size(), 1.2F), 0.01);
        const auto seen = impairment_fit(sent.size())
                              .compare(restored.data(), sent.data(), sent.size(), 0, {});
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.01, seen.in_band, 4e-4);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.05, seen.error / seen.sent, 1e-3);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(impairment_fit_test);
