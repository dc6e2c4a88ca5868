// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "modem/chirps/chirp_search.h"
#include "signals.h"

using namespace gr::nfdm;

class chirp_search_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(chirp_search_test);
    CPPUNIT_TEST(delay_and_frequency_are_told_apart);
    CPPUNIT_TEST(a_mirror_image_is_recognised);
    CPPUNIT_TEST(one_chirp_or_a_far_frequency_is_no_preamble);
    CPPUNIT_TEST_SUITE_END();

    const burst_format d_format =
        chirp_format(alphabet::load("grid16"), 1, 0, std::nullopt);

    std::vector<alignment> scan(const std::vector<cfloat>& y) const
    {
        chirp_search search(d_format, d_format.frequency_offset);
        sample_history history(y.size());
        history.append(y.data(), y.size());
        std::vector<alignment> found;
        for (const chirp_search::preamble& each : search.scan(history, 0)) {
            found.push_back(each.radio);
        }
        return found;
    }

    std::vector<cfloat> preamble() const
    {
        return { d_format.preamble.begin(), d_format.preamble.end() };
    }

public:
    void delay_and_frequency_are_told_apart()
    {
        for (const double frequency : { -0.04, -0.003, 0.0, 0.027 }) {
            const auto found = scan(add_noise(
                delayed_and_turned(preamble(), 700, 5.0 * j, 2 * pi * frequency), 1));
            CPPUNIT_ASSERT_EQUAL(std::size_t{ 1 }, found.size());
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                700, static_cast<double>(found[0].origin) + found[0].delay, 0.2);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(frequency, found[0].rate / (2 * pi), 5e-5);
            CPPUNIT_ASSERT(!found[0].mirrored);
        }
    }

    void a_mirror_image_is_recognised()
    {
        auto y = delayed_and_turned(preamble(), 300, 1, 0.05);
        std::transform(
            y.begin(), y.end(), y.begin(), [](cfloat x) { return std::conj(x); });
        const auto found = scan(y);
        CPPUNIT_ASSERT(found.size() == 1 && found[0].mirrored &&
                       found[0].index(0) == 300);
    }

    void one_chirp_or_a_far_frequency_is_no_preamble()
    {
        auto half = preamble();
        half.resize(d_format.half);
        CPPUNIT_ASSERT(scan(delayed_and_turned(half, 700, 1, 0)).empty());
        CPPUNIT_ASSERT(
            scan(delayed_and_turned(preamble(), 700, 1, 2 * pi * 0.05)).empty());
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(chirp_search_test);
