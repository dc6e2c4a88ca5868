// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/impairment_fit.h"

#include "burst/rotate.h"
#include "support/in_band_power.h"

#include <Eigen/Cholesky>

#include <volk/volk.h>

namespace gr::nfdm {
namespace {

enum term : std::uint8_t { sent_term, slope_term, dc_term, error_term };
enum unknown : std::uint8_t { gain, phase, rate, delay, clock, dc_real, dc_imag };

using square = Eigen::Matrix<double, 7, 7>;
using column = Eigen::Matrix<double, 7, 1>;

//! Sum a* b
cdouble
inner(const volk::vector<cfloat>& a, const volk::vector<cfloat>& b, std::size_t count)
{
    cfloat sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, b.data(), a.data(), count);
    return sum;
}

} // namespace

impairment_fit::impairment_fit(std::size_t longest)
{
    d_terms.fill(volk::vector<cfloat>(longest));
}

impairment_fit::comparison impairment_fit::compare(const cfloat* restored,
                                                   const cfloat* sent,
                                                   std::size_t count,
                                                   std::size_t first,
                                                   const impairments& radio)
{
    d_count = count;
    d_time = static_cast<double>(first) + static_cast<double>(count - 1) / 2;
    std::copy_n(sent, count, d_terms[sent_term].data());
    cfloat* slope = d_terms[slope_term].data();
    slope[0] = slope[count - 1] = 0;
    for (std::size_t n = 1; n + 1 < count; ++n) {
        slope[n] = (sent[n + 1] - sent[n - 1]) * 0.5F;
    }
    cfloat* dc = d_terms[dc_term].data();
    std::fill_n(dc, count, cfloat(1));
    rotate(dc,
           dc,
           count,
           -radio.carrier(radio.position(static_cast<double>(first))),
           -radio.rate);
    cfloat* error = d_terms[error_term].data();
    std::transform(restored, restored + count, sent, error, std::minus<>());

    return { inner(d_terms[sent_term], d_terms[sent_term], count).real(),
             inner(d_terms[error_term], d_terms[error_term], count).real(),
             in_band_power(error, sent, count) };
}

void impairment_fit::accept()
{
    // Each unknown adds a complex multiple of one term to the difference.
    const std::array<std::pair<term, cdouble>, unknowns> effects{
        { { sent_term, 1 },
          { sent_term, j },
          { sent_term, j * d_time },
          { slope_term, -1 },
          { slope_term, -d_time },
          { dc_term, 1 },
          { dc_term, j } }
    };
    std::array<std::array<cdouble, 4>, 3> products{};
    for (std::size_t a = 0; a < products.size(); ++a) {
        for (std::size_t b = 0; b < d_terms.size(); ++b) {
            products[a][b] = b < a ? std::conj(products[b][a])
                                   : inner(d_terms[a], d_terms[b], d_count);
        }
    }
    for (std::size_t r = 0; r < unknowns; ++r) {
        const auto& [a, factor] = effects[r];
        d_gradient[r] += (std::conj(factor) * products[a][error_term]).real();
        for (std::size_t c = 0; c < unknowns; ++c) {
            d_information[r * unknowns + c] +=
                (std::conj(factor) * effects[c].second * products[a][effects[c].first])
                    .real();
        }
    }
}

void impairment_fit::apply(impairments& radio)
{
    const Eigen::Map<square> information(d_information.data());
    const column scale = information.diagonal().cwiseSqrt().cwiseInverse();
    const square balanced = scale.asDiagonal() * information * scale.asDiagonal() +
                            1e-12 * square::Identity();
    const column step = scale.cwiseProduct(
        balanced.llt().solve(scale.cwiseProduct(Eigen::Map<column>(d_gradient.data()))));
    d_gradient = {};
    if (!step.allFinite()) {
        return;
    }
    constexpr double max_clock_error = 1e-3;
    radio.dc += cdouble(step[dc_real], step[dc_imag]) * radio.gain;
    radio.gain *= std::clamp(1 + step[gain], 0.5, 2.0);
    radio.phase += step[phase] - step[rate] * radio.delay;
    radio.rate += step[rate];
    radio.delay += std::clamp(step[delay], -32.0, 32.0);
    radio.clock =
        std::clamp(radio.clock + step[clock], -max_clock_error, max_clock_error);
}

void impairment_fit::fade(double factor)
{
    for (double& value : d_information) {
        value = factor > 0 ? value * factor : 0;
    }
}

} // namespace gr::nfdm
