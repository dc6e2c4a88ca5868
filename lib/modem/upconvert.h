// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/polarisations.h"
#include "dsp/rotate.h"
#include "modem/convention.h"

#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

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
    const double rate = 2 * pi * shared.parameters().frequency_offset;
    if (is_conjugate(shared.parameters().convention)) {
        conjugate_all(x, count * each);
    }
    // Runs are always rotated whole, so that rounding does not depend on how the frame is
    // divided.
    std::array<cfloat, rotation_run> run{};
    for (std::size_t done = 0, size = 0;
         (rate != 0 || shared.scale() != 1) && done < count;
         done += size) {
        const std::size_t within = (position + done) % run.size();
        size = std::min(run.size() - within, count - done);
        for (std::size_t p = 0; p < each; ++p) {
            run.fill(0);
            take_polarisation(x + done * each, each, p, size, &run[within]);
            rotate(run.data(),
                   run.data(),
                   run.size(),
                   phase + rate * static_cast<double>(position + done - within),
                   rate,
                   shared.scale());
            put_polarisation(&run[within], each, p, size, x + done * each);
        }
    }
}

} // namespace gr::nfdm
