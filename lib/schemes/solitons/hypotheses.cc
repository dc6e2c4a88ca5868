// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/hypotheses.h"

#include "channel/link_noise.h"
#include "nft/newton.h"
#include "nft/sensitivity.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::size_t max_listed_bits = 8;
//! The built-in links have this many sites, whose mean is good to a few percent.
constexpr std::size_t most_sites_in_a_draw = 21;
//! With many symbols each draw visits fewer, since the link's simulation corrects what
//! the symbols have in common. That changes no error rate of `robust` or `fast`.
constexpr std::size_t least_sites_in_a_draw = 5;
constexpr std::size_t sites_of_all_draws = 4096;

double middle_of(const grid& g) { return (g.t_min() + g.t_max()) / 2; }

} // namespace

void add_covariances(hypothesis& to,
                     double weight,
                     const grid& centred,
                     const multisoliton& arriving,
                     bool joint,
                     const std::optional<link>& fiber,
                     std::size_t stride,
                     std::size_t offset)
{
    if (fiber) {
        add_scaled(
            to.fixed,
            weight,
            amplifier_covariance(
                centred, arriving.evolved(-fiber->z()), joint, *fiber, stride, offset));
        add_scaled(to.receiver, weight, unbounded_covariance(centred, arriving, joint));
    } else {
        add_scaled(
            to.receiver, weight, sensitivity(centred, arriving, joint).covariance());
    }
}

hypothesis_set::hypothesis_set(const alphabet& symbols, double z)
    : layout(symbols),
      centred(static_cast<std::int64_t>(symbols.grid().samples()),
              symbols.grid().t_min() - middle_of(symbols.grid()),
              symbols.grid().t_max() - middle_of(symbols.grid())),
      label_bits(layout.bits() <= max_listed_bits ? layout.bits() : layout.symbol_bits()),
      all(std::size_t{ 1 } << label_bits),
      steady_phase(symbols.modulates_b())
{
    for (std::size_t k = 0; free_b() && k < symbols.constellations().size(); ++k) {
        points.emplace_back(layout.log_factors(k).size());
    }
    for (std::size_t label = 0; label < all.size(); ++label) {
        const auto bits = layout.beginning_with(label, label_bits);
        const symbol& s = symbols.symbols()[layout.symbol(bits.data())];
        multisoliton launched =
            layout.spectrum_of(s).seen_from(middle_of(symbols.grid()));
        for (std::size_t k = 0;
             !free_b() && symbols.modulates_b() && k < layout.amplitudes();
             ++k) {
            launched.add_to_b(k, layout.log_factor(bits.data(), k));
        }
        all[label].arriving = all[label].expected = launched.evolved(z);
    }
}

hypothesis_set::hypothesis_set(const alphabet& symbols,
                               const std::optional<link>& fiber,
                               bool with_b)
    : hypothesis_set(symbols, fiber ? fiber->z() : 0)
{
    joint = with_b;

    require_affordable(centred, layout.amplitudes());
    // The covariance is averaged over random patterns of b. A link needs fewer patterns,
    // since the phases already differ from one amplifier to the next.
    const std::size_t draws =
        free_b() && (layout.amplitudes() > 1 || !points.empty())
            ? std::clamp<std::size_t>(1024 / all.size(), 2, fiber ? 16 : 128)
            : 1;

    const std::size_t size = layout.order(joint).size();
    const std::size_t sites = fiber ? noise_sites(*fiber).sections() : 0;
    // Averaged over the phases, the covariance changes slowly along the link. So the
    // draws take turns at the sites.
    const std::size_t visited = std::clamp(sites_of_all_draws / (all.size() * draws),
                                           least_sites_in_a_draw,
                                           most_sites_in_a_draw);
    const std::size_t stride = draws > 1 ? ceil_div(sites + 1, visited) : 1;
    if (all.size() * size * size > 40'000'000 ||
        all.size() * draws * sites / stride * size * (size + 16) > 400'000'000) {
        refuse("{} symbols with {} eigenvalues over {} amplifier sites are past the "
               "limit for a detector's set-up",
               all.size(),
               symbols.max_eigenvalues(),
               sites);
    }
    for (std::size_t label = 0; label < all.size(); ++label) {
        hypothesis& entry = all[label];
        const std::size_t own = entry.arriving.order(joint).size();
        entry.receiver = { own, own };
        entry.fixed = fiber ? entry.receiver : matrix<double>();

        const std::size_t index =
            layout.symbol(layout.beginning_with(label, label_bits).data());
        for (std::size_t draw = 0; draw < draws; ++draw) {
            multisoliton drawn = entry.arriving;
            for (std::size_t k = 0; free_b() && k < layout.amplitudes(); ++k) {
                const std::uint64_t word =
                    random_word(random_key(draw, random_stream::phases), k);
                drawn.add_to_b(k, log_factor(k, word % layout.log_factors(k).size()));
            }
            in_context(fmt::format("symbols[{}]", index), [&] {
                add_covariances(entry,
                                1 / static_cast<double>(draws),
                                centred,
                                drawn,
                                joint,
                                fiber,
                                stride,
                                (2 * draw + 1) * stride / (2 * draws));
            });
        }
    }
}

std::optional<multisoliton>
measure_near(const grid& centred, const cfloat* x, const multisoliton& guess)
try {
    const scatterer pulse(centred,
                          cvector(x, x + centred.samples() * guess.polarisations),
                          guess.polarisations);
    const roots found = newton(pulse, guess.eigenvalues);
    multisoliton measured = guess;
    for (std::size_t k = 0; k < guess.size(); ++k) {
        if (!found[k] || found[k]->imag() <= 0) {
            return std::nullopt;
        }
        measured.eigenvalues[k] = *found[k];
    }
    measured.log_b = pulse.spectrum_at(measured.eigenvalues).log_b;
    for (std::size_t n = 0; n < measured.log_b.size(); ++n) {
        if (!is_finite({ measured.coordinate(part::log_abs_b, n),
                         measured.coordinate(part::arg_b, n) })) {
            return std::nullopt;
        }
    }
    return measured;
} catch (const std::invalid_argument&) { // the samples are not finite, or too large
    return std::nullopt;
}

std::vector<double>
displacement(const multisoliton& a, const multisoliton& b, bool with_b)
{
    const coordinates order = a.order(with_b);
    std::vector<double> values(order.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = a.coordinate(order.part_at(i), order.place_at(i)) -
                    b.coordinate(order.part_at(i), order.place_at(i));
    }
    return values;
}

} // namespace gr::nfdm
