// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/covariance.h>

#include "nft/extrapolator.h"
#include "support/numbers.h"
#include "support/require.h"

// This file computes the first-order covariance of a discrete spectrum in additive noise,
// for a multi-soliton or for any sampled pulse.

namespace gr::nfdm {
namespace {

/*!
 * Checks the given eigenvalues, and moves them to the roots of a(lambda) on q's own grid
 * where those differ. The roots are offset from the true eigenvalues by the
 * discretisation error, which on a coarse grid far exceeds the rounding of a value that a
 * user has typed.
 */
cvector
roots_near(const grid& g, const cvector& q, const scatterer& pulse, cvector eigenvalues)
{
    // This tolerance is relative to Im lambda. A variance changes by twice as much.
    constexpr double rounding = 0.02;
    const auto values = pulse.a(eigenvalues);
    std::vector<std::optional<extrapolator::root>> refined;
    for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
        cdouble& given = eigenvalues[k];
        if (std::abs(values[k].a / values[k].slope) < rounding * given.imag()) {
            continue;
        }
        if (refined.empty()) {
            refined = extrapolator(g, q, pulse.polarisations())
                          .refine(newton(pulse, eigenvalues));
        }
        if (!refined[k] || std::abs(refined[k]->eigenvalue() - given) >
                               rounding * given.imag() + refined[k]->error()) {
            refuse("eigenvalues[{}] is {}, which is not an eigenvalue of q",
                   k,
                   to_text(given));
        }
        given = refined[k]->coarse;
    }
    return eigenvalues;
}

} // namespace

matrix<double> covariance(const grid& g,
                          const cvector& eigenvalues,
                          const cvector& b,
                          double noise_variance,
                          bool joint,
                          const std::vector<double>& noise_spectrum,
                          std::size_t polarisations)
{
    require_noise_variance(noise_variance);
    const multisoliton spectrum(eigenvalues, b, polarisations);
    require_affordable(g, spectrum.size());
    return with_unused_b(
        sensitivity(g, spectrum, joint).covariance(noise_variance, noise_spectrum),
        spectrum);
}

matrix<double> pulse_covariance(const grid& g,
                                const cvector& q,
                                const cvector& eigenvalues,
                                double noise_variance,
                                bool joint,
                                const std::vector<double>& noise_spectrum,
                                std::size_t polarisations)
{
    require_noise_variance(noise_variance);
    require_eigenvalues(eigenvalues);
    require_affordable(g, eigenvalues.size());
    const scatterer pulse(g, q, polarisations);
    const multisoliton own = pulse.spectrum_at(roots_near(g, q, pulse, eigenvalues));
    return with_unused_b(sensitivity::of_pulse(pulse, own, joint)
                             .covariance(noise_variance, noise_spectrum),
                         own);
}

} // namespace gr::nfdm
