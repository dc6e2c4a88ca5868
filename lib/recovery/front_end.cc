// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/front_end.h"

#include "dsp/rotate.h"
#include "recovery/skew.h"

#include <volk/volk.h>

#include <utility>

namespace gr::nfdm {
namespace {

constexpr std::size_t block = 4 * front_end::bins;
constexpr std::size_t hop = block - front_end::bins;

//! A bin with less than this fraction of the pulses' energy counts as empty. Thirty such
//! bins together hold as much energy as noise at an SNR of 35 dB.
constexpr double empty_bin_share = 3e-4 / 30;

//! A long burst has left the cache by the time that it is read. The tracker and the
//! corrector both come to need the samples that lie this far ahead, so those are fetched
//! early.
constexpr std::size_t fetch_ahead = 1024;
constexpr std::size_t samples_in_cache_line = 8;

} // namespace

front_end::front_end(const channel_state& state,
                     const std::vector<double>& pulse_spectrum,
                     std::size_t longest)
    : d_state(state),
      d_pulse_spectrum(pulse_spectrum),
      d_polarisations(state.polarisations),
      d_longest(static_cast<std::int64_t>(longest)),
      d_gains(bins),
      d_design_fft(bins),
      d_fft(block),
      d_responses(d_polarisations * d_polarisations, buffer(block)),
      d_blocks(d_polarisations, buffer(block)),
      d_bins(d_blocks),
      d_product(block),
      d_filtered(d_polarisations, ceil_div(longest + 2 * reach, hop) * hop)
{
}

void front_end::start(const sample_history& input)
{
    d_input = &input;
    d_origin = d_state.radio.origin;
    d_end = d_state.radio.index(0) - d_origin + d_longest;
    d_filter_revision = 0;
    follow_state();
}

void front_end::follow_state()
{
    d_inverse_axes = d_state.axes.inverse();
    d_ready = 0;
    if (std::exchange(d_filter_revision, d_state.filter_revision) !=
        d_state.filter_revision) {
        design_filter();
    }
}

void front_end::design_filter()
{
    for (std::size_t k = 0; k < bins; ++k) {
        // Outside the burst's band the prior dominates the estimate, which may pass
        // through a null. Inverting that would only amplify noise, so the gain there is
        // limited to 1.
        const bool in_band =
            std::abs(signed_bin(k, bins)) < 0.47 * channel_state::equalised_band * bins ||
            d_pulse_spectrum[k] > empty_bin_share;
        const jones_matrix inverse = d_state.inverse_response(k);
        d_gains[k] =
            inverse * (d_state.notches[k] /
                       (in_band ? 1 : std::sqrt(std::max(1.0, inverse.power() / 2))));
    }
    const double rate = d_state.radio.rate;
    buffer& taps = d_blocks[0];
    for (std::size_t entry = 0; entry < d_responses.size(); ++entry) {
        std::transform(
            d_gains.begin(), d_gains.end(), taps.begin(), [&](const jones_matrix& gain) {
                return cfloat(gain.rows[entry / 2][entry % 2]);
            });
        d_design_fft.inverse(taps, d_product);
        // Put the taps in time order, which delays the output by `reach`.
        std::fill(std::rotate_copy(d_product.data(),
                                   d_product.data() + reach,
                                   d_product.data() + bins,
                                   taps.data()),
                  taps.data() + block,
                  cfloat());
        rotate(taps.data(), taps.data(), bins, -rate * reach, rate, 1.0 / (bins * block));
        d_fft.forward(taps, d_responses[entry]);
    }
}

void front_end::read_raw(std::int64_t first,
                         std::size_t count,
                         cfloat* out,
                         std::size_t channel) const
{
    const std::size_t within =
        std::min<std::size_t>(std::max<std::int64_t>(d_end - first, 0), count);
    d_input->read(d_origin + first, within, out, channel);
    std::fill(out + within, out + count, cfloat());
}

void front_end::read_unfiltered(std::int64_t first,
                                std::size_t count,
                                cfloat* x,
                                cfloat* y) const
{
    for (std::size_t c = 0; c < d_polarisations; ++c) {
        read_raw(first, count, c == 0 ? x : y, c);
        kernels::unmix(c == 0 ? x : y,
                       count,
                       d_state.mirrored(c),
                       cfloat(d_state.dc[c]),
                       cfloat(d_state.receiver_image[c]));
        remove_skew(c == 0 ? x : y, count, d_state.receiver_skew[c]);
    }
    if (d_polarisations > 1) {
        kernels::mix(d_inverse_axes, x, y, count);
    }
}

//! Filters the next block of input by overlap-save.
void front_end::filter_next()
{
    read_unfiltered(static_cast<std::int64_t>(d_ready) -
                        static_cast<std::int64_t>(2 * reach),
                    block,
                    d_blocks.front().data(),
                    d_blocks.back().data());
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        d_fft.forward(d_blocks[p], d_bins[p]);
    }
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        buffer& scratch = d_blocks[0];
        volk_32fc_x2_multiply_32fc(
            d_product.data(), d_bins[0].data(), d_responses[2 * p].data(), block);
        if (d_polarisations > 1) {
            volk_32fc_x2_multiply_32fc(
                scratch.data(), d_bins[1].data(), d_responses[2 * p + 1].data(), block);
            volk_32fc_x2_add_32fc(
                d_product.data(), d_product.data(), scratch.data(), block);
        }
        d_fft.inverse(d_product, scratch);
        std::copy_n(&scratch[bins], hop, &d_filtered(p, d_ready));
    }
    d_ready += hop;
}

void front_end::read(const alignment& radio,
                     std::int64_t first,
                     std::size_t count,
                     cfloat* out,
                     std::size_t stride)
{
    const auto demodulate =
        [&](const cfloat* in, std::size_t p, kernels::offset undone = {}) {
            rotate(in,
                   out + p * stride,
                   count,
                   -radio.carrier(static_cast<double>(first)),
                   -radio.rate,
                   1 / radio.gain,
                   undone);
        };
    const auto from = static_cast<std::size_t>(first + static_cast<std::int64_t>(reach));
    if (d_filter_revision > 0 && first >= -static_cast<std::int64_t>(reach) &&
        from + count <= d_filtered.cols()) {
        while (d_ready < from + count) {
            filter_next();
        }
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            demodulate(&d_filtered(p, from), p);
        }
    } else if (const cfloat* raw = d_input->view(d_origin + first, count);
               raw != nullptr && is_zero(d_state.receiver_image) &&
               is_zero(d_state.receiver_skew) &&
               first + static_cast<std::int64_t>(count) <= d_end) {
        for (std::size_t n = 0; n < std::min(count, fetch_ahead);
             n += samples_in_cache_line) {
            __builtin_prefetch(raw + fetch_ahead + n, 0, 2);
        }
        demodulate(raw,
                   0,
                   { d_state.radio.mirrored,
                     cfloat(d_state.dc[0]) }); // most radios need only this one pass
    } else {
        read_unfiltered(first, count, out, out + (d_polarisations - 1) * stride);
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            demodulate(out + p * stride, p);
        }
    }
}

} // namespace gr::nfdm
