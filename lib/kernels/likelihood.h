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

    //! One point of a constellation on b.
    struct point {
        float log_radius;             //!< added to ln|b|
        float turns;                  //!< and to arg b
        std::array<float, 2> weights; //!< multiply their inverse variances
        float log_determinant;        //!< what that adds
    };

    /*!
     * Lower bounds of all distances, each linear in a few features of the roots: their
     * whitened eigenvalues, the squared length of that, and each listed phase's cosine
     * and sine.
     */
    struct screen {
        static constexpr std::size_t max_features = 36;
        //! Hypotheses go in runs, so that no sum waits for another, and far ones are
        //! passed over together.
        static constexpr std::size_t run = 8;
        //! A hypothesis that is bound to lie this far behind the best keeps its bound as
        //! its cost. It has under 1e-7 of the best one's probability, and its LLRs
        //! pass 16.
        static constexpr float margin = 32;

        std::vector<float> centre;   //!< the mean eigenvalues, in order()
        std::vector<float> whitener; //!< the lower triangle, row by row
        std::size_t phases = 0;
        //! For each run: its ln det, its constants, and its weights of each feature.
        std::vector<float> weights;

        std::size_t features() const { return centre.size() + 1 + 2 * phases; }
    };

    coordinates order(const hypothesis& h) const
    {
        return coordinates(h.roots, joint, polarisations).paired(!points.empty());
    }
    std::size_t amplitudes() const { return roots * polarisations; }

    std::vector<hypothesis> hypotheses;
    screen bounds; //!< empty where all hypotheses are worked out
    //! If not empty, each b takes one of its points, each decided given those before it.
    std::vector<std::vector<point>> points;
    std::size_t roots = 0; //!< the most that a hypothesis has
    std::size_t least_roots = 0;
    std::size_t polarisations = 1;
    bool joint = false;
    bool relative_phases = false; //!< each arg b counts from the first, which is left out
    unsigned free_phases = 1;     //!< each phase may also take these many equal turns
    float precision = 1;          //!< multiplies every distance
    float stray_cost = 0; //!< for a root that a hypothesis lacks, per unit of height
};

//! The winning hypothesis of each pulse of a tile.
struct best_match {
    explicit best_match(const gaussian_models& models);

    row winner{};
    row distance{};                 //!< its squared Mahalanobis distance
    std::vector<root_rows> matched; //!< the roots in the order of its eigenvalues
    std::vector<row> sources;       //!< the place of each of those among the roots, or -1
    std::vector<row> phase_turns;   //!< each phase less its prediction, in turns
    std::vector<row> phase_precision; //!< the inverse variance of that
    std::vector<row> points;          //!< the label of the point on each b
    //! The least cost of each point of each b, over the hypotheses.
    std::vector<std::vector<row>> point_costs;
    std::vector<std::vector<row>> scratch; //!< the same, under one of them
    std::vector<row> candidate;            //!< room for a mean and a factor in each lane
};

/*!
 * Finds the hypothesis of least distance + ln det.
 * \param imposed if not null, the winners; only their details are worked out
 * \param costs receives distance + ln det for each hypothesis, or a bound of it, unless
 * winners are imposed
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
