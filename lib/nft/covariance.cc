// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/covariance.h>

#include "nft/scatterer.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

matrix<double> scaled(double noise_variance, const matrix<double>& unit)
{
    matrix<double> result(unit.rows(), unit.cols());
    add_scaled(result, noise_variance, unit);
    return result;
}

} // namespace

matrix<double> covariance(const grid& g,
                          const cvector& eigenvalues,
                          const cvector& b,
                          double noise_variance,
                          bool joint,
                          const std::vector<double>& noise_spectrum)
{
    require_noise_variance(noise_variance);
    const multisoliton spectrum(eigenvalues, b);
    require_affordable(g, spectrum.size());
    return scaled(noise_variance,
                  sensitivity(g, spectrum, joint).covariance(noise_spectrum));
}

matrix<double> pulse_covariance(const grid& g,
                                const cvector& q,
                                const cvector& eigenvalues,
                                double noise_variance,
                                bool joint,
                                const std::vector<double>& noise_spectrum)
{
    require_noise_variance(noise_variance);
    require_eigenvalues(eigenvalues);
    require_affordable(g, eigenvalues.size());
    const scatterer pulse(g, q);
    sensitivity rows(eigenvalues.size(), g.samples(), joint);
    for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
        pulse.differentiate(eigenvalues[k], k, rows);
    }
    return scaled(noise_variance, std::move(rows).covariance(noise_spectrum));
}

} // namespace gr::nfdm
