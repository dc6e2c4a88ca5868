// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "support/coordinates.h"

#include <vector>

namespace gr::nfdm::kernels {

/*!
 * Gaussian models of the spectrum, one for each hypothesis.
 *
 * With the Cholesky factor, each coordinate is predicted from
 * those before it in order(). That gives the distance term by term, the likeliest root
 * for each eigenvalue, and a prediction of each phase before it is wrapped and sliced.
 */
struct gaussian_models {
    struct hypothesis {
        std::size_t roots = 0;
        std::vector<float> mean;
        //! The lower triangle row by row, with the diagonal inverted.
        std::vector<float> factor;
        float log_determinant = 0;

        //! Of coordinate i, given those before it.
        float inverse_deviation(std::size_t i) const { return factor[i * (i + 3) / 2]; }
    };

    coordinates order(const hypothesis& h) const
    {
        return coordinates(h.roots, joint).paired();
    }

    std::vector<hypothesis> hypotheses;
    std::size_t roots = 0; //!< the most that a hypothesis has
    bool joint = false;
    bool relative_phases = false; //!< each arg b counts from the first, which is left out
    unsigned free_phases = 1;     //!< each phase may also take these many equal turns
    float precision = 1;          //!< multiplies every distance
    float stray_cost = 0; //!< for a root that a hypothesis lacks, per unit of height
};

//! The winning hypothesis of each pulse of a tile.
struct best_match {
    explicit best_match(std::size_t roots)
        : matched(roots),
          phase_turns(roots),
          phase_precision(roots)
    {
    }

    row winner{};
    row distance{};                   //!< its squared Mahalanobis distance
    std::vector<root_rows> matched;   //!< the roots in the order of its eigenvalues
    std::vector<row> phase_turns;     //!< each phase less its prediction, in turns
    std::vector<row> phase_precision; //!< the inverse variance of that
};

/*!
 * Finds the hypothesis of least distance + ln det.
 * \param imposed if not null, the winners; only their details are worked out
 * \param costs receives distance + ln det for each hypothesis, unless winners are imposed
 */
void match_hypotheses(const gaussian_models& models,
                      const root_rows* roots,
                      std::size_t count,
                      const row* imposed,
                      row* costs,
                      best_match& out);

//! The mean distance over all hypotheses, each weighted by its posterior probability.
void expected_distance(const gaussian_models& models,
                       const row* costs,
                       std::size_t count,
                       row& out);

/*!
 * ln P(1) / P(0) for each bit of a label, most significant first, from the costs
 * (-2 ln likelihood) of all 2^bits labels. The results are finite.
 */
void soft_bits(const row* costs, std::size_t bits, std::size_t count, row* llrs);

//! The cost of each label of one phase, given the turns of each, and the best label.
void phase_costs(const row& turns,
                 const row& precision,
                 const std::vector<float>& labels,
                 std::size_t count,
                 row* costs,
                 row& best);

} // namespace gr::nfdm::kernels
