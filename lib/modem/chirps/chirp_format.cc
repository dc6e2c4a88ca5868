// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/chirps/chirp_format.h"

#include "dsp/polarisations.h"
#include "modem/frame_format.h"
#include "support/fft.h"

namespace gr::nfdm {
namespace {

//! On a link, a chirp is at least this many times as long as its delay spread.
constexpr double chirp_over_spread = 4;
//! The largest Kerr phase of the chirps on a link, in radians.
constexpr double kerr_phase = 0.4;
//! The number of short chirps in the second polarisation.
constexpr std::size_t short_chirps = 16;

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

burst_format chirp_format(const modulation& symbols,
                          std::int64_t pulses_per_burst,
                          double offset,
                          const std::optional<link>& fiber)
{
    const std::size_t polarisations = symbols.polarisations();
    std::size_t chirp = std::clamp<std::size_t>(
        std::size_t{ 4 } << ceil_log2(symbols.grid().samples()), 1024, 8192);
    std::size_t guard = 0;
    const double dt = symbols.grid().dt();
    double size = 0.7 * symbols.peak_amplitude();
    if (fiber) {
        constexpr double most_spread = 65536;
        const double spread = 4 * pi * chirp_sweep * fiber->z() / (dt * dt);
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
    std::vector<cfloat> chirps(2 * chirp * polarisations);
    for (std::size_t n = 0; n < chirp; ++n) {
        const double edge =
            std::min((static_cast<double>(std::min(n, chirp - 1 - n)) + 0.5) / ramp, 1.0);
        chirps[n] = cfloat(std::polar(size * std::pow(std::sin(pi / 2 * edge), 2),
                                      chirp_phase(static_cast<double>(n), chirp)));
        chirps[chirp + n] = std::conj(chirps[n]);
    }
    const std::size_t each = 2 * chirp / short_chirps;
    for (std::size_t n = 0; polarisations > 1 && n < 2 * chirp; ++n) {
        const double t =
            (static_cast<double>(n % each) + 0.5) / static_cast<double>(each) - 0.5;
        const double phase =
            pi * chirp_sweep * static_cast<double>(each) * (t * t - 0.25);
        chirps[2 * chirp + n] = cfloat(
            std::polar<double>(std::abs(chirps[n]), n / each % 2 == 0 ? phase : -phase));
    }
    std::vector<cfloat> preamble(2 * (guard + chirp) * polarisations);
    for (std::size_t p = 0; p < polarisations; ++p) {
        const cfloat* first = &chirps[p * 2 * chirp];
        const std::vector<cfloat> own(first, first + 2 * chirp);
        put_polarisation((fiber ? predispersed(own, guard, fiber->z(), dt) : own).data(),
                         polarisations,
                         p,
                         2 * (guard + chirp),
                         preamble.data());
    }
    return { polarisations,
             symbols.grid().samples(),
             frame_format::require_raw(symbols, pulses_per_burst),
             require_range("frequency_offset", offset, -0.3, 0.3),
             chirp,
             preamble,
             chirps,
             guard,
             chirp_sweep };
}

} // namespace gr::nfdm
