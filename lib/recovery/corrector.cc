// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/corrector.h"

#include "dsp/rotate.h"
#include "recovery/skew.h"

namespace gr::nfdm {
namespace {

//! A clock error changes the delay so slowly that one interpolation filter serves this
//! many samples.
constexpr std::size_t delay_run = 256;
constexpr std::size_t raw_run = delay_run + kernels::filter_taps;
constexpr std::size_t delay_phases = 512;

} // namespace

corrector::corrector(const burst_format& format,
                     const channel_state& state,
                     const std::vector<double>& pulse_spectrum,
                     std::size_t longest)
    : front_end(state, pulse_spectrum, longest),
      d_format(format),
      d_state(state),
      d_interpolator(delay_phases, kernels::filter_taps, 0.5),
      d_raw(format.polarisations * raw_run),
      d_padded(delay_run)
{
}

void corrector::restore(std::size_t first, std::size_t count, cfloat* out)
{
    const std::size_t run = std::max(d_format.pulse, delay_run);
    for (std::size_t done = 0; done < count; done += run) {
        const std::size_t size = std::min(run, count - done);
        const double middle =
            static_cast<double>(first + done) + static_cast<double>(size - 1) / 2;
        restore(d_state.near(middle), first + done, size, out + done, count);
    }
}

void corrector::restore(const alignment& radio,
                        std::size_t first,
                        std::size_t count,
                        cfloat* out,
                        std::size_t stride)
{
    for (std::size_t done = 0; done < count; done += delay_run) {
        const std::size_t size = std::min(delay_run, count - done);
        const std::size_t padded = ceil_div(size, 16) * 16;
        const double half = static_cast<double>(size - 1) / 2;
        const double position =
            radio.position(static_cast<double>(first + done) + half) - half;
        const double whole = std::floor(position);
        // The carrier is removed first, so that the signal lies where the interpolator is
        // flat.
        read(radio,
             static_cast<std::int64_t>(whole) - d_interpolator.lead(),
             padded + kernels::filter_taps,
             d_raw.data(),
             raw_run);
        for (std::size_t p = 0; p < d_format.polarisations; ++p) {
            cfloat* to = out + p * stride + done;
            d_interpolator.run_from(&d_raw[p * raw_run],
                                    position - whole,
                                    size == padded ? to : d_padded.data(),
                                    padded);
            if (size != padded) {
                std::copy_n(d_padded.data(), size, to);
            }
        }
    }
    if (d_format.polarisations > 1) {
        kernels::mix(
            jones_matrix::rotation(radio.rotation).adjoint(), out, out + stride, count);
    }
    // The transmitter's image is mirrored about its own zero frequency.
    const bool imbalanced =
        !is_zero(d_state.tracked_image) || !is_zero(d_state.tracked_skew);
    for (std::size_t p = 0; imbalanced && p < d_format.polarisations; ++p) {
        const double rate = 2 * pi * d_format.frequency_offset;
        const double phase = rate * static_cast<double>(first);
        cfloat* own = out + p * stride;
        rotate(own, own, count, phase, rate);
        kernels::unmix(own, count, false, 0, cfloat(d_state.tracked_image[p]));
        remove_skew(own, count, d_state.tracked_skew[p]);
        rotate(own, own, count, -phase, -rate);
    }
}

} // namespace gr::nfdm
