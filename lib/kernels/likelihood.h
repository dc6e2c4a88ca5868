// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/coordinates.h"
#include "kernels/dispatch.h"
#include "kernels/tile.h"

#include <vector>

/*!
 * \file
 * These kernels compare the measured discrete spectra with a Gaussian model of each
 * symbol, and compute costs and decisions. A cost is -2 ln likelihood, up to a constant.
 */

namespace gr::nfdm::kernels {

/*!
 * Gaussian models of the discrete spectrum, one for each hypothesis.
 *
 * The Cholesky factor of the covariance predicts each coordinate from those before it in
 * order(). This gives the Mahalanobis distance term by term, the likeliest measured root
 * for each eigenvalue, and a prediction of each phase before that phase is wrapped and
 * sliced.
 */
struct gaussian_models {
    struct hypothesis {
        std::size_t roots = 0;
        std::vector<float> mean;
        //! The Cholesky factor's lower triangle, row by row, with the diagonal inverted.
        std::vector<float> factor;
        float log_determinant = 0;

        //! Returns the inverse standard deviation of coordinate i, given those before it.
        float inverse_deviation(std::size_t i) const { return factor[i * (i + 3) / 2]; }
    };

    //! The points of a constellation on b that differ only by equal steps of phase.
    struct ring {
        float log_radius;             //!< added to ln|b|
        float cycles;                 //!< added to arg b by the first point, in cycles
        std::array<float, 2> weights; //!< factors on the inverse variances of both
        float log_determinant;        //!< what those factors add to ln det
    };

    /*!
     * A point's label is the index of its ring, followed by the Gray code of its phase.
     * The two are separate fields of bits, so the work grows with the sum of their
     * counts. Any other constellation has a ring for each point, and a single phase.
     */
    struct constellation {
        std::vector<ring> rings;
        std::uint32_t phases = 1;
    };

    /*!
     * Lower bounds on the distances to all hypotheses, by which unlikely ones are
     * skipped. Each bound is linear in a few features of the measured roots: the whitened
     * eigenvalues, their squared norm, and the cosine and sine of each phase that the
     * hypotheses specify.
     */
    struct screen {
        static constexpr std::size_t max_features = 36;
        //! Hypotheses are processed in runs of this many, so that their sums are
        //! independent and unlikely ones can be skipped together.
        static constexpr std::size_t run = 8;
        //! A hypothesis whose bound exceeds the best cost by this margin keeps the bound
        //! as its cost. Its probability is at most exp(-16), about 1e-7, of the best
        //! one's, so it affects only LLRs near 16 or beyond.
        static constexpr float margin = 32;

        std::vector<float> centre;   //!< the mean eigenvalues, in order()
        std::vector<float> whitener; //!< a lower triangle, row by row
        std::size_t phases = 0;
        //! For each run of hypotheses: their ln det, their constant terms, and their
        //! weights for each feature.
        std::vector<float> weights;

        std::size_t features() const { return centre.size() + 1 + 2 * phases; }
    };

    coordinates order(const hypothesis& h) const
    {
        return coordinates(h.roots, joint, polarisations).paired(!points.empty());
    }
    std::size_t amplitudes() const { return roots * polarisations; }

    std::vector<hypothesis> hypotheses;
    screen bounds; //!< empty if every hypothesis is evaluated in full
    //! The constellation on each b, if there are any. Each b is decided given the
    //! decisions before it.
    std::vector<constellation> points;
    std::size_t roots = 0; //!< the most eigenvalues that a hypothesis has
    std::size_t least_roots = 0;
    std::size_t polarisations = 1;
    bool joint = false;
    //! If set, each arg b is measured relative to the first, which then adds nothing to
    //! the distance.
    bool relative_phases = false;
    //! The PSK order: each phase may differ from its mean by any multiple of 2 pi divided
    //! by this.
    unsigned free_phases = 1;
    float precision = 1; //!< multiplies every distance
    //! The cost, per unit of Im lambda, of a measured root that the hypothesis does not
    //! have.
    float stray_cost = 0;
    float margin = screen::margin; //!< the one in use
};

//! A phase's cost is its least on this many rings, the likeliest ones: the nearest ring
//! and its two neighbours.
constexpr std::size_t near_rings = 3;
//! Each of those rings needs three rows of scratch memory.
constexpr std::size_t ring_scratch_rows = 3 * near_rings;

//! The winning hypothesis of each pulse of a tile.
struct best_match {
    explicit best_match(const gaussian_models& models)
        : matched(models.roots),
          sources(models.roots),
          phase_cycles(models.amplitudes()),
          phase_precision(models.amplitudes()),
          run_costs(models.bounds.weights.empty()
                        ? 0
                        : models.hypotheses.size() / gaussian_models::screen::run)
    {
        for (const gaussian_models::constellation& each : models.points) {
            point_match& match = points.emplace_back();
            match.ring_costs.resize(each.rings.size());
            match.phase_costs.resize(each.phases);
            match.scratch.resize(each.rings.size() + ring_scratch_rows);
        }
        if (!models.points.empty()) {
            candidate.resize(models.hypotheses[0].mean.size() +
                             models.hypotheses[0].factor.size());
        }
    }

    row winner{};
    row distance{}; //!< its squared Mahalanobis distance
    //! The measured roots, in the order of the winner's eigenvalues.
    std::vector<root_rows> matched;
    //! The original index of each matched root, or -1 if the eigenvalue has no root.
    std::vector<row> sources;
    //! Each phase minus its prediction, in cycles.
    std::vector<row> phase_cycles;
    std::vector<row> phase_precision; //!< the inverse variance of each phase

    //! The decision on the constellation of one b.
    struct point_match {
        row ring{};  //!< the winner's ring
        row phase{}; //!< the label of its phase
        //! The cost of each ring and of each phase, whatever the other bits are.
        std::vector<row> ring_costs, phase_costs;
        std::vector<row> scratch; //!< for the results under a single hypothesis
    };
    std::vector<point_match> points;
    row shared_cost{}; //!< what those points add to the cost of every hypothesis

    //! The least cost in each run of screen::run hypotheses. It is empty if the models
    //! have no bounds.
    std::vector<row> run_costs;
    //! Scratch memory for a different mean and Cholesky factor in each lane.
    std::vector<row> candidate;
};

/*!
 * Finds the hypothesis with the least cost, which is the distance plus ln det.
 * \param imposed if not null, the winners are given, and only their details are computed
 * \param costs receives each hypothesis's cost or a lower bound on it, unless the winners
 * are imposed
 */
extern kernel<void(const gaussian_models& models,
                   const root_rows* roots,
                   std::size_t count,
                   const row* imposed,
                   row* costs,
                   best_match& out)>
    match_hypotheses;

//! Computes the cost of each PSK label for one measured phase, and the best label. The
//! measured phase and the labels' phases are in cycles.
extern kernel<void(const row& cycles,
                   const row& precision,
                   const std::vector<float>& labels,
                   std::size_t count,
                   row* costs,
                   row& best)>
    phase_costs;

} // namespace gr::nfdm::kernels
