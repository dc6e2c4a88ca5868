// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_fitter.h"

namespace gr::nfdm {

carrier_fitter::carrier_fitter(const carrier_model& expected)
    : d_expected(expected),
      d_values(expected.plan.width() * expected.plan.points()),
      d_unweighted(2 * expected.points()),
      d_moves(d_unweighted),
      d_spectra{ expected.plan.width(), d_values, d_values, {} }
{
    const kernels::continuous_plan& plan = expected.plan;
    const std::size_t rank =
        std::max(expected.shapes.most_rank, expected.projector.most_rank);
    std::size_t rows = std::max({ plan.scratch_rows(),
                                  kernels::refinement_rows(plan.points()),
                                  plan.width() * rank });
    std::size_t values = 0;
    for (const kernels::carrier_group& group : expected.groups) {
        rows = std::max(rows, group.scratch_rows(expected.weighting, plan.width()));
        if (expected.weighting == kernels::weighting::by_covariance) {
            rows = std::max(rows, plan.covariance_scratch_rows(group.shapes.cols()));
            values = std::max(values, plan.width() * group.shapes.cols());
        }
    }
    d_scratch.resize(rows);
    d_spectra.covariance.resize(values * (values + 1) / 2);
}

void carrier_fitter::multiply(const kernels::compressed_matrix& matrix,
                              const std::vector<kernels::row>& in,
                              std::vector<kernels::row>& out)
{
    kernels::multiply_compressed(
        matrix, in.data(), d_spectra.width, d_count, d_scratch.data(), out.data());
}

void carrier_fitter::measure(const cfloat* x, std::size_t count)
{
    d_pulses = x;
    d_count = count;
    kernels::measure_continuous(
        d_expected.plan, x, count, d_scratch.data(), d_values.data(), d_usable, nullptr);
    multiply(d_expected.projector, d_values, d_unweighted);
    multiply(d_expected.shapes, d_unweighted, d_spectra.fitted);
    kernels::take_residual(d_values.data(),
                           d_spectra.fitted.data(),
                           d_values.size(),
                           count,
                           d_spectra.residual.data(),
                           d_squares);
}

void carrier_fitter::fit(kernels::weighting how,
                         const kernels::refinement& factors,
                         fitted_tile& out)
{
    using kernels::weighting;
    const std::size_t each = d_expected.sent.polarisations();
    if (how == weighting::refined) {
        // The measured values are no longer needed, so the correction takes their place.
        kernels::refine_spectrum(d_expected.windows,
                                 factors,
                                 d_spectra.fitted.data(),
                                 d_spectra.residual.data(),
                                 each,
                                 d_count,
                                 d_scratch.data(),
                                 d_values.data());
        multiply(d_expected.projector, d_values, d_moves);
    }
    for (std::size_t n = 0; n < out.points.size(); ++n) {
        kernels::point_rows& point = out.points[n];
        point.re = d_unweighted[2 * n];
        point.im = d_unweighted[2 * n + 1];
        for (std::size_t lane = 0;
             how == weighting::refined && lane < kernels::tile_pulses;
             ++lane) {
            point.re[lane] += d_moves[2 * n][lane];
            point.im[lane] += d_moves[2 * n + 1][lane];
        }
        point.re_variance.fill(d_expected.unweighted_variances[n / each]);
        point.im_variance = point.re_variance;
        point.cross.fill(0);
    }
    out.usable = d_usable;
    out.residual = d_squares;
    if (how == weighting::by_size || how == weighting::by_covariance) {
        out.residual.fill(0);
        for (const kernels::carrier_group& group : d_expected.groups) {
            if (how == weighting::by_covariance) {
                kernels::continuous_covariance(d_expected.plan,
                                               d_pulses,
                                               d_count,
                                               group.first_value,
                                               group.shapes.cols(),
                                               d_scratch.data(),
                                               d_spectra.covariance.data());
            }
            kernels::fit_group(group,
                               d_spectra,
                               how,
                               d_count,
                               d_scratch.data(),
                               out.points.data(),
                               out.residual);
        }
    }
    for (float& residual : out.residual) {
        residual /= static_cast<float>(d_expected.residual_freedom() *
                                       d_expected.value_variance());
    }
}

} // namespace gr::nfdm
