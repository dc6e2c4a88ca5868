// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "recovery/impairment_fit.h"
#include "signals.h"

using namespace gr::nfdm;

class impairment_fit_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(impairment_fit_test);
    CPPUNIT_TEST(dc_and_both_images_are_told_apart);
    CPPUNIT_TEST(noise_is_not_taken_for_an_image);
    CPPUNIT_TEST_SUITE_END();

    static impairment_fit::estimate fit(const impairment_fit::estimate& truth,
                                        double variance)
    {
        constexpr std::size_t size = 256;
        const auto sent = transmission(alphabet::load("grid16"), 40, 300).x;
        auto restored = add_noise(sent, variance);
        impairment_fit sums(size, 1);
        sums.restart();
        for (std::size_t first = 0; first < sent.size(); first += size) {
            for (std::size_t n = first; n < first + size; ++n) {
                const cdouble carrier = std::polar(1.0, -0.05 * static_cast<double>(n));
                const cdouble offset = std::polar(1.0, -0.02 * static_cast<double>(n));
                restored[n] += cfloat(truth.dc[0] / 2.0 * carrier +
                                      cdouble(std::conj(sent[n])) *
                                          (truth.receiver[0] * carrier * carrier +
                                           truth.transmitter[0] * offset * offset));
            }
            const auto start = static_cast<double>(first);
            sums.add({ &restored[first], size },
                     { &sent[first], size },
                     { 2, 0.05 * start, 0.05, 0.02 * start, 0.02 });
        }
        return sums.solve(variance, false, size);
    }

public:
    void dc_and_both_images_are_told_apart()
    {
        const impairment_fit::estimate truth{ { cdouble(0.02, -0.01) },
                                              { cdouble(0.03, 0.04) },
                                              { cdouble(-0.05, 0.01) } };
        const auto found = fit(truth, 1e-4);
        CPPUNIT_ASSERT_LESS(1e-3, std::abs(found.dc[0] - truth.dc[0]));
        CPPUNIT_ASSERT_LESS(1e-3, std::abs(found.receiver[0] - truth.receiver[0]));
        CPPUNIT_ASSERT_LESS(1e-3, std::abs(found.transmitter[0] - truth.transmitter[0]));
        CPPUNIT_ASSERT(found.large);
    }

    void noise_is_not_taken_for_an_image()
    {
        const auto found = fit({}, 0.02);
        CPPUNIT_ASSERT(found.receiver[0] == 0.0 && found.transmitter[0] == 0.0 &&
                       !found.large);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(impairment_fit_test);
