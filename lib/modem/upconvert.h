// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/polarisations.h"
#include "dsp/rotate.h"
#include "modem/convention.h"

#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

//! Multiplies part of a stream by size exp(j (phase + rate n)), where n counts from
//! `position`. Runs are always rotated whole, so that rounding does not depend on how the
//! stream is divided.
inline void shift_in_runs(cfloat* x,
                          std::size_t count,
                          std::size_t each,
                          std::uint64_t position,
                          double phase,
                          double rate,
                          double size)
{
    std::array<cfloat, rotation_run> run{};
    for (std::size_t done = 0, length = 0; (rate != 0 || size != 1) && done < count;
         done += length) {
        const std::size_t within = (position + done) % run.size();
        length = std::min(run.size() - within, count - done);
        for (std::size_t p = 0; p < each; ++p) {
            take_polarisation(x + done * each, each, p, length, &run[within]);
            rotate(run.data(),
                   run.data(),
                   run.size(),
                   phase + rate * static_cast<double>(position + done - within),
                   rate,
                   size);
            put_polarisation(&run[within], each, p, length, x + done * each);
        }
    }
}

//! Scales a burst by up to `most`, so that it stays within +-1, and returns the factor.
inline double fit_within_unity(std::vector<cfloat>& burst, double most = 1)
{
    float largest = 0;
    for (const cfloat sample : burst) {
        const float power = sample.real() * sample.real() + sample.imag() * sample.imag();
        largest = power > largest ? power : largest;
    }
    // The limit leaves room for rounding.
    const double factor = std::min(most, 0.999999 / std::sqrt(largest));
    if (factor != 1) {
        std::transform(
            burst.begin(),
            burst.end(),
            burst.begin(),
            [gain = static_cast<float>(factor)](cfloat x) { return gain * x; });
    }
    return factor;
}

//! Applies a modem's convention, peak and frequency offset to part of a frame.
//! \param position the index of the first sample within its frame
//! \param phase the carrier's phase at the start of the frame
inline void upconvert(const modem& shared,
                      cfloat* x,
                      std::size_t count,
                      std::size_t position,
                      double phase = 0)
{
    const std::size_t each = shared.sent().polarisations();
    if (is_conjugate(shared.parameters().convention)) {
        conjugate_all(x, count * each);
    }
    shift_in_runs(x,
                  count,
                  each,
                  position,
                  phase,
                  2 * pi * shared.parameters().frequency_offset,
                  shared.scale());
}

} // namespace gr::nfdm
