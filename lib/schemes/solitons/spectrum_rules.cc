// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/spectrum_rules.h"

namespace gr::nfdm {

spectrum_rule::spectrum_rule(const hypothesis_set& set,
                             const kernels::gaussian_models& models)
    : d_set(set),
      d_models(models)
{
    for (std::uint32_t label = 0; label < set.free_phases(); ++label) {
        d_cycles.push_back(
            static_cast<float>(set.layout.log_factors(0)[label].imag() / (2 * pi)));
    }
}

decision spectrum_rule::blank() const
{
    decision made(d_set.label_bits, kernels::best_match(d_models));
    for (std::size_t k = 0; d_set.b == b_detection::by_phase && k < d_models.amplitudes();
         ++k) {
        made.fields.emplace_back(d_set.layout.point_bits(k));
    }
    for (const kernels::gaussian_models::constellation& points : d_models.points) {
        made.fields.emplace_back(ceil_log2(points.rings.size()));
        if (points.phases > 1) {
            made.fields.emplace_back(ceil_log2(points.phases));
        }
    }
    return made;
}

double spectrum_rule::calibration_cost() const
{
    const std::size_t size = d_set.layout.order(d_models.joint).size();
    std::size_t points = 0;
    for (const auto& constellation : d_models.points) {
        points += constellation.rings.size() * constellation.phases;
    }
    // With constellations, the eigenvalues are compared under every hypothesis, but the
    // points only under a few.
    return static_cast<double>(d_set.length() * (1 + d_models.roots) + 4 * points) +
           static_cast<double>(d_set.all.size() * (size * size + 8)) / 4;
}

void spectrum_rule::decide(const measured_tile& tile, decision& out) const
{
    kernels::match_hypotheses(d_models,
                              tile.roots.data(),
                              tile.count,
                              nullptr,
                              out.fields[0].costs.data(),
                              out.match);
    out.fields[0].best = out.match.winner;
    out.fields[0].run_costs =
        out.match.run_costs.empty() ? nullptr : out.match.run_costs.data();
    auto field = out.fields.begin() + 1;
    for (std::size_t k = 0; d_set.b == b_detection::by_phase && field != out.fields.end();
         ++k, ++field) {
        kernels::phase_costs(out.match.phase_cycles[k],
                             out.match.phase_precision[k],
                             d_cycles,
                             tile.count,
                             field->costs.data(),
                             field->best);
    }
    for (kernels::best_match::point_match& point : out.match.points) {
        field->costs.swap(point.ring_costs);
        field++->best = point.ring;
        if (point.phase_costs.size() > 1) {
            field->costs.swap(point.phase_costs);
            field++->best = point.phase;
        }
    }
    for (std::size_t lane = 0; lane < tile.count; ++lane) {
        out.erased[lane] = !tile.has_spectrum(lane);
    }
}

} // namespace gr::nfdm
