// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "detect/noise_estimator.h"
#include "support/numbers.h"

using namespace gr::nfdm;

class noise_estimator_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(noise_estimator_test);
    CPPUNIT_TEST(outliers_are_ignored);
    CPPUNIT_TEST(a_jump_is_followed_within_128_pulses);
    CPPUNIT_TEST_SUITE_END();

    //! Chi-squared with four degrees of freedom, and a mean of 1.
    static double draw(std::uint64_t i)
    {
        const auto uniform = [&](std::uint64_t seed) {
            return (static_cast<double>(random_word(seed, i)) + 1) * 0x1p-64;
        };
        return -std::log(uniform(1) * uniform(2)) / 2;
    }

public:
    //! The memory of 2048 levels leaves 1.6%.
    void outliers_are_ignored()
    {
        noise_estimator estimator(4);
        for (std::uint64_t i = 0; i < 4000; ++i) {
            estimator.observe(i % 10 == 3 ? 1000 : 3 * draw(i));
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(3, estimator.estimate(), 0.15);
    }

    //! Wherever it falls in a batch. One batch leaves 9%, so the mean of 64 has 1.1%.
    void a_jump_is_followed_within_128_pulses()
    {
        for (const double level : { 0.1, 0.3, 10.0 }) {
            double sum = 0;
            for (std::uint64_t jump = 640; jump < 704; ++jump) {
                noise_estimator estimator(4);
                for (std::uint64_t i = 0; i < jump + 128; ++i) {
                    estimator.observe(draw(1000 * jump + i) * (i < jump ? 1 : level));
                }
                sum += estimator.estimate() / level;
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(1, sum / 64, 0.04);
        }
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(noise_estimator_test);
