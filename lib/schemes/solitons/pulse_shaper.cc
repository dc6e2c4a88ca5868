// SPDX-License-Identifier: GPL-3.0-or-later

#include "schemes/solitons/pulse_shaper.h"

#include "kernels/tile.h"
#include "support/require.h"

namespace gr::nfdm {

pulse_shaper::pulse_shaper(const alphabet& symbols, double z)
    : shaper(symbols.grid(), symbols.bits_per_pulse(), symbols.polarisations()),
      d_layout(symbols)
{
    for (const symbol& s : symbols.symbols()) {
        d_transforms.emplace_back(d_layout.spectrum_of(s).evolved(z));
    }
    if (bits() + ceil_log2(length()) <= 22) {
        d_known.resize(std::size_t{ 1 } << bits());
    }
    d_pulses = matrix<cfloat>(std::max<std::size_t>(d_known.size(), 1), length());

    // Single precision loses accuracy where eigenvalues lie close together, so it is
    // first compared with double precision on a few pulses. The tolerance is relative to
    // the peak amplitude. At -94 dB, it is below the detector's own error.
    constexpr float tolerance = 2e-5F;
    std::vector<std::uint8_t> some(bits());
    std::vector<cfloat> fast(length());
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
    d_transforms[d_layout.symbol(bits)].sample(grid(), d_layout.steps(bits).data(), out);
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
    darboux& transform = d_transforms[d_layout.symbol(bits)];
    transform.set_steps(d_layout.steps(bits).data());
    for (std::size_t m = 0; m < samples(); ++m) {
        const jones q = transform.move_to(grid().t(m));
        for (std::size_t p = 0; p < polarisations(); ++p) {
            // Tiny values are flushed to zero, since denormals would slow later blocks.
            pulse[m * polarisations() + p] =
                std::norm(q[p]) > 1e-70 ? cfloat(q[p]) : cfloat();
        }
    }
    return pulse;
}

} // namespace gr::nfdm
