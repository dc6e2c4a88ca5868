// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/tracker.h"
#include "checks.h"
#include "signals.h"

using namespace gr::nfdm;

class tracker_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(tracker_test);
    CPPUNIT_TEST(right_decisions_give_the_radio);
    CPPUNIT_TEST(the_decisions_that_it_is_handed_count);
    CPPUNIT_TEST(pulses_that_do_not_match_move_nothing);
    CPPUNIT_TEST_SUITE_END();

    const alphabet d_symbols = alphabet::load("grid16");

    //! Tracks a burst of all-zero bits from a rough start; each decision is `decided`.
    burst track(std::uint8_t decided, double snr_db, cfloat later_gain = 1) const
    {
        const burst_format format(d_symbols, 64, 0);
        auto x = modulate(d_symbols, std::vector<std::uint8_t>(4 * 64));
        std::transform(
            x.begin(), x.end(), x.begin(), [&](cfloat q) { return q * later_gain; });
        const auto y = delayed_and_turned(
            add_noise(frame(d_symbols, x, 64), d_symbols.noise_variance(snr_db)),
            50,
            std::polar(3.0, 1.0),
            0.01);
        sample_history history(y.size());
        history.append(y.data(), y.size());
        impairments radio;
        radio.origin = 50;
        radio.delay = 0.3;
        radio.rate = 0.0101;
        burst found;
        found.payload.resize(format.payload());
        tracker(d_symbols,
                format,
                [&](const cfloat* /*x*/,
                    std::size_t pulses,
                    double /*level*/,
                    std::uint8_t* bits) { std::fill_n(bits, 4 * pulses, decided); })
            .run(history, radio, found);
        return found;
    }

public:
    void right_decisions_give_the_radio()
    {
        const burst found = track(0, 20);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(50, found.start, 0.03);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(3, found.gain, 0.01);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, found.phase, 0.01);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.01 / (2 * pi), found.frequency_error, 2e-7);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(20, found.snr_db, 0.5);
        CPPUNIT_ASSERT_EQUAL(1.0, found.matched);
    }

    void the_decisions_that_it_is_handed_count()
    {
        CPPUNIT_ASSERT_GREATER(0.03, std::abs(track(1, 20).gain - 3));
    }

    void pulses_that_do_not_match_move_nothing()
    {
        const burst found = track(0, 20, 0);
        CPPUNIT_ASSERT_EQUAL(0.0, found.matched);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(3, found.gain, 0.01);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(tracker_test);
