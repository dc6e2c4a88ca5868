// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/inverse.h>
#include <gnuradio/nfdm/spectrum.h>

#include <map>
#include <variant>

/*!
 * \file
 * The transforms of many pulses at once, and their derivatives. Each pulse is a row, and
 * NaN stands for an eigenvalue that a pulse lacks. An error names its row.
 */

namespace gr::nfdm {

//! Refers to rows of samples in either precision, without copying them.
struct pulse_rows {
    template <class Sample>
    pulse_rows(const Sample* values, std::size_t count, std::size_t values_in_row)
        : first(values),
          rows(count),
          cols(values_in_row)
    {
    }
    template <class Sample>
    pulse_rows(const matrix<Sample>& pulses)
        : pulse_rows(pulses.data(), pulses.rows(), pulses.cols())
    {
    }

    std::variant<const cfloat*, const cdouble*> first;
    std::size_t rows, cols;
};

//! The eigenvalues to start from: one row for all pulses, or one for each.
struct guess_rows : matrix<cdouble> {
    guess_rows(matrix<cdouble> rows) : matrix(std::move(rows)) {}
    guess_rows(const cvector& common) : matrix(1, common.size())
    {
        std::copy(common.begin(), common.end(), data());
    }
};

//! Records which pulses have a warning. Past the first pulses, it keeps one message of
//! each kind.
struct NFDM_API pulse_warnings {
    struct kind {
        diagnostic first;
        std::size_t row; //!< of the first
        std::size_t count;
    };

    void add(std::size_t row, const diagnostic& warning);
    diagnostic of(std::size_t row) const;
    //! Returns one warning of each kind, which says how many pulses have it.
    std::vector<diagnostic> summary() const;

    std::vector<std::uint8_t>
        kind_of; //!< for each row, a place in `kinds` plus one, or 0
    std::vector<kind> kinds{};
    std::map<std::size_t, diagnostic> early{};
};

//! The discrete spectra of many pulses. Column k belongs to guess k, or else the
//! eigenvalues of a row rise in their imaginary part.
struct NFDM_API spectra {
    std::size_t size() const { return eigenvalues.rows(); }
    //! Returns one pulse's spectrum, without its absent eigenvalues.
    spectrum operator[](std::size_t row) const;

    matrix<cdouble> eigenvalues, log_b, log_qd;
    matrix<double> errors;
    std::size_t polarisations = 1;
    pulse_warnings warnings{};
};

/*!
 * Computes discrete_spectrum() of each pulse. If Newton's method loses a guess, a search
 * fills its place.
 *
 * \param threads never affects the result
 * \param accuracy the error that an eigenvalue may have. With the method "newton", each
 * pulse whose grid is fine enough for it goes through the detector's single-precision
 * kernel.
 */
NFDM_API spectra discrete_spectra(const grid& g,
                                  const pulse_rows& pulses,
                                  const std::string& method = "search",
                                  const std::optional<guess_rows>& guess = std::nullopt,
                                  const spectrum_options& options = {},
                                  int threads = 1,
                                  double accuracy = 0);

struct array_options {
    std::size_t polarisations = 1;
    int threads = 1;
    //! The error that a result may have, if single precision is then quicker.
    double accuracy = 0;
    //! If this is not null, it receives the pulses' warnings.
    pulse_warnings* warnings = nullptr;
};

//! Computes continuous_spectrum() of each pulse, into the same row of a and of b.
NFDM_API std::pair<matrix<cdouble>, matrix<cdouble>>
continuous_spectra(const grid& g,
                   const pulse_rows& pulses,
                   const std::vector<double>& xi,
                   const array_options& options = {},
                   bool focusing = true);

/*!
 * Synthesises the pulse of each row of eigenvalues and b.
 * \param out receives a row of samples for each pulse
 * \param continuous if it is not null, its values hold those of each pulse in turn
 * \param residues whether `b` holds the residues Q_d instead
 */
NFDM_API void synthesize(const grid& g,
                         const matrix<cdouble>& eigenvalues,
                         const matrix<cdouble>& b,
                         std::variant<cfloat*, cdouble*> out,
                         const array_options& options = {},
                         const continuous_part* continuous = nullptr,
                         bool residues = false);

/*!
 * Computes d(xi, eta, ln|b|, arg b) / d(Re q, Im q) of any pulses, to about 1e-6.
 * \param eigenvalues those of each pulse, as discrete_spectra() finds them
 * \return the matrix of each pulse in turn. Its rows are the coordinates of covariance.h,
 * and those of an absent eigenvalue are NaN.
 */
NFDM_API matrix<double> spectrum_jacobian(const grid& g,
                                          const pulse_rows& pulses,
                                          const matrix<cdouble>& eigenvalues,
                                          const array_options& options = {});

//! Computes d(Re q, Im q) / d(xi, eta, ln|b|, arg b) of multi-solitons, in the same way.
//! The columns of an absent eigenvalue are zero.
NFDM_API matrix<double> synthesis_jacobian(const grid& g,
                                           const matrix<cdouble>& eigenvalues,
                                           const matrix<cdouble>& b,
                                           const array_options& options = {});

} // namespace gr::nfdm
