// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/tile_decider.h"

#include "modem/labels.h"

#include <algorithm>

namespace gr::nfdm {

tile_decider::tile_decider(const alphabet& symbols,
                           const std::optional<link>& fiber,
                           const noise_models& models)
    : d_models(models),
      d_samples(symbols.grid().samples()),
      d_bits(symbols.bits_per_pulse()),
      d_label_bits(ceil_log2(models.hypotheses().all.size())),
      d_roots(symbols.max_eigenvalues()),
      d_least_roots(static_cast<float>(d_roots)),
      d_middle((symbols.grid().t_min() + symbols.grid().t_max()) / 2),
      d_z(fiber ? fiber->z() : 0),
      d_link_variance(std::max(fiber ? fiber->noise_variance(symbols.grid()) : 0,
                               symbols.noise_variance(100))),
      d_verdict(d_roots),
      d_costs(std::max<std::size_t>(models.hypotheses().all.size(), symbols.psk())),
      d_llrs(d_bits)
{
    for (const symbol& s : symbols.symbols()) {
        d_least_roots = std::min(d_least_roots, static_cast<float>(s.eigenvalues.size()));
    }
}

void tile_decider::set_rule(decision_rule rule, const matched_filter* filter)
{
    if (rule == decision_rule::waveform) {
        d_costs.resize(std::max(d_costs.size(), filter->labels()));
        d_pulse.resize(d_samples);
    }
    d_rule = rule;
    d_filter = filter;
}

void tile_decider::weigh(const measured_tile& tile)
{
    kernels::judge(d_models.gaussian(),
                   tile.roots.data(),
                   tile.count,
                   nullptr,
                   d_costs.data(),
                   d_verdict);
    d_has_expected = false;
}

std::optional<double> tile_decider::spread(const measured_tile& tile, std::size_t lane)
{
    if (!d_has_expected) {
        kernels::expected_distance(
            d_models.gaussian(), d_costs.data(), tile.count, d_expected);
        d_has_expected = true;
    }
    const auto& winner =
        d_models.gaussian().hypotheses[static_cast<std::size_t>(d_verdict.winner[lane])];
    if (winner.roots == 0 || tile.found[lane] != static_cast<float>(winner.roots)) {
        return std::nullopt;
    }
    return d_expected[lane] / static_cast<double>(winner.mean.size());
}

void tile_decider::decide(const measured_tile& tile,
                          std::size_t from,
                          std::size_t to,
                          bool weighed,
                          const demodulator::outputs& out)
{
    if (d_rule == decision_rule::waveform) {
        decide_by_waveform(tile, from, to, out);
    } else {
        if (d_rule == decision_rule::euclidean) {
            kernels::judge(d_models.euclidean(),
                           tile.roots.data(),
                           to,
                           nullptr,
                           d_costs.data(),
                           d_verdict);
        } else if (!weighed) {
            weigh(tile);
        }
        decide_by_eigenvalues(tile, from, to, out);
    }
    const bool describe =
        out.eigenvalues != nullptr || out.b != nullptr || out.fit != nullptr;
    if (describe && d_rule != decision_rule::gaussian) {
        const kernels::row winners = d_verdict.winner;
        kernels::judge(
            d_models.gaussian(), tile.roots.data(), to, &winners, nullptr, d_verdict);
    }
    for (std::size_t lane = from; lane < to; ++lane) {
        const std::size_t pulse = tile.first + lane;
        if (out.llrs != nullptr) {
            for (std::size_t bit = 0; bit < d_bits; ++bit) {
                out.llrs[pulse * d_bits + bit] = d_erased[lane] ? 0 : d_llrs[bit][lane];
            }
        }
        if (out.erased != nullptr) {
            out.erased[pulse] = d_erased[lane] ? 1 : 0;
        }
        if (out.bits != nullptr && d_erased[lane]) {
            std::fill_n(out.bits + pulse * d_bits, d_bits, 0);
        }
        if (describe) {
            write_spectrum(tile, lane, out);
        }
    }
}

void tile_decider::decide_by_eigenvalues(const measured_tile& tile,
                                         std::size_t from,
                                         std::size_t to,
                                         const demodulator::outputs& out)
{
    const unsigned order = d_models.hypotheses().free_phases;
    const std::size_t phase_bits = ceil_log2(order);
    const std::size_t phases = order > 1 ? d_roots : 0;
    if (out.llrs != nullptr) {
        kernels::soft_bits(d_costs.data(), d_label_bits, to, d_llrs.data());
        for (std::size_t k = 0; k < phases; ++k) {
            kernels::phase_costs(d_verdict.phase_turns[k],
                                 d_verdict.phase_precision[k],
                                 order,
                                 to,
                                 d_costs.data());
            kernels::soft_bits(
                d_costs.data(), phase_bits, to, &d_llrs[d_label_bits + k * phase_bits]);
        }
    }
    for (std::size_t lane = from; lane < to; ++lane) {
        d_erased[lane] = !has_spectrum(tile, lane);
        if (out.bits != nullptr) {
            std::uint8_t* bits = out.bits + (tile.first + lane) * d_bits;
            unpack_bits(
                static_cast<std::uint32_t>(d_verdict.winner[lane]), d_label_bits, bits);
            for (std::size_t k = 0; k < phases; ++k) {
                const auto turn = static_cast<std::uint32_t>(std::lround(
                    d_verdict.phase_turns[k][lane] * static_cast<float>(order)));
                unpack_bits(gray_code(turn % order),
                            phase_bits,
                            bits + d_label_bits + k * phase_bits);
            }
        }
    }
}

void tile_decider::decide_by_waveform(const measured_tile& tile,
                                      std::size_t from,
                                      std::size_t to,
                                      const demodulator::outputs& out)
{
    for (std::size_t lane = from; lane < to; ++lane) {
        const long best = d_filter->compare(tile.samples + lane * d_samples,
                                            d_models.level() + d_link_variance,
                                            d_pulse,
                                            d_costs.data(),
                                            lane);
        const auto label = static_cast<std::uint32_t>(std::max(best, 0L));
        d_erased[lane] = best < 0;
        d_verdict.winner[lane] = static_cast<float>(label >> (d_bits - d_label_bits));
        if (out.bits != nullptr) {
            unpack_bits(label, d_bits, out.bits + (tile.first + lane) * d_bits);
        }
    }
    if (out.llrs != nullptr) {
        kernels::soft_bits(d_costs.data(), d_bits, to, d_llrs.data());
    }
}

void tile_decider::write_spectrum(const measured_tile& tile,
                                  std::size_t lane,
                                  const demodulator::outputs& out) const
{
    const std::size_t pulse = tile.first + lane;
    const bool known = !d_erased[lane] && has_spectrum(tile, lane);
    if (out.fit != nullptr) {
        out.fit[pulse] = known ? d_verdict.distance[lane] : 0;
    }
    for (std::size_t k = 0; k < d_roots; ++k) {
        const kernels::root_rows& root = d_verdict.matched[k];
        const cfloat eigenvalue =
            known ? cfloat(root.xi[lane], root.eta[lane]) : cfloat();
        if (out.eigenvalues != nullptr) {
            out.eigenvalues[pulse * d_roots + k] = eigenvalue;
        }
        if (out.b != nullptr) {
            cfloat b;
            if (eigenvalue.imag() > 0) {
                const cdouble sent =
                    d_models.hypotheses()
                        .all[static_cast<std::size_t>(d_verdict.winner[lane])]
                        .arriving.eigenvalues[k];
                const cdouble log_b = cdouble(root.log_abs_b[lane], root.arg_b[lane]) -
                                      2.0 * j * cdouble(eigenvalue) * d_middle -
                                      4.0 * j * sent * sent * d_z;
                b = std::polar(
                    std::exp(static_cast<float>(std::clamp(log_b.real(), -87.0, 88.0))),
                    static_cast<float>(log_b.imag()));
            }
            out.b[pulse * d_roots + k] = b;
        }
    }
}

} // namespace gr::nfdm
