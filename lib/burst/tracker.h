// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "burst/clip_detector.h"
#include "burst/impairment_fit.h"
#include "signal/pulse_shaper.h"

#include <functional>
#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

//! Gives the bits of up to a tile of restored pulses, at a noise level, without
//! allocating.
using pulse_decider = std::function<void(
    const cfloat* x, std::size_t pulses, double noise_variance, std::uint8_t* bits)>;

/*!
 * Restores a burst's payload.
 *
 * The preamble gives the first estimates. A burst has no pilots, so the payload carries
 * them on: from each batch of pulses, one tile's worth is decided and synthesised again,
 * the fit takes those in, and then the whole batch is restored.
 */
class tracker
{
public:
    //! The preamble is fitted in this many stretches, of 128 samples or more.
    static constexpr std::size_t preamble_stretches = 16;

    //! The error of 128 noisy samples scatters by 9%, so noise never triples the median
    //! stretch's; one that does holds a glitch.
    static constexpr double glitch = 3;

    /*!
     * A pulse of n samples matches its decision if their difference has less energy than
     * the noise can have, plus a share of the pulse's own. The noise has n times the
     * preamble's error power. That was measured on one stretch, so it may be two times 9%
     * low, and the sum scatters by sqrt(n), of which four are passed once in 30 000. The
     * share is what a phase error of 0.45 rad leaves; up to there the fit is linear.
     */
    static constexpr double match_margin = 1.2;
    static constexpr double match_deviations = 4;
    static constexpr double match_share = 0.2;

    //! A pulse's in-band error comes from n / 8 sums, so it scatters by sqrt(8 / n).
    //! Beyond 4.2 of those it shows a wrong decision or an unsettled estimate, and not
    //! noise.
    static constexpr double noise_gate = 12;

    //! Evidence fades by this for each batch, which is a memory of 1 / (1 - 0.7) batches,
    //! or 53 examined pulses: the fit's seven unknowns then take up a negligible part of
    //! the noise.
    static constexpr double fading = 0.7;

    //! Pulses in a batch. PSK needs the carrier phase, so its memory is kept to 100
    //! pulses; otherwise deciding one pulse in eight costs less than restoring them all.
    static constexpr std::size_t psk_batch = 32;
    static constexpr std::size_t plain_batch = 128;

    tracker(const alphabet& symbols, const burst_format& format, pulse_decider decide);

    //! Refines the estimates of acquisition, and fills in `out`.
    void run(const sample_history& input, impairments& radio, burst& out);

private:
    void fit_preamble(const sample_history& input, impairments& radio);
    void fit_batch(const sample_history& input,
                   impairments& radio,
                   std::size_t first,
                   std::size_t pulses);
    double noise_variance() const;

    const burst_format& d_format;
    double d_mean_power;
    resampler d_resampler;
    impairment_fit d_fit;
    clip_detector d_clipping;
    pulse_decider d_decide;
    std::size_t d_longest_batch;
    pulse_shaper d_shaper;
    volk::vector<cfloat> d_restored;
    volk::vector<cfloat> d_raw;
    std::vector<std::uint8_t> d_bits;
    double d_error_power = 0; //!< of the preamble, over the whole band
    double d_noise_sum = 0;   //!< the in-band error power, summed over samples
    double d_noise_samples = 0;
    std::size_t d_examined = 0;
    std::size_t d_matched = 0;
};

} // namespace gr::nfdm
