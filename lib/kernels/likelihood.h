// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"

#include <vector>

namespace gr::nfdm::kernels {

/*!
 * Gaussian models of the spectrum, one for each hypothesis.
 *
 * Coordinates run xi_1, eta_1, xi_2, eta_2 and so on; a joint model goes on with all
 * ln|b| and then all arg b. With the Cholesky factor, each coordinate is predicted from
 * those before it. That gives the distance term by term, the likeliest root for each
 * eigenvalue, and a prediction of each phase before it is wrapped and sliced.
 */
struct gaussian_models {
    struct hypothesis {
        std::size_t roots = 0;
        std::vector<float> mean;
        //! The lower triangle row by row, with the diagonal inverted.
        std::vector<float> factor;
        float log_determinant = 0;
    };

    std::vector<hypothesis> hypotheses;
    std::size_t roots = 0; //!< the most that a hypothesis has
    bool joint = false;
    unsigned free_phases = 1; //!< each phase may also take these many equal turns
    float precision = 1;      //!< multiplies every distance
    float stray_cost = 0;     //!< for a root that a hypothesis lacks, per unit of height
};

//! The winning hypothesis of each pulse of a tile.
struct verdict {
    explicit verdict(std::size_t roots)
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
void judge(const gaussian_models& models,
           const root_rows* roots,
           std::size_t count,
           const row* imposed,
           row* costs,
           verdict& out);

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

//! The costs of the `order` Gray labels of one phase.
void phase_costs(const row& turns,
                 const row& precision,
                 unsigned order,
                 std::size_t count,
                 row* costs);

} // namespace gr::nfdm::kernels
