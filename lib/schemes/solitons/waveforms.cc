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

bool waveforms::fit_in_bank(const hypothesis_set& set)
{
    return set.layout.bits() < 32 && set.length() << set.layout.bits() <=
                                         std::max(most_bank_samples, 16 * set.length());
}

waveforms::waveforms(const hypothesis_set& set) : d_set(set)
{
    for (const hypothesis& h : set.all) {
        d_transforms.emplace_back(set.ideal_samples ? h.arriving : h.expected);
    }
    const std::size_t bits = set.layout.bits();
    const std::size_t samples = set.length();
    if (fit_in_bank(set)) {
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
    per_root<cdouble> factors;
    for (std::size_t k = 0; d_set.free_b() && k < d_set.layout.amplitudes(); ++k) {
        factors.push_back(d_set.ideal_samples ? d_set.layout.log_factors(k)[points[k]]
                                              : d_set.log_factor(k, points[k]));
    }
    d_transforms[hypothesis].sample(
        d_set.centred, d_set.free_b() ? factors.data() : nullptr, out);
}

std::optional<ring_bank> ring_bank_of(const kernels::waveform_bank& full,
                                      const hypothesis_set& set)
{
    // A waveform may differ from the rotated one by this share of its energy, which is
    // noise at 40 dB.
    constexpr float tolerance = 1e-4F;
    if (full.pulses.rows() == 0 || !set.free_b() || set.layout.amplitudes() != 1 ||
        !set.steady_phase || set.layout.ring_phases(0) % kernels::ring_run != 0) {
        return std::nullopt;
    }
    const std::size_t phases = set.layout.ring_phases(0);
    const std::size_t length = full.pulses.cols();
    ring_bank made{ { { full.pulses.rows() / phases, length }, {} },
                    { set.layout.log_factors(0).size() / phases, {} } };
    for (std::size_t label = 0; label < full.pulses.rows(); ++label) {
        const std::size_t first = label / phases * phases;
        const cfloat ratio =
            kernels::overlap(&full.pulses(first, 0), &full.pulses(label, 0), length) /
            full.energies[first];
        if (first == 0) {
            made.labels.rotations.push_back(std::polar(1.F, std::arg(ratio)));
        }
        if (!(full.energies[label] / full.energies[first] + 1 -
                  2 * (ratio * std::conj(made.labels.rotations[label - first])).real() <
              tolerance)) {
            return std::nullopt;
        }
        if (label == first) {
            std::copy_n(&full.pulses(label, 0),
                        length,
                        &made.first_phases.pulses(label / phases, 0));
            made.first_phases.energies.push_back(full.energies[label]);
        }
    }
    return made;
}

} // namespace gr::nfdm
