// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/impairment_fit.h"

#include "dsp/rotate.h"
#include "recovery/skew.h"
#include "support/linear_algebra.h"

namespace gr::nfdm {

impairment_fit::impairment_fit(std::size_t longest,
                               std::size_t polarisations,
                               iq_term term)
    : d_polarisations(static_cast<Eigen::Index>(polarisations)),
      d_term(term),
      d_information(3 * d_polarisations, 3 * d_polarisations),
      d_gradient(3 * d_polarisations),
      d_terms(3 * polarisations, longest * polarisations),
      d_ones(longest, 1)
{
    restart();
}

void impairment_fit::restart()
{
    d_information.setZero();
    d_gradient.setZero();
    d_samples = 0;
}

void impairment_fit::make_terms(const planar_run& sent, const place& at)
{
    const std::size_t each = sent.polarisations;
    const std::size_t count = sent.count;
    // This makes the image that a mixer with this phase and frequency adds to x.
    const auto mirror = [&](const cfloat* x, cfloat* out, double phase, double rate) {
        const double turns = d_term == iq_term::image ? 2 : 1;
        rotate(x, out, count, -turns * phase, -turns * rate, 1, { true, 0 });
        if (d_term == iq_term::skew) {
            with_derivative(
                out, count, [](cfloat /*here*/, cfloat slope) { return slope; });
            rotate(out, out, count, -phase, -rate);
        }
    };
    for (std::size_t c = 0; c < each; ++c) {
        // Each regressor starts as its contribution to its own channel or polarisation.
        const auto term = [&](std::size_t kind) {
            std::fill_n(&d_terms(kind * each + c, (each - 1 - c) * count),
                        (each - 1) * count,
                        cfloat());
            return &d_terms(kind * each + c, c * count);
        };
        cfloat* dc = term(0);
        rotate(d_ones.data(), dc, count, -at.carrier, -at.carrier_rate, 1 / at.gain);

        cfloat* receiver = term(1);
        const std::array weights{ cfloat(at.axes.rows[c][0]),
                                  cfloat(at.axes.rows[c][1]) };
        for (std::size_t n = 0; each > 1 && n < count; ++n) {
            receiver[n] =
                product(weights[0], sent[0][n]) + product(weights[1], sent[1][n]);
        }
        mirror(each > 1 ? receiver : sent[0], receiver, at.carrier, at.carrier_rate);

        mirror(sent[c], term(2), at.offset, at.offset_rate);
    }
    for (std::size_t r = 0; each > 1 && r < 2 * each; ++r) {
        kernels::mix(at.axes.inverse(), &d_terms(r, 0), &d_terms(r, count), count);
    }
}

void impairment_fit::add(const planar_run& restored,
                         const planar_run& sent,
                         const place& at,
                         bool continued)
{
    make_terms(sent, at);
    const auto term = [&](Eigen::Index r) {
        return planar_run{ &d_terms(r, 0), sent.count, sent.polarisations };
    };
    d_segment.energy += overlap(sent, sent).real();
    d_segment.restored += overlap(sent, restored);
    for (Eigen::Index r = 0; r < d_gradient.size(); ++r) {
        d_segment.along[r] += overlap(term(r), sent);
        d_gradient[r] += overlap(term(r), restored);
        for (Eigen::Index c = 0; c <= r; ++c) {
            d_information(r, c) += overlap(term(r), term(c));
        }
    }
    d_samples += static_cast<double>(sent.count);
    if (!continued) {
        end_segment();
    }
}

void impairment_fit::end_segment()
{
    const double energy = std::max(d_segment.energy, 1e-30);
    for (Eigen::Index r = 0; r < d_gradient.size(); ++r) {
        d_gradient[r] -= d_segment.along[r] * d_segment.restored / energy;
        for (Eigen::Index c = 0; c <= r; ++c) {
            d_information(r, c) -=
                d_segment.along[r] * std::conj(d_segment.along[c]) / energy;
            d_information(c, r) = std::conj(d_information(r, c));
        }
    }
    d_segment = {};
}

//! The complex system is solved as a real one of twice the size.
impairment_fit::column impairment_fit::best_step(const square& information,
                                                 Eigen::Index count) const
{
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * most, 2 * most> parts(
        2 * count, 2 * count);
    for (Eigen::Index r = 0; r < count; ++r) {
        for (Eigen::Index c = 0; c < count; ++c) {
            parts(2 * r, 2 * c) = parts(2 * r + 1, 2 * c + 1) = information(r, c).real();
            parts(2 * r + 1, 2 * c) = information(r, c).imag();
            parts(2 * r, 2 * c + 1) = -information(r, c).imag();
        }
    }
    cholesky(parts);
    column step = column::Zero(d_gradient.size());
    std::copy_n(d_gradient.data(), count, step.data());
    solve_factored(parts,
                   Eigen::Map<Eigen::MatrixXd>(
                       reinterpret_cast<double*>(step.data()), 2 * count, 1));
    return step;
}

impairment_fit::estimate
impairment_fit::solve(double noise_variance, bool images, std::size_t pulse) const
{
    if (!(d_information(0, 0).real() > 0)) {
        return {};
    }
    const auto explained = [&](const column& step) {
        return step.dot(d_gradient).real();
    };
    const Eigen::Index each = d_polarisations;
    column step = best_step(d_information, each);

    // Without a frequency error the two images are indistinguishable, and a prior divides
    // the total between them.
    const double usual_image = d_term == iq_term::image ? 0.05 : 0.5;
    square regular = d_information;
    regular.diagonal().tail(2 * each).array() +=
        noise_variance / (usual_image * usual_image) +
        1e-4 * d_information(each, each).real();
    const column all = best_step(regular, d_gradient.size());
    if (images ||
        explained(all) - explained(step) > significance[each - 1] * noise_variance) {
        step = all;
    }
    if (!step.allFinite()) {
        return {};
    }
    const auto of_kind = [&](Eigen::Index kind) {
        return jones{ step[kind * each], each > 1 ? step[kind * each + 1] : 0 };
    };
    return { of_kind(0),
             of_kind(1),
             of_kind(2),
             explained(step) * static_cast<double>(pulse) / d_samples >
                 disturbing * noise_variance };
}

} // namespace gr::nfdm
