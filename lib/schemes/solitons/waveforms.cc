// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/waveforms.h"

#include "kernels/filter.h"
#include "kernels/tile.h"

namespace gr::nfdm {

double least_noise_for_samples(const soliton_model& channel, const hypothesis_set& set)
{
    if (channel.training) {
        return channel.training->refine ? 0 : HUGE_VAL;
    }
    double jitter = 0;
    for (const hypothesis& h : set.all) {
        for (std::size_t i = 0; i < h.fixed.rows(); ++i) {
            if (h.receiver(i, i) > 0) {
                jitter = std::max(
                    jitter, h.fixed(i, i) / h.receiver(i, i) - channel.link_variance());
            }
        }
    }
    return jitter / most_jitter;
}

waveforms::waveforms(const hypothesis_set& set) : d_set(set)
{
    for (const hypothesis& h : set.all) {
        d_transforms.emplace_back(set.ideal_samples ? h.arriving : h.expected);
    }
    const std::size_t bits = set.layout.bits();
    const std::size_t samples = set.length();
    if (bits < 32 && samples << bits <= std::max(most_bank_samples, 16 * samples)) {
        d_bank.pulses = { std::size_t{ 1 } << bits, samples };
        for (std::uint32_t label = 0; label < d_bank.pulses.rows(); ++label) {
            const cfloat* pulse = of(set.layout.beginning_with(label, bits).data(),
                                     &d_bank.pulses(label, 0));
            d_bank.energies.push_back(kernels::overlap(pulse, pulse, samples).real());
        }
    }
}

const cfloat* waveforms::of(const std::uint8_t* bits, cfloat* buffer) const
{
    if (const std::size_t label = pack_bits(bits, d_set.layout.bits());
        label < d_bank.energies.size()) {
        return &d_bank.pulses(label, 0);
    }
    std::array<std::uint8_t, kernels::max_roots> points{};
    for (std::size_t k = 0; k < d_set.layout.amplitudes(); ++k) {
        points[k] = d_set.layout.point(bits, k);
    }
    make(pack_bits(bits, d_set.label_bits), points.data(), buffer);
    return buffer;
}

void waveforms::make(std::size_t hypothesis,
                     const std::uint8_t* points,
                     cfloat* out) const
{
    std::array<cdouble, kernels::max_roots> factors{};
    for (std::size_t k = 0; d_set.free_b() && k < d_set.layout.amplitudes(); ++k) {
        factors[k] = d_set.ideal_samples ? d_set.layout.log_factors(k)[points[k]]
                                         : d_set.log_factor(k, points[k]);
    }
    d_transforms[hypothesis].sample(
        d_set.centred, d_set.free_b() ? factors.data() : nullptr, out);
}

} // namespace gr::nfdm
