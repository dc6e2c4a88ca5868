// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/crowded_solitons.h"
#include "nft/darboux.h"
#include "nft/many_pulses.h"
#include "support/require.h"

#include <gnuradio/nfdm/soliton.h>

// This file synthesises many pulses.

namespace gr::nfdm {
namespace {

//! The single-precision kernel's error, relative to the amplitude, if no digits are lost.
constexpr double single_synthesis_error = 2e-6;

//! Synthesises a multi-soliton on the vector kernel, if that is accurate enough.
template <class Real>
bool sample_directly(const grid& g,
                     const multisoliton& spectrum,
                     double accuracy,
                     std::complex<Real>* out)
{
    const darboux transform(spectrum);
    const double lost = std::pow(10, most_digits_lost(spectrum.eigenvalues));
    const bool exact =
        std::is_same_v<Real, float>
            ? single_synthesis_error * lost * discrete_energy(spectrum.eigenvalues) / 2 <
                  accuracy
            : !is_crowded(spectrum.eigenvalues);
    if (!exact || !transform.can_sample(g)) {
        return false;
    }
    transform.sample(g, nullptr, out);
    return true;
}

} // namespace

void synthesize(const grid& g,
                const matrix<cdouble>& eigenvalues,
                const matrix<cdouble>& b,
                std::variant<cfloat*, cdouble*> out,
                const array_options& options,
                const continuous_part* continuous,
                bool residues)
{
    const std::size_t each = options.polarisations;
    const std::size_t length = g.samples() * each;
    tile_loop loop(eigenvalues.rows(), length, options);
    require_b_rows(eigenvalues, b, each);
    const std::size_t points = continuous != nullptr ? continuous->xi.size() * each : 0;
    if (continuous != nullptr &&
        continuous->values.size() != eigenvalues.rows() * points) {
        refuse("the continuous spectrum has {} xi and {} values, but needs {} values",
               continuous->xi.size(),
               continuous->values.size(),
               eigenvalues.rows() * points);
    }
    const auto make = [&](std::size_t row, auto* q) {
        const std::vector<std::size_t> columns = present_columns(eigenvalues, row);
        const cvector lambda = at_columns(eigenvalues, row, columns);
        cvector own_b = at_columns(b, row, columns, each);
        if (continuous != nullptr) {
            const cdouble* values = continuous->values.data() + row * points;
            const synthesis made = synthesize(g,
                                              lambda,
                                              own_b,
                                              { continuous->xi,
                                                { values, values + points },
                                                continuous->reflection,
                                                each,
                                                continuous->focusing },
                                              residues);
            std::copy(made.q.begin(), made.q.end(), q);
            return made.diagnostic;
        }
        if (residues) {
            own_b = b_from_qd(lambda, own_b, each);
        }
        const multisoliton spectrum(lambda, own_b, each);
        if (!sample_directly(g, spectrum, options.accuracy, q)) {
            const cvector exact = synthesize(g, lambda, own_b, each);
            std::copy(exact.begin(), exact.end(), q);
        }
        const auto [first, last] = spectrum.extent(cut_off_share / 2);
        return first > g.t_min() && last < g.t_max()
                   ? diagnostic()
                   : synthesis_diagnostic(g, lambda, own_b, { q, q + length });
    };
    loop.run([&](std::size_t row) {
        loop.warn(row,
                  std::visit([&](auto* first) { return make(row, first + row * length); },
                             out));
    });
}

} // namespace gr::nfdm
