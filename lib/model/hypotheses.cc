// SPDX-License-Identifier: GPL-3.0-or-later

#include "model/hypotheses.h"

#include "channel/fiber_stream.h"
#include "channel/link_noise.h"
#include "nft/newton.h"
#include "nft/sensitivity.h"
#include "signal/pulse_shaper.h"
#include "support/require.h"

#include <gnuradio/nfdm/propagate.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::size_t max_listed_bits = 8;

//! Adds `weight` times the covariances of one pattern of phases.
void accumulate(hypothesis& to,
                double weight,
                const grid& centred,
                const multisoliton& launched,
                bool joint,
                const std::optional<link>& fiber)
{
    if (fiber) {
        add_scaled(to.amplifiers,
                   weight,
                   amplifier_covariance(centred, launched, joint, *fiber));
        add_scaled(to.receiver,
                   weight,
                   unbounded_covariance(centred, launched.evolved(fiber->z()), joint));
    } else {
        add_scaled(
            to.receiver, weight, sensitivity(centred, launched, joint).covariance());
    }
}

/*!
 * Between lumped amplifiers the power falls, so eigenvalues are conserved only on
 * average. Where a pulse is narrow they move as far as by the noise. So each pulse is
 * sent once without noise, if that is affordable, and what arrives becomes its mean.
 */
void propagate_means(std::vector<hypothesis>& all,
                     const alphabet& symbols,
                     const grid& g,
                     const link& fiber)
{
    const std::size_t stride = 2 * g.samples();
    if (all.size() * stride * fiber.parameters().spans > 8'000'000 ||
        !fiber_stream::affordable(fiber, g)) {
        return;
    }
    std::vector<cfloat> x(all.size() * stride);
    pulse_shaper shaper(symbols);
    for (std::uint32_t label = 0; label < all.size(); ++label) {
        std::copy_n(shaper.shape_label(label), g.samples(), &x[label * stride]);
    }
    const auto y = propagate(fiber, g, x, 0, false, 1e-3);
    for (std::size_t i = 0; i < all.size(); ++i) {
        multisoliton& mean = all[i].expected;
        const cvector q(&y[i * stride], &y[i * stride] + g.samples());
        if (mean.size() == 0 || std::any_of(q.begin(), q.end(), [&](cdouble z) {
                return std::abs(z) * g.dt() > 1;
            })) {
            continue;
        }
        const scatterer pulse(g, q);
        const roots found = newton(pulse, mean.eigenvalues);
        if (std::count(found.begin(), found.end(), std::nullopt) > 0) {
            continue;
        }
        for (std::size_t k = 0; k < mean.size(); ++k) {
            mean.eigenvalues[k] = *found[k];
            mean.log_b[k] = pulse.log_b(*found[k]);
        }
    }
}

} // namespace

hypothesis_set::hypothesis_set(const alphabet& symbols, const std::optional<link>& fiber)
    : layout(symbols),
      joint(symbols.psk() > 1)
{
    const grid& g = symbols.grid();
    const double middle = (g.t_min() + g.t_max()) / 2;
    const grid centred(
        static_cast<std::int64_t>(g.samples()), g.t_min() - middle, g.t_max() - middle);
    const std::size_t roots = symbols.max_eigenvalues();
    require_affordable(g, roots);

    const bool listed = symbols.bits_per_pulse() <= max_listed_bits;
    label_bits = listed ? layout.bits() : layout.symbol_bits();
    const std::size_t count = std::size_t{ 1 } << label_bits;
    free_phases = listed ? 1 : symbols.psk();
    // A link's many amplifiers already see the phases in many combinations.
    const std::size_t draws =
        free_phases > 1 && roots > 1
            ? std::clamp<std::size_t>(1024 / count, 2, fiber ? 16 : 128)
            : 1;

    const std::size_t size = coordinates(roots, joint).size();
    const std::size_t sites = fiber ? noise_sites(*fiber).sections() : 0;
    if (count * size * size > 40'000'000 ||
        count * draws * sites * size * (size + 16) > 400'000'000) {
        refuse("{} symbols with {} eigenvalues over {} amplifier sites are past the "
               "limit for a detector's set-up",
               count,
               roots,
               sites);
    }
    for (std::size_t label = 0; label < count; ++label) {
        const auto bits = layout.beginning_with(label, label_bits);
        const std::size_t index = layout.symbol(bits.data());
        const symbol& s = symbols.symbols()[index];
        multisoliton launched = multisoliton(s.eigenvalues, s.b).seen_from(middle);
        for (std::size_t k = 0; k < launched.size(); ++k) {
            launched.log_b[k] += layout.log_factor(bits.data(), k);
        }
        const std::size_t own = coordinates(launched.size(), joint).size();
        hypothesis entry{ launched.evolved(fiber ? fiber->z() : 0),
                          {},
                          { own, own },
                          fiber ? matrix<double>(own, own) : matrix<double>() };
        for (std::size_t draw = 0; draw < draws; ++draw) {
            for (std::size_t k = 0; k < launched.size(); ++k) {
                const std::uint64_t word =
                    random_word(random_key(draw, random_stream::phases), k);
                launched.log_b[k] += j * (2 * pi * layout.turns(word % free_phases));
            }
            in_context(fmt::format("symbols[{}]", index), [&] {
                accumulate(entry,
                           1 / static_cast<double>(draws),
                           centred,
                           launched,
                           joint,
                           fiber);
            });
        }
        entry.expected = entry.arriving;
        all.push_back(std::move(entry));
    }
    if (fiber && !fiber->distributed() && free_phases == 1) {
        propagate_means(all, symbols, centred, *fiber);
    }
}

} // namespace gr::nfdm
