// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "recovery/corrector.h"
#include "signals.h"

#include <gnuradio/nfdm/bursts.h>

using namespace gr::nfdm;

class synchronizer_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(synchronizer_test);
    CPPUNIT_TEST(the_corrector_restores_a_tone);
    CPPUNIT_TEST(cuts_and_threads_change_nothing);
    CPPUNIT_TEST_SUITE_END();

public:
    void the_corrector_restores_a_tone()
    {
        const alignment radio{ 20, 3.4, 2e-5, 7, 1, 1.3, true };
        const cdouble dc(2, -1);
        std::vector<cfloat> raw(3000);
        for (std::size_t i = 0; i < raw.size(); ++i) {
            const double p = static_cast<double>(i) - 20;
            raw[i] = cfloat(std::conj(
                std::polar(7.0, 0.3 * (p - 3.4) / (1 + 2e-5) + 1 + 1.3 * p) + dc));
        }
        sample_history history(raw.size());
        history.append(raw.data(), raw.size());
        std::vector<cfloat> restored(2001);
        const burst_format format{ 1, 256, 1, 0, 1024, {}, {} };
        const std::vector<double> spectrum(channel_state::bins);
        channel_state state(format);
        state.restart(radio);
        state.dc = { dc };
        corrector input(format, state, spectrum, raw.size());
        input.start(history);
        input.restore(radio, 100, restored.size(), restored.data(), 0);
        cvector expected(restored.size());
        for (std::size_t n = 0; n < expected.size(); ++n) {
            expected[n] = std::polar(1.0, 0.3 * static_cast<double>(n + 100));
        }
        CPPUNIT_ASSERT_LESS(2e-3, max_difference(restored, expected));
    }

    void cuts_and_threads_change_nothing()
    {
        const alphabet symbols = alphabet::load("grid16");
        const transmission sent(symbols, 200, 20);
        auto y = frame(symbols, sent.x, 20, 0.5, -0.1);
        // The second half has an echo, an image and a tone, which switch the corrections
        // on.
        for (std::size_t n = y.size() - 1; n >= y.size() / 2; --n) {
            y[n] += 0.1F * y[n - 9] + 0.02F * std::conj(y[n]) +
                    cfloat(std::polar(0.1, 2.0 * static_cast<double>(n)));
        }
        y.insert(y.begin(), 50000, std::nanf(""));
        synchronizer one(symbols, 20, -0.1);
        synchronizer three(
            symbols, 20, -0.1, std::nullopt, 1, std::nullopt, std::nullopt, "physics", 3);
        std::vector<std::vector<cfloat>> results;
        for (const std::size_t piece : { y.size(), std::size_t{ 97 }, y.size() / 2 }) {
            synchronizer& sync = results.size() < 2 ? one : three;
            auto& payload = results.emplace_back();
            for (std::size_t done = 0; done < y.size(); done += piece) {
                for (const burst& found : sync.process(&y[done],
                                                       std::min(piece, y.size() - done),
                                                       done + piece >= y.size())) {
                    payload.insert(
                        payload.end(), found.payload.begin(), found.payload.end());
                }
            }
        }
        // The corrections also filter the noise that was sent, which is 0.05 in size.
        CPPUNIT_ASSERT_LESS(0.2, max_difference(results[0], sent.x));
        const auto clean_half = [&](const std::vector<cfloat>& x) {
            return std::vector<cfloat>(x.data(), x.data() + x.size() / 2);
        };
        CPPUNIT_ASSERT_LESS(0.1,
                            max_difference(clean_half(results[0]), clean_half(sent.x)));
        CPPUNIT_ASSERT(results[0] == results[1] && results[0] == results[2]);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(synchronizer_test);
