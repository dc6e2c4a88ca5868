// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/noise_colour.h"

#include "dsp/in_band_power.h"

namespace gr::nfdm {
namespace {

constexpr auto colour_bins = static_cast<std::ptrdiff_t>(front_end::bins);
//! Noise that fills more than this share of the band is flat across the tracker's
//! low-pass filter.
constexpr double most_filled_share = 0.35;
//! Pulses with a band of this much to either side are as wide as that filter.
constexpr double low_pass_edge = 0.09;
//! This many blocks give the correction to 0.2 dB.
constexpr std::size_t enough_blocks = 64;
//! After a link, the pulses' jitter fills their own band. The noise is then read in this
//! many bins to either side of it.
constexpr std::ptrdiff_t shoulder_bins = 8;

} // namespace

noise_colour::noise_colour(burst_context& shared)
    : estimator(shared),
      d_spectrum(front_end::bins),
      d_low_pass(front_end::bins),
      d_edge(std::lround(d_expected.band_edge(0.99) * colour_bins)),
      d_block(d_format.polarisations, front_end::bins)
{
    const double power = std::inner_product(
        in_band_taper.begin(), in_band_taper.end(), in_band_taper.begin(), 0.0);
    for (std::size_t k = 0; k < d_low_pass.size(); ++k) {
        cdouble gain;
        for (std::size_t i = 0; i < in_band_taper.size(); ++i) {
            gain += std::polar<double>(in_band_taper[i],
                                       2 * pi * static_cast<double>(i * k) / colour_bins);
        }
        d_low_pass[k] = std::norm(gain) / power / colour_bins;
    }
}

//! Takes the residual that follows the last one, in blocks that overlap by half.
void noise_colour::add(const planar_run& restored, const planar_run& expected)
{
    constexpr std::size_t half = front_end::bins / 2;
    for (std::size_t n = 0; n < expected.count; ++n) {
        for (std::size_t p = 0; p < d_block.rows(); ++p) {
            d_block(p, d_filled) = restored[p][n] - expected[p][n];
        }
        if (++d_filled == front_end::bins) {
            for (std::size_t p = 0; p < d_block.rows(); ++p) {
                d_spectrum.add(&d_block(p, 0));
                std::copy_n(&d_block(p, half), half, &d_block(p, 0));
            }
            d_filled = half;
        }
    }
}

void noise_colour::measure_residual()
{
    d_spectrum.clear();
    d_filled = 0;
    cfloat* restored = d_burst.restored.data();
    const bool from_pulses = !d_expected.linked && !d_expected.blind;
    const auto& segments = d_burst.preamble.all();
    if (std::all_of(segments.begin(),
                    segments.end(),
                    std::mem_fn(&preamble_fit::segment::valid))) {
        d_burst.input.restore(d_format.guard, 2 * d_format.half, restored);
        add(d_expected.as_preamble(restored),
            d_expected.as_preamble(d_expected.preamble.data()));
    }
    for (std::size_t p = 0;
         from_pulses && p < d_format.pulses && d_spectrum.blocks() < enough_blocks;
         ++p) {
        if (d_burst.pulses.matched(p)) {
            d_burst.input.restore(
                d_format.lead() + p * d_format.pulse, d_format.pulse, restored);
            add(d_expected.as_pulse(restored), d_burst.pulses.decided(p));
        } else {
            d_filled = 0;
        }
    }
}

double noise_colour::correction() const
{
    double in_band = 0;
    if (d_expected.linked) {
        for (std::ptrdiff_t k = d_edge + 1; k <= d_edge + shoulder_bins; ++k) {
            in_band +=
                (d_spectrum.density(k) + d_spectrum.density(-k)) / (2 * shoulder_bins);
        }
    } else {
        for (std::ptrdiff_t k = 0; k < colour_bins; ++k) {
            in_band += d_expected.spectrum[k] * d_spectrum.density(k);
        }
    }
    double filtered = 0;
    for (std::ptrdiff_t k = 0; k < colour_bins; ++k) {
        const bool jittered = d_expected.linked && std::min(k, colour_bins - k) <= d_edge;
        filtered += d_low_pass[k] * (jittered ? in_band : d_spectrum.density(k));
    }
    return in_band > 0 && filtered > 0 ? in_band / filtered : 1;
}

void noise_colour::report(burst& out)
{
    const preamble_fit& preamble = d_burst.preamble;
    if (static_cast<double>(d_edge) > low_pass_edge * colour_bins ||
        !(preamble.error_power() < most_filled_share * preamble.noise_variance())) {
        return;
    }
    measure_residual();
    const double factor = d_spectrum.blocks() > 0 ? correction() : 1;
    out.snr_db -= 10 * std::log10(factor);
    // With a link this is a small difference of two variances, which the factor's own
    // scatter would swamp.
    out.noise_variance *= d_expected.linked ? 1 : factor;
}

} // namespace gr::nfdm
