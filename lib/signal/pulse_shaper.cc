// SPDX-License-Identifier: GPL-3.0-or-later

#include "signal/pulse_shaper.h"

#include "kernels/tile.h"
#include "support/require.h"

namespace gr::nfdm {

pulse_shaper::pulse_shaper(const alphabet& symbols, double z)
    : shaper(symbols.grid(), symbols.bits_per_pulse()),
      d_layout(symbols)
{
    for (const symbol& s : symbols.symbols()) {
        d_spectra.push_back(multisoliton(s.eigenvalues, s.b).evolved(z));
        d_transforms.emplace_back(d_spectra.back());
    }
    if (bits() + ceil_log2(samples()) <= 22) {
        d_known.resize(std::size_t{ 1 } << bits());
    }
    d_pulses = matrix<cfloat>(std::max<std::size_t>(d_known.size(), 1), samples());

    // Single precision loses digits where eigenvalues crowd, so it is tried on a few
    // pulses.
    constexpr float tolerance =
        2e-5F; // of the peak: 94 dB down, and below the detector's error
    std::vector<std::uint8_t> some(bits());
    std::vector<cfloat> fast(samples());
    bool agrees = d_known.empty();
    for (std::uint64_t draw = 0; agrees && draw < 4; ++draw) {
        random_bits(0, draw, some.size(), some.data());
        shape_in_single(some.data(), fast.data());
        agrees = std::equal(
            fast.begin(), fast.end(), shape(some.data()), [&](cfloat a, cfloat b) {
                return std::abs(a - b) < tolerance * symbols.peak_amplitude();
            });
    }
    d_single = agrees;
}

void pulse_shaper::shape_in_single(const std::uint8_t* bits, cfloat* out) const
{
    const std::size_t index = d_layout.symbol(bits);
    std::array<cdouble, kernels::max_roots> factors;
    for (std::size_t k = 0; k < d_spectra[index].size(); ++k) {
        factors[k] = d_layout.log_factor(bits, k);
    }
    d_transforms[index].sample(grid(), factors.data(), out);
}

const cfloat* pulse_shaper::shape(const std::uint8_t* bits)
{
    const std::size_t label = d_known.empty() ? 0 : pack_bits(bits, d_layout.bits());
    cfloat* pulse = &d_pulses(label, 0);
    if (d_single) {
        shape_in_single(bits, pulse);
        return pulse;
    }
    if (!d_known.empty()) {
        if (d_known[label]) {
            return pulse;
        }
        d_known[label] = true;
    }
    const std::size_t index = d_layout.symbol(bits);
    darboux& transform = d_transforms[index];
    for (std::size_t k = 0; k < d_spectra[index].size(); ++k) {
        transform.set_log_b(k, d_spectra[index].log_b[k] + d_layout.log_factor(bits, k));
    }
    for (std::size_t m = 0; m < samples(); ++m) {
        const cdouble q = transform.move_to(grid().t(m));
        pulse[m] = std::norm(q) > 1e-70 ? cfloat(q)
                                        : cfloat(); // denormals would slow later blocks
    }
    for (std::size_t k = 0; k < d_spectra[index].size(); ++k) {
        transform.set_log_b(k, d_spectra[index].log_b[k]);
    }
    return pulse;
}

} // namespace gr::nfdm
