// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "modem/frame_format.h"
#include "recovery/tracker.h"
#include "schemes/solitons/soliton_model.h"
#include "signals.h"

#include <gnuradio/nfdm/bursts.h>

using namespace gr::nfdm;

class tracker_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(tracker_test);
    CPPUNIT_TEST(right_decisions_give_the_radio);
    CPPUNIT_TEST(a_wander_is_followed_and_ends_the_skipping);
    CPPUNIT_TEST(the_decisions_that_it_is_handed_count);
    CPPUNIT_TEST(pulses_that_do_not_match_move_nothing);
    CPPUNIT_TEST_SUITE_END();

    struct outcome {
        alignment middle;
        std::size_t matched = 0;
        std::size_t examined = 0;
        bool followed = false;
    };

    static constexpr std::size_t pulses = 256;

    //! Tracks a burst of all-zero bits from a rough start; each decision is `decided`.
    template <class Gain>
    static outcome track(std::uint8_t decided, bool sparse, Gain gain)
    {
        const alphabet symbols = alphabet::load("grid16");
        const auto known = frame_format(symbols, "none", 0).preamble();
        const burst_format format{ 1, 256, pulses, 0, known.size() / 2, known, known };
        auto x = modulate(symbols, std::vector<std::uint8_t>(4 * pulses));
        for (std::size_t n = 0; n < x.size(); ++n) {
            x[n] *= static_cast<float>(
                gain(static_cast<double>(n) / static_cast<double>(x.size())));
        }
        x.insert(x.begin(), known.begin(), known.end());
        const auto y = delayed_and_turned(
            add_noise(x, symbols.noise_variance(20)), 50, std::polar(3.0, 1.0), 0.01);
        sample_history history(y.size());
        history.append(y.data(), y.size());
        const auto analytic = model_of(symbols, std::nullopt);
        const expected_burst expected(*analytic, format);
        channel_state state(format);
        state.restart({ 50, 0.1, 0, 3, 1, 0.01002 });
        corrector input(format, state, expected.spectrum, y.size());
        input.start(history);
        tracker follower(expected,
                         state,
                         input,
                         [&](const cfloat* /*x*/,
                             std::size_t count,
                             double /*noise_variance*/,
                             const demodulator::outputs& out) {
                             std::fill_n(out.bits, 4 * count, decided);
                         });
        std::vector<cfloat> restored(expected.preamble.size());
        preamble_fit preamble(expected);
        for (int round = 0; round < 3; ++round) {
            if (round > 0) {
                preamble.correct(state.radio);
            }
            input.restore(0, restored.size(), restored.data());
            preamble.measure(restored.data());
        }
        follower.start(preamble);

        outcome seen;
        seen.followed = follower.follow(sparse);
        seen.middle = state.near(
            static_cast<double>(format.preamble.size() + format.samples()) / 2);
        for (std::size_t p = 0; p < pulses; ++p) {
            seen.matched += follower.matched(p) ? 1 : 0;
            seen.examined += follower.examined(p) ? 1 : 0;
        }
        return seen;
    }

    static double steady(double /*place*/) { return 1; }

public:
    void right_decisions_give_the_radio()
    {
        for (const bool sparse : { false, true }) {
            const outcome seen = track(0, sparse, steady);
            CPPUNIT_ASSERT(seen.followed && seen.matched == seen.examined);
            CPPUNIT_ASSERT_EQUAL(sparse, seen.examined < pulses);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(30000, seen.middle.position(30000), 0.03);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(3, seen.middle.gain, 0.01);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(301, seen.middle.carrier(30000), 0.01);
        }
    }

    void a_wander_is_followed_and_ends_the_skipping()
    {
        const auto late_swell = [](double place) {
            return place < 0.3 ? 1 : 1 + 0.1 * std::sin(pi * (place - 0.3) / 0.4);
        };
        CPPUNIT_ASSERT(!track(0, true, late_swell).followed);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(3.3, track(0, false, late_swell).middle.gain, 0.03);
    }

    void the_decisions_that_it_is_handed_count()
    {
        CPPUNIT_ASSERT_GREATER(0.03, std::abs(track(1, false, steady).middle.gain - 3));
    }

    void pulses_that_do_not_match_move_nothing()
    {
        const outcome seen = track(0, false, [](double /*place*/) { return 0; });
        CPPUNIT_ASSERT_EQUAL(std::size_t{ 0 }, seen.matched);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(3, seen.middle.gain, 0.02);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(tracker_test);
