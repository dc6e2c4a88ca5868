// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/decision_rule.h"

namespace gr::nfdm {

//! The decision rule that picks the likeliest hypothesis under a set of Gaussian models
//! of the discrete spectrum. Garcia and Aref's rule gives each symbol its own covariance,
//! and the minimum-distance rule gives all the same.
class spectrum_rule : public decision_rule
{
public:
    //! \param gaussian_match see decision::gaussian_match
    spectrum_rule(const hypothesis_set& set,
                  const kernels::gaussian_models& models,
                  bool gaussian_match = false)
        : d_set(set),
          d_models(models),
          d_gaussian_match(gaussian_match)
    {
        for (std::uint32_t label = 0; label < set.free_phases(); ++label) {
            d_cycles.push_back(
                static_cast<float>(set.layout.log_factors(0)[label].imag() / (2 * pi)));
        }
    }

    input needs() const override
    {
        return d_models.joint ? input::eigenvalues_and_b : input::eigenvalues;
    }

    decision blank() const override
    {
        decision made(d_set.label_bits, d_set.layout.bits(), d_models);
        made.gaussian_match = d_gaussian_match;
        for (std::size_t k = 0; d_models.free_phases > 1 && k < d_models.amplitudes();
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

    double calibration_cost() const override
    {
        const std::size_t size = d_set.layout.order(d_models.joint).size();
        std::size_t points = 0;
        for (const auto& constellation : d_models.points) {
            points += constellation.rings.size() * constellation.phases;
        }
        // With constellations, the eigenvalues are compared under every hypothesis, but
        // the points only under a few.
        return static_cast<double>(d_set.length() * (1 + d_models.roots) + 4 * points) +
               static_cast<double>(d_set.all.size() * (size * size + 8)) / 4;
    }

    void decide(const measured_tile& tile, decision& out) const override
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
        for (std::size_t k = 0; d_models.free_phases > 1 && field != out.fields.end();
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

private:
    const hypothesis_set& d_set;
    const kernels::gaussian_models& d_models;
    bool d_gaussian_match;
    std::vector<float> d_cycles; //!< the phase of each PSK label, in cycles
};

} // namespace gr::nfdm
