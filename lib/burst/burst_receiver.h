// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/clip_detector.h"
#include "burst/dc_walk.h"
#include "burst/equaliser.h"
#include "burst/impairment_fit.h"
#include "burst/tone_notch.h"
#include "burst/tracker.h"

#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

/*!
 * Restores one burst that acquisition has found.
 *
 * The preamble gives a first estimate of everything. The tracker's decisions then serve
 * as a far longer preamble, for the equaliser and the leaks; if those change much, the
 * pulses are decided again. Each correction is switched on only when noise cannot explain
 * what it would remove, so a clean channel pays for none of them, in errors or in time.
 */
class burst_receiver
{
public:
    //! A round cuts what is left of echoes and images by a factor of three or more.
    static constexpr int preamble_rounds = 5;
    static constexpr int payload_rounds = 3;

    //! While nothing is corrected, this many of the equaliser's blocks are examined: they
    //! show an
    //! echo that leaves each pulse more than a few noisy samples' energy. Otherwise the
    //! larger count.
    static constexpr std::size_t test_blocks = 6;
    static constexpr std::size_t training_blocks = 96;

    //! Skipping pulses misses a wander of 0.1 dB every second time, and examining all
    //! once in twenty. So after one was seen, none is skipped for this many bursts.
    static constexpr int wary_bursts = 4;

    //! Distortion that is below noise at 40 dB does no harm.
    static constexpr double harmless_noise = 1e-4;

    //! \param longest the most input that a burst takes up
    burst_receiver(const expected_burst& expected,
                   std::size_t longest,
                   pulse_decider decide);

    //! Fills in `out`, and returns the alignment at the burst's end.
    alignment run(const sample_history& input, alignment radio, burst& out);

    //! The input sample up to which the last burst leaves no room for another preamble.
    std::int64_t accounted_for() const
    {
        const auto samples = static_cast<double>(d_tracker.accounted_for());
        return d_tracker.near(samples).index(samples);
    }
    //! Begins another stream.
    void restart() { d_wary = 0; }

private:
    void start(const sample_history& input, const alignment& radio);
    void restore_chirps(const alignment& radio);
    void fit_preamble(alignment& radio);
    void train_on_payload(std::size_t first);
    bool has_images() const { return !is_zero(d_transmitter_image); }
    bool correct_preamble(const alignment& radio, bool first);
    bool correct_payload(const alignment& radio);
    void add_leaks(const alignment& radio,
                   std::size_t first,
                   const planar_run& restored,
                   const planar_run& sent);
    bool apply_leaks(double noise_variance, const alignment& radio);
    void apply_filter(const alignment& radio);
    void report_carrier(burst& out) const;
    void report_distortion(const alignment& radio, burst& out);
    bool has_notch(const alignment& radio, float highest, double matched);
    dc_walk walk_at_dc(const alignment& radio);
    //! Of a pulse's first sample in the input, from the origin.
    std::int64_t place_of(std::size_t pulse) const;
    void report_pulses(burst& out);
    void report_polarisations(burst& out) const;

    const expected_burst& d_expected;
    const burst_format& d_format;
    front_end d_input;
    preamble_fit d_preamble;
    tracker d_tracker;
    impairment_fit d_leaks;
    tone_notch d_tones;
    equaliser d_equaliser;
    clip_detector d_clipping;
    jones d_transmitter_image{};
    int d_wary = 0;
    std::vector<jones_matrix> d_response;
    std::vector<cfloat> d_chirps; //!< restored
    std::vector<cfloat> d_scratch;
    std::vector<cfloat> d_restored;
};

} // namespace gr::nfdm
