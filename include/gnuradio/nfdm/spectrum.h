// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>
#include <optional>
#include <string>

/*!
 * \file
 * The forward nonlinear Fourier transform of one sampled pulse, in double precision.
 *
 * Each sample stands for a cell of width dt, and the pulse is zero outside those cells.
 * For smooth pulses the error falls as dt^6.
 *
 * With two polarisations, x and y are interleaved for each sample of q, each b and each
 * Q_d.
 */

namespace gr::nfdm {

//! The discrete spectrum of a pulse.
struct spectrum {
    //! The eigenvalues, in the order of the guesses or else by rising imaginary part. A
    //! multiple one is repeated.
    cvector eigenvalues;
    //! The norming constants.
    cvector b;
    //! The residues b / a', which are NaN at a multiple eigenvalue.
    cvector qd;
    //! Describes any part of the pulse that the spectrum does not account for, and is
    //! otherwise empty.
    nfdm::diagnostic diagnostic{};
    //! The values of ln b, which stay finite when a pulse far from t = 0 makes b
    //! overflow.
    cvector log_b{};
    //! The values of ln Q_d, which also stay finite.
    cvector log_qd{};
    //! An estimate of each eigenvalue's numerical error, due to the grid and the method.
    std::vector<double> errors{};
    std::size_t polarisations = 1;

    //! Whether every eigenvalue that was counted or guessed has been found.
    bool complete() const
    {
        return diagnostic.message.empty() || diagnostic.code == "field_at_window_ends" ||
               diagnostic.code == "multiple_eigenvalue";
    }
};

//! A search without a guess takes at most this many samples, which bounds its memory, and
//! this many eigenvalues, which bounds its time to minutes.
constexpr std::size_t most_searched_samples = 131072;
constexpr std::size_t most_eigenvalues = 32768;

struct spectrum_options {
    //! Eigenvalues with a smaller Im lambda are left out. The default is 0.02 divided by
    //! the length of the time window.
    std::optional<double> min_height;
    //! Collocation pads the window with zeros to this multiple of its length. A value of
    //! 1 gives the method of Garcia and Aref (ECOC 2018).
    int padding = 2;
    //! The number of polarisations in q. Collocation supports only one.
    std::size_t polarisations = 1;
};

/*!
 * Computes the eigenvalues of a pulse, with their b and Q_d.
 *
 * \param method "search" counts the eigenvalues and finds them all, and "newton" refines
 * `guess`. "collocation" finds roots in one of these two ways, and returns the
 * corresponding eigenvalues of the Fourier collocation matrix.
 */
NFDM_API spectrum discrete_spectrum(const grid& g,
                                    const cvector& q,
                                    const std::string& method = "search",
                                    const std::optional<cvector>& guess = std::nullopt,
                                    const spectrum_options& options = {});

/*!
 * Computes a(xi) and b(xi), for real xi within the grid's band of +-pi / (2 dt). For many
 * xi, the time grows only as n log n.
 * \param focusing false gives the transform for normal dispersion, which has no
 * eigenvalues
 */
NFDM_API std::pair<cvector, cvector> continuous_spectrum(const grid& g,
                                                         const cvector& q,
                                                         const std::vector<double>& xi,
                                                         std::size_t polarisations = 1,
                                                         bool focusing = true);

/*!
 * Computes the main spectrum of a periodic signal in one polarisation: the points above
 * the real axis where half the trace of one period's transfer matrix is +1 or -1. They
 * are sorted by rising Im lambda, and a double point is repeated. \param q one period,
 * whose length is the count of samples times dt \param min_height as in spectrum_options
 */
NFDM_API cvector main_spectrum(const grid& g,
                               const cvector& q,
                               std::optional<double> min_height = std::nullopt);

//! Warns if the field does not vanish at the ends of the window, because of a background
//! or a tail that is cut off. discrete_spectrum() includes this check.
NFDM_API diagnostic edge_diagnostic(const grid& g,
                                    const cvector& q,
                                    std::size_t polarisations = 1);

//! The terms of the nonlinear Parseval relation: total = discrete + continuous.
struct energies {
    double total;      //!< Int |q|^2 dt
    double discrete;   //!< 4 Sum Im lambda_k
    double continuous; //!< 1/pi Int |ln |a|^2| dxi
};

//! Computes the terms of the nonlinear Parseval relation. A missing or spurious
//! eigenvalue unbalances them by 4 Im lambda.
NFDM_API energies energy_balance(const grid& g,
                                 const cvector& q,
                                 const cvector& eigenvalues,
                                 std::size_t polarisations = 1,
                                 bool focusing = true);

/*!
 * Computes the eigenvalues of `runs` noisy copies of q, for Monte Carlo analysis. Each
 * row holds one run, whose search starts from the `eigenvalues` of the clean pulse. An
 * eigenvalue that the noise destroys is NaN.
 *
 * \param method "newton" or "collocation"
 */
NFDM_API matrix<cdouble> noisy_eigenvalues(const grid& g,
                                           const cvector& q,
                                           const cvector& eigenvalues,
                                           double noise_variance,
                                           std::int64_t runs,
                                           std::uint64_t seed = 0,
                                           const std::string& method = "newton",
                                           const spectrum_options& options = {});

} // namespace gr::nfdm
