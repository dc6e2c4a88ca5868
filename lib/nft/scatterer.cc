// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/scatterer.h"

#include "support/numbers.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

using spinor = sensitivity::spinor;

double size_of(const spinor& v) { return std::norm(v[0]) + std::norm(v[1]); }

//! tan(x) / x, given x^2. Most samples are small, and there a short series is exact.
double tan_over_x(double xx)
{
    if (xx < 2e-3) {
        return 1 + xx * (1. / 3 + xx * (2. / 15 + xx * (17. / 315 + xx * 62. / 2835)));
    }
    return std::tan(std::sqrt(xx)) / std::sqrt(xx);
}

//! The s of a kick through half the angle.
cdouble half_kick(cdouble s) { return s / (1 + std::sqrt(1 + std::norm(s))); }

spinor kicked(const spinor& v, cdouble s)
{
    return { v[0] + s * v[1], v[1] - std::conj(s) * v[0] };
}

} // namespace

struct scatterer::match {
    states left;  //!< phi exp(j lambda t), just before each kick
    states right; //!< psi exp(-j lambda t), just after each kick
    std::size_t at = 0;
    cdouble ratio; //!< of left to right there, in the middle of the kick
};

void scatterer::omitted::add(const kernels::scatter_step& step)
{
    alpha += step.alpha;
    beta += step.beta;
    secant *= std::sqrt(1 + std::norm(step.s));
}

scatterer::scatterer(const grid& g, const cvector& q)
    : d_t_min(g.t_min()),
      d_dt(g.dt()),
      d_steps(q.size())
{
    if (q.size() != g.samples()) {
        refuse("q has {} samples, but the grid has {}", q.size(), g.samples());
    }
    cdouble last = 0;
    for (std::size_t m = 0; m < q.size(); ++m) {
        if (!is_finite(q[m])) {
            refuse("q[{}] is {}, but must be finite", m, to_text(q[m]));
        }
        const cdouble u = q[m] * d_dt;
        if (std::norm(u) > 1.5 * 1.5) { // the kick's tangent has its pole at pi / 2
            refuse("|q| dt is {:.3g} at t = {:g}, but must be below 1.5, and well below "
                   "for accuracy: sample more finely, or check that q and t are in "
                   "normalised units",
                   std::abs(u),
                   time(m));
        }
        d_steps[m] = { u * tan_over_x(std::norm(u)),
                       (std::norm(u) + std::norm(last)) / 12,
                       (std::conj(last) * u).imag() / 12 };
        d_total.add(d_steps[m]);
        last = u;
    }
    if (!(d_total.secant < 1e100)) {
        refuse(
            "q is too strong for its grid: the sum of |q dt|^2 must be below about 400");
    }
}

std::vector<scatterer::coefficients> scatterer::a(const cvector& lambda) const
{
    cvector mu = lambda;
    for (cdouble& value : mu) {
        value *= d_dt;
    }
    const states ends = kernels::scatter(d_steps, mu);
    std::vector<coefficients> result(mu.size());
    for (std::size_t i = 0; i < mu.size(); ++i) {
        const cdouble scale = std::exp(-d_total.phase(mu[i])) / d_total.secant;
        const cdouble a = ends[i].v[0];
        result[i] = { a * scale,
                      j * d_dt * (2.0 * ends[i].d[0] - d_total.alpha * a) * scale };
    }
    return result;
}

std::pair<cvector, cvector> scatterer::a_and_b(const std::vector<double>& xi) const
{
    cvector mu(xi.begin(), xi.end());
    for (cdouble& value : mu) {
        value *= d_dt;
    }
    const states ends = kernels::scatter(d_steps, mu);
    cvector a(xi.size());
    cvector b(xi.size());
    for (std::size_t i = 0; i < xi.size(); ++i) {
        const cdouble scale = std::exp(-d_total.phase(mu[i])) / d_total.secant;
        a[i] = ends[i].v[0] * scale;
        b[i] =
            ends[i].v[1] * scale * std::polar(1.0, -2 * xi[i] * time(d_steps.size() - 1));
    }
    return { a, b };
}

scatterer::match scatterer::match_at(cdouble eigenvalue) const
{
    match found{ kernels::trace(d_steps, eigenvalue * d_dt, false),
                 kernels::trace(d_steps, eigenvalue * d_dt, true),
                 0,
                 {} };
    // The solutions' determinant is the same everywhere, so they are most nearly
    // parallel where the product of their lengths is largest.
    double best = 0;
    for (std::size_t m = 0; m < d_steps.size(); ++m) {
        const double size = size_of(found.left[m].v) * size_of(found.right[m].v);
        if (size > best) {
            best = size;
            found.at = m;
        }
    }
    const cdouble half = half_kick(d_steps[found.at].s);
    const spinor phi = kicked(found.left[found.at].v, half);
    const spinor psi = kicked(found.right[found.at].v, -half);
    found.ratio =
        (phi[0] * std::conj(psi[0]) + phi[1] * std::conj(psi[1])) / size_of(psi);
    return found;
}

cdouble scatterer::log_b(cdouble eigenvalue) const
{
    const match found = match_at(eigenvalue);
    omitted left;
    for (std::size_t m = 0; m <= found.at; ++m) {
        left.add(d_steps[m]);
    }
    // The kick at the matching point is shared equally, so its secant cancels.
    const double shared = std::sqrt(1 + std::norm(d_steps[found.at].s));
    const cdouble mu = eigenvalue * d_dt;
    return std::log(found.ratio * (d_total.secant / left.secant) *
                    (shared / left.secant)) +
           d_total.phase(mu) - 2.0 * left.phase(mu) -
           2.0 * j * eigenvalue * time(found.at);
}

std::vector<spinor> scatterer::eigenfunction(cdouble eigenvalue) const
{
    const match found = match_at(eigenvalue);
    std::vector<spinor> v(d_steps.size());
    // Outwards from the matching point, undoing each solution's omitted factors.
    const auto follow = [&](const states& side, std::ptrdiff_t direction, cdouble scale) {
        const cdouble decay = std::exp(j * eigenvalue * d_dt);
        for (std::size_t m = found.at; m < v.size(); m += direction) {
            const cdouble half =
                half_kick(d_steps[m].s) * static_cast<double>(-direction);
            const spinor middle = kicked(side[m].v, half);
            const double half_secant = std::sqrt(1 + std::norm(half));
            const double secant = std::sqrt(1 + std::norm(d_steps[m].s));
            scale *= m == found.at ? half_secant : secant;
            v[m] = { middle[0] * scale / half_secant, middle[1] * scale / half_secant };
            scale *= decay;
        }
    };
    follow(found.left, -1, 1.0);
    follow(found.right, 1, found.ratio);
    return v;
}

std::vector<std::array<spinor, 2>> scatterer::jost(cdouble lambda) const
{
    const cdouble mu = lambda * d_dt;
    const std::array sides{ kernels::trace(d_steps, mu, false),
                            kernels::trace(d_steps, mu, true) };
    std::vector<std::array<spinor, 2>> all(d_steps.size());
    omitted left;
    for (std::size_t m = 0; m < all.size(); ++m) {
        const double before = left.secant;
        left.add(d_steps[m]);
        const cdouble half = half_kick(d_steps[m].s);
        const std::array scales{ std::exp(-left.phase(mu)) / before,
                                 std::exp(left.phase(mu) - d_total.phase(mu)) *
                                     left.secant / d_total.secant };
        for (const std::size_t side : { 0, 1 }) {
            const spinor v = kicked(sides[side][m].v, side == 0 ? half : -half);
            const cdouble scale = scales[side] / std::sqrt(1 + std::norm(half));
            all[m][side] = { v[0] * scale, v[1] * scale };
        }
    }
    return all;
}

void scatterer::differentiate(cdouble eigenvalue, std::size_t k, sensitivity& out) const
{
    const coefficients at = a({ eigenvalue })[0];

    const match found = match_at(eigenvalue);
    const cdouble scale =
        -d_dt * std::exp(-d_total.phase(eigenvalue * d_dt)) / (at.slope * d_total.secant);
    double stretch = -d_total.alpha / 2;
    for (std::size_t m = 0; m < d_steps.size(); ++m) {
        stretch += d_steps[m].alpha;
        const cdouble half = half_kick(d_steps[m].s);
        const spinor phi = kicked(found.left[m].v, half);
        const spinor psi = kicked(found.right[m].v, -half);
        const spinor phi_slope = kicked(found.left[m].d, half);
        const spinor psi_slope = kicked(found.right[m].d, -half);
        // Two half kicks omit a little less than one whole kick does.
        const cdouble weight = scale / (1 - std::norm(half));
        spinor product;
        spinor twist;
        for (std::size_t i = 0; i < 2; ++i) {
            product[i] = weight * phi[i] * psi[i];
            twist[i] = 2.0 * j *
                       (weight * d_dt * (phi_slope[i] * psi[i] - phi[i] * psi_slope[i]) -
                        (time(m) + stretch * d_dt) * product[i]);
        }
        out.set(k, m, product, twist);
    }
}

} // namespace gr::nfdm
