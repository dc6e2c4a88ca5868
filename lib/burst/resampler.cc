// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/resampler.h"

#include "burst/windowed_sinc.h"
#include "kernels/filter.h"

namespace gr::nfdm {
namespace {

constexpr std::size_t run = 256;
constexpr std::size_t raw_run = run + kernels::filter_taps;
constexpr std::size_t delays = 512;
constexpr std::int64_t taps_before = kernels::filter_taps / 2 - 1;

} // namespace

resampler::resampler(std::size_t polarisations)
    : d_polarisations(polarisations),
      d_filters(delay_filters(delays, kernels::filter_taps, 0.5)),
      d_raw(polarisations * raw_run),
      d_filtered(run)
{
}

void resampler::restore(front_end& input,
                        const alignment& radio,
                        std::size_t first,
                        std::size_t count,
                        cfloat* out,
                        std::size_t stride)
{
    for (std::size_t done = 0; done < count; done += run) {
        const std::size_t size = std::min(run, count - done);
        const std::size_t padded = ceil_div(size, 16) * 16;
        const double half = static_cast<double>(size - 1) / 2;
        const double position =
            radio.position(static_cast<double>(first + done) + half) - half;
        const double whole = std::floor(position);
        // The carrier goes first, so that the filter works where it is flat.
        input.read(radio,
                   static_cast<std::int64_t>(whole) - taps_before,
                   padded + kernels::filter_taps,
                   d_raw.data(),
                   raw_run);
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            cfloat* to = out + p * stride + done;
            kernels::filter(&d_raw[p * raw_run],
                            &d_filters(std::lround((position - whole) * delays), 0),
                            size == padded ? to : d_filtered.data(),
                            padded);
            if (size != padded) {
                std::copy_n(d_filtered.data(), size, to);
            }
        }
    }
    if (d_polarisations > 1) {
        kernels::mix(jones_matrix::turn(radio.turn).adjoint(), out, out + stride, count);
    }
}

} // namespace gr::nfdm
