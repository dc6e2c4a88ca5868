// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/impairment_fit.h"

#include "burst/rotate.h"

#include <Eigen/Cholesky>

namespace gr::nfdm {

impairment_fit::impairment_fit(std::size_t longest)
{
    d_terms.fill(std::vector<cfloat>(longest));
    restart();
}

void impairment_fit::restart()
{
    d_information.setZero();
    d_gradient.setZero();
    d_samples = 0;
}

void impairment_fit::add(const cfloat* restored,
                         const cfloat* sent,
                         std::size_t count,
                         const place& at)
{
    auto& [dc, receiver, transmitter] = d_terms;
    std::fill_n(dc.data(), count, cfloat(1));
    rotate(dc.data(), dc.data(), count, -at.carrier, -at.carrier_rate, 1 / at.gain);
    std::copy_n(sent, count, transmitter.data());
    kernels::unmix(transmitter.data(), count, true, 0, 0);
    rotate(transmitter.data(),
           receiver.data(),
           count,
           -2 * at.carrier,
           -2 * at.carrier_rate);
    rotate(transmitter.data(),
           transmitter.data(),
           count,
           -2 * at.offset,
           -2 * at.offset_rate);

    const auto inner = [count](const cfloat* a, const cfloat* b) {
        return cdouble(kernels::overlap(a, b, count));
    };
    const double energy = std::max(inner(sent, sent).real(), 1e-30);
    const cdouble gain = inner(sent, restored) / energy;
    std::array<cdouble, 3> along{};
    for (Eigen::Index r = 0; r < 3; ++r) {
        along[r] = inner(d_terms[r].data(), sent);
        d_gradient[r] += inner(d_terms[r].data(), restored) - along[r] * gain;
        for (Eigen::Index c = 0; c <= r; ++c) {
            d_information(r, c) += inner(d_terms[r].data(), d_terms[c].data()) -
                                   along[r] * std::conj(along[c]) / energy;
            d_information(c, r) = std::conj(d_information(r, c));
        }
    }
    d_samples += static_cast<double>(count);
}

impairment_fit::leaks
impairment_fit::solve(double noise_variance, bool images, std::size_t pulse) const
{
    if (!(d_information(0, 0).real() > 0)) {
        return {};
    }
    const auto explained = [&](const Eigen::Vector3cd& step) {
        return step.dot(d_gradient).real();
    };
    Eigen::Vector3cd step(d_gradient[0] / d_information(0, 0), 0, 0);

    // Without a frequency error the two images are one, and a prior shares it between
    // them.
    constexpr double usual_image = 0.05;
    Eigen::Matrix3cd regular = d_information;
    regular.diagonal().tail<2>().array() +=
        noise_variance / (usual_image * usual_image) + 1e-4 * d_information(1, 1).real();
    const Eigen::Vector3cd all = regular.llt().solve(d_gradient);
    if (images || explained(all) - explained(step) > significance * noise_variance) {
        step = all;
    }
    if (!step.allFinite()) {
        return {};
    }
    return { step[0],
             step[1],
             step[2],
             explained(step) * static_cast<double>(pulse) / d_samples >
                 disturbing * noise_variance };
}

} // namespace gr::nfdm
