// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/model.h>

//! \file
//! Prediction of error rates and eigenvalue scatter from covariances.

namespace gr::nfdm {

//! A predicted error rate, with any warning about its accuracy.
struct prediction {
    double symbol_error_rate;
    //! Explains why the rate may be wrong by more than a factor of two, and is otherwise
    //! empty.
    nfdm::diagnostic diagnostic{};
};

/*!
 * Computes the symbol error rate from the covariances alone. It combines the pairwise
 * error probabilities of the symbols, each computed by the saddle-point approximation.
 *
 * \param rule "gaussian", "euclidean" or "joint"
 */
NFDM_API prediction union_bound(const modulation& sent,
                                double noise_variance,
                                const std::string& rule = "gaussian",
                                const std::optional<link>& fiber = std::nullopt,
                                const std::optional<model>& trained = std::nullopt);

//! Returns union_bound() where that can be trusted, and otherwise simulates for up to a
//! few seconds. A warning remains if errors are too rare for that, or if a trained model
//! stands for a bench that cannot be simulated.
NFDM_API prediction predict(const modulation& sent,
                            double noise_variance,
                            const std::string& rule = "gaussian",
                            const std::optional<link>& fiber = std::nullopt,
                            const std::optional<model>& trained = std::nullopt);

//! Returns only the error rate of predict().
NFDM_API double predict_error_rate(const modulation& sent,
                                   double noise_variance,
                                   const std::string& rule = "gaussian",
                                   const std::optional<link>& fiber = std::nullopt,
                                   const std::optional<model>& trained = std::nullopt);

//! The mean and covariance that a detector expects for one symbol's eigenvalues. The
//! coordinates are those of covariance.h.
struct eigenvalue_spread {
    cvector eigenvalues;
    //! The covariance without receiver noise.
    matrix<double> fixed;
    //! The covariance that a receiver noise variance of 1 adds.
    matrix<double> receiver;
};

//! Returns the eigenvalue statistics of each symbol. With PSK, they are averaged over the
//! phases.
NFDM_API std::vector<eigenvalue_spread>
eigenvalue_spreads(const alphabet& symbols,
                   const std::optional<link>& fiber = std::nullopt,
                   const std::optional<model>& trained = std::nullopt);

} // namespace gr::nfdm
