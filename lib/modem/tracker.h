// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/burst_format.h"
#include "modem/clip_detector.h"
#include "modem/impairment_fit.h"
#include "modem/pulse_shaper.h"

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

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
    tracker(const alphabet& symbols, const burst_format& format);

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
    demodulator d_demodulator;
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
