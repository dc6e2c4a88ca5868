// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_format.h"

#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/nfdm/bursts.h>

#include <algorithm>

namespace gr::nfdm {

burst_format::burst_format(const alphabet& symbols,
                           std::int64_t pulses_per_burst,
                           double offset)
    : pulse(symbols.grid().samples()),
      pulses(require_range("pulses_per_burst", pulses_per_burst, 1, (1U << 24U) / pulse)),
      chirp(std::clamp<std::size_t>(std::size_t{ 4 } << ceil_log2(pulse), 1024, 8192)),
      frequency_offset(require_range("frequency_offset", offset, -0.3, 0.3)),
      preamble(2 * chirp)
{
    constexpr double ramp = 16; // samples; soft ends keep the chirps within their band
    const auto length = static_cast<double>(chirp);
    for (std::size_t n = 0; n < chirp; ++n) {
        const double t = static_cast<double>(n) - (length - 1) / 2;
        const double edge = std::min((length / 2 - std::abs(t)) / ramp, 1.0);
        const double size =
            0.7 * symbols.peak_amplitude() * std::pow(std::sin(pi / 2 * edge), 2);
        preamble[n] = cfloat(std::polar(size, pi * sweep * t * t / length));
        preamble[chirp + n] = std::conj(preamble[n]);
    }
}

std::size_t burst_samples(const alphabet& symbols, std::int64_t pulses_per_burst)
{
    return burst_format(symbols, pulses_per_burst, 0).samples();
}

} // namespace gr::nfdm
