// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/burst_format.h"

#include "dsp/polarisations.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "support/fft.h"
#include "support/numbers.h"

#include <gnuradio/nfdm/bursts.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! Precompensates x for dispersion. After a length z of linear fibre, the result becomes
//! x between two guard intervals.
std::vector<cfloat>
predispersed(const std::vector<cfloat>& x, std::size_t guard, double z, double dt)
{
    const std::size_t size = 4 * x.size();
    const fft<double> transform(size);
    fft<double>::buffer samples(size);
    fft<double>::buffer bins(size);
    std::copy(x.begin(), x.end(), &samples[guard]);
    transform.forward(samples, bins);
    for (std::size_t n = 0; n < size; ++n) {
        const double omega =
            2 * pi * signed_bin(n, size) / (static_cast<double>(size) * dt);
        bins[n] *= std::polar(1 / static_cast<double>(size), omega * omega * z);
    }
    transform.inverse(bins, samples);
    return { samples.data(), samples.data() + x.size() + 2 * guard };
}

} // namespace

burst_format::burst_format(const modulation& symbols,
                           std::int64_t pulses_per_burst,
                           double offset,
                           const std::optional<link>& fiber)
    : polarisations(symbols.polarisations()),
      pulse(symbols.grid().samples()),
      pulses(require_range(
          "pulses_per_burst", pulses_per_burst, 1, (1U << 24U) / symbols.pulse_length())),
      chirp(std::clamp<std::size_t>(std::size_t{ 4 } << ceil_log2(pulse), 1024, 8192)),
      frequency_offset(
          require_range("frequency_offset", offset, -most_offset, most_offset))
{
    if (symbols.scheme().overlaps()) {
        refuse_overlapping_pulses();
    }
    const double dt = symbols.grid().dt();
    double size = 0.7 * symbols.peak_amplitude();
    if (fiber) {
        constexpr double most_spread = 65536;
        const double spread = 4 * pi * sweep * fiber->z() / (dt * dt);
        if (!(spread <= most_spread)) {
            refuse("on this link dispersion spreads the preamble over {:.3g} samples, "
                   "but the limit is {}; use a coarser grid or a shorter link",
                   spread,
                   most_spread);
        }
        chirp = std::max(chirp,
                         std::size_t{ 1 } << ceil_log2(
                             static_cast<std::uint64_t>(chirp_over_spread * spread)));
        guard = 64 * static_cast<std::size_t>(std::ceil(0.6 * spread / 64) + 2);
        size = std::min(size,
                        std::sqrt(kerr_phase /
                                  (2 * fiber->z() * static_cast<double>(polarisations))));
    }

    // The ends are tapered over this many samples, to keep the chirps within their band.
    constexpr double ramp = 16;
    chirps.resize(2 * chirp * polarisations);
    for (std::size_t n = 0; n < chirp; ++n) {
        const double edge =
            std::min((static_cast<double>(std::min(n, chirp - 1 - n)) + 0.5) / ramp, 1.0);
        chirps[n] = cfloat(std::polar(size * std::pow(std::sin(pi / 2 * edge), 2),
                                      chirp_phase(static_cast<double>(n))));
        chirps[chirp + n] = std::conj(chirps[n]);
    }
    const std::size_t each = 2 * chirp / short_chirps;
    for (std::size_t n = 0; polarisations > 1 && n < 2 * chirp; ++n) {
        const double t =
            (static_cast<double>(n % each) + 0.5) / static_cast<double>(each) - 0.5;
        const double phase = pi * sweep * static_cast<double>(each) * (t * t - 0.25);
        chirps[2 * chirp + n] = cfloat(
            std::polar<double>(std::abs(chirps[n]), n / each % 2 == 0 ? phase : -phase));
    }
    preamble.resize(lead() * polarisations);
    for (std::size_t p = 0; p < polarisations; ++p) {
        const cfloat* first = &chirps[p * 2 * chirp];
        const std::vector<cfloat> own(first, first + 2 * chirp);
        put_polarisation((fiber ? predispersed(own, guard, fiber->z(), dt) : own).data(),
                         polarisations,
                         p,
                         lead(),
                         preamble.data());
    }
}

burst_format::burst_format(const modulation& symbols,
                           std::size_t most_pulses,
                           double offset,
                           std::vector<cfloat> sent,
                           const std::vector<cfloat>& arriving)
    : polarisations(symbols.polarisations()),
      pulse(symbols.grid().samples()),
      pulses(most_pulses),
      chirp(sent.size() / polarisations / 2),
      frequency_offset(offset),
      preamble(std::move(sent)),
      chirps(arriving),
      chirped(false)
{
    planar(arriving.data(), polarisations, lead(), chirps.data());
}

double burst_format::chirp_phase(double n) const
{
    const auto length = static_cast<double>(chirp);
    const double t = n - (length - 1) / 2;
    return pi * sweep * t * t / length;
}

double burst_format::chirp_frequency(double n) const
{
    const auto length = static_cast<double>(chirp);
    return sweep * (0.5 - std::abs(n + 0.5 - length) / length);
}

std::size_t burst_samples(const modulation& symbols,
                          std::int64_t pulses_per_burst,
                          const std::optional<link>& link)
{
    return burst_format(symbols, pulses_per_burst, 0, link).samples();
}

} // namespace gr::nfdm
