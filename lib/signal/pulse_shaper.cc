// SPDX-License-Identifier: GPL-3.0-or-later

#include "signal/pulse_shaper.h"

#include "support/require.h"
#include <gnuradio/nfdm/modulate.h>

namespace gr::nfdm {

pulse_shaper::pulse_shaper(const alphabet& symbols, double z)
    : d_grid(symbols.grid()),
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
}

const cfloat* pulse_shaper::shape(const std::uint8_t* bits)
{
    const std::size_t label = d_known.empty() ? 0 : pack_bits(bits, d_layout.bits());
    cfloat* pulse = &d_pulses(label, 0);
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
        const cdouble q = transform.move_to(d_grid.t(m));
        pulse[m] = std::norm(q) > 1e-70 ? cfloat(q)
                                        : cfloat(); // denormals would slow later blocks
    }
    return pulse;
}

void random_bits(std::uint64_t seed,
                 std::uint64_t index,
                 std::size_t count,
                 std::uint8_t* bits)
{
    const std::uint64_t key = random_key(seed, random_stream::bits);
    const std::size_t words = ceil_div(count, 32);
    for (std::size_t w = 0; w < words; ++w) {
        unpack_bits(static_cast<std::uint32_t>(random_word(key, index * words + w)),
                    std::min<std::size_t>(32, count - 32 * w),
                    bits + 32 * w);
    }
}

std::vector<cfloat> modulate(const alphabet& symbols,
                             const std::vector<std::uint8_t>& bits)
{
    pulse_shaper shaper(symbols);
    if (shaper.bits() == 0 || bits.size() % shaper.bits() != 0) {
        refuse("bits has {} values, but must have a multiple of the alphabet's {} bits a "
               "pulse",
               bits.size(),
               shaper.bits());
    }
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (bits[i] > 1) {
            refuse("bits[{}] is {}, but must be 0 or 1", i, bits[i]);
        }
    }
    std::vector<cfloat> x;
    x.reserve(bits.size() / shaper.bits() * shaper.samples());
    for (std::size_t i = 0; i < bits.size(); i += shaper.bits()) {
        const cfloat* pulse = shaper.shape(&bits[i]);
        x.insert(x.end(), pulse, pulse + shaper.samples());
    }
    return x;
}

} // namespace gr::nfdm
