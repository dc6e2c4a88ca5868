// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/scatterer.h"

#include "support/numbers.h"
#include "support/polarisations.h"

namespace gr::nfdm {
namespace {

double size_of(const spinor& v)
{
    return std::norm(v[0]) + std::norm(v[1]) + std::norm(v[2]);
}
double size_of(const jones& v) { return std::norm(v[0]) + std::norm(v[1]); }

cdouble overlap(const spinor& a, const spinor& b)
{
    return std::conj(a[0]) * b[0] + std::conj(a[1]) * b[1] + std::conj(a[2]) * b[2];
}

//! total + weight term
spinor plus(const spinor& total, cdouble weight, const spinor& term)
{
    return { total[0] + weight * term[0],
             total[1] + weight * term[1],
             total[2] + weight * term[2] };
}

//! tan(x) / x, given x^2. Most samples are small, and there a short series is exact.
double tan_over_x(double xx)
{
    if (xx < 2e-3) {
        return 1 + xx * (1. / 3 + xx * (2. / 15 + xx * (17. / 315 + xx * 62. / 2835)));
    }
    return std::tan(std::sqrt(xx)) / std::sqrt(xx);
}

//! Half of a kick u.
class half_kick
{
public:
    explicit half_kick(const jones& u)
    {
        const double ratio = tan_over_x(size_of(u) / 4) / 2;
        d_cosine = 1 / std::sqrt(1 + ratio * ratio * size_of(u));
        d_kappa = 1 / (1 + d_cosine);
        d_s = { u[0] * (ratio * d_cosine), u[1] * (ratio * d_cosine) };
    }

    spinor operator()(const spinor& v) const
    {
        const cdouble y = d_s[0] * v[1] + d_s[1] * v[2];
        const cdouble lost = v[0] + y * d_kappa;
        return { d_cosine * v[0] + y,
                 v[1] - std::conj(d_s[0]) * lost,
                 v[2] - std::conj(d_s[1]) * lost };
    }

private:
    jones d_s;
    double d_cosine;
    double d_kappa;
};

} // namespace

scatterer::scatterer(const grid& g, const cvector& q, std::size_t polarisations)
    : d_t_min(g.t_min()),
      d_dt(g.dt()),
      d_polarisations(polarisations),
      d_kicks(whole_samples("q", q.size(), polarisations))
{
    if (d_kicks.size() != g.samples()) {
        refuse("q has {} samples, but the grid has {}", d_kicks.size(), g.samples());
    }
    for (std::size_t m = 0; m < d_kicks.size(); ++m) {
        for (std::size_t p = 0; p < polarisations; ++p) {
            if (const cdouble value = q[m * polarisations + p]; !is_finite(value)) {
                refuse("q[{}] is {}, but must be finite", m, to_text(value));
            }
            d_kicks[m][p] = q[m * polarisations + p] * d_dt;
        }
        if (size_of(d_kicks[m]) >
            1.5 * 1.5) { // the kick's tangent has its pole at pi / 2
            refuse("|q| dt is {:.3g} at t = {:g}, but must be below 1.5, and well below "
                   "for accuracy: sample more finely, or check that q and t are in "
                   "normalised units",
                   std::sqrt(size_of(d_kicks[m])),
                   time(m));
        }
    }
    d_left.reserve(d_kicks.size());
    d_right.reserve(d_kicks.size());
    polarisations == 1 ? take_one() : take_two();
}

void scatterer::take_one()
{
    auto& steps = d_steps.emplace<std::vector<kernels::scatter_step>>();
    steps.reserve(d_kicks.size());
    cdouble last = 0;
    for (const auto& [u, dark] : d_kicks) {
        steps.push_back({ u * tan_over_x(std::norm(u)),
                          (std::norm(u) + std::norm(last)) / 12,
                          (std::conj(last) * u).imag() / 12 });
        d_total.alpha += steps.back().alpha;
        d_total.beta += steps.back().beta;
        d_left.push_back(d_total);
        d_total.secant *= std::sqrt(1 + std::norm(steps.back().s));
        last = u;
    }
    if (!(d_total.secant < 1e100)) {
        refuse(
            "q is too strong for its grid: the sum of |q dt|^2 must be below about 400");
    }
    for (const omitted& left : d_left) {
        d_right.push_back({ d_total.alpha - left.alpha,
                            d_total.beta - left.beta,
                            d_total.secant / left.secant });
    }
}

void scatterer::take_two()
{
    auto& steps = d_steps.emplace<std::vector<kernels::scatter_step_pair>>();
    jones last{};
    jones_matrix frame;
    for (const jones& u : d_kicks) {
        const double b_x = (std::conj(last[0]) * u[0]).imag() / 12;
        const double b_y = (std::conj(last[1]) * u[1]).imag() / 12;
        const cdouble across =
            (std::conj(last[0]) * u[1] - std::conj(u[0]) * last[1]) / 24.0;
        frame = jones_matrix::turn({ (b_x - b_y) / 2, across.imag(), across.real() }) *
                frame * std::polar(1.0, 1.5 * (b_x + b_y));
        const double ratio = tan_over_x(size_of(u));
        const double cosine = 1 / std::sqrt(1 + ratio * ratio * size_of(u));
        const auto turned = [&](std::size_t c) {
            return (u[0] * frame.rows[0][c] + u[1] * frame.rows[1][c]) * (ratio * cosine);
        };
        steps.push_back({ { turned(0), turned(1) },
                          cosine,
                          size_of(u) / 12,
                          1 / (12 * ratio * ratio * cosine) });
        d_total.alpha += size_of(u) / 6;
        d_total.beta += b_x + b_y;
        d_left.push_back(d_total);
        d_frames.push_back(frame);
        last = u;
    }
    for (const omitted& left : d_left) {
        d_right.push_back({ 0, left.beta - d_total.beta, 1 });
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
        const cdouble scale = d_total.factor(mu[i]);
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
    cvector b(xi.size() * d_polarisations);
    const std::size_t last = d_kicks.size() - 1;
    for (std::size_t i = 0; i < xi.size(); ++i) {
        const cdouble scale = d_total.factor(mu[i]);
        a[i] = ends[i].v[0] * scale;
        const jones end = frame_at(last) * jones{ ends[i].v[1], ends[i].v[2] };
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            b[i * d_polarisations + p] =
                end[p] * scale * std::polar(1.0, -2 * xi[i] * time(last));
        }
    }
    return { a, b };
}

scatterer::solutions scatterer::trace(cdouble lambda, bool slopes) const
{
    solutions all;
    for (std::size_t column = 0; column <= d_polarisations; ++column) {
        all.push_back(kernels::trace(d_steps, lambda * d_dt, column, slopes));
    }
    return all;
}

amplitude scatterer::b(cdouble eigenvalue) const
{
    const solutions all = trace(eigenvalue, false);
    const auto second_right = [&](std::size_t m) {
        return d_polarisations > 1 ? all[2][m].v : jost_frame().across;
    };
    // The solutions' determinant is the same everywhere, so the left one lies most nearly
    // among the right ones where the product of their sizes is largest.
    std::size_t at = 0;
    double best = 0;
    for (std::size_t m = 0; m < d_kicks.size(); ++m) {
        const spinor& right = all[1][m].v;
        const double size =
            size_of(all[0][m].v) *
            size_of(d_polarisations > 1 ? cross(right, all[2][m].v) : right);
        if (size > best) {
            best = size;
            at = m;
        }
    }
    const spinor normal = cross(all[1][at].v, second_right(at));
    const jones shares =
        frame_at(d_kicks.size() - 1) *
        jones{ overlap(normal, cross(all[0][at].v, second_right(at))) / size_of(normal),
               overlap(normal, cross(all[1][at].v, all[0][at].v)) / size_of(normal) };
    const cdouble mu = eigenvalue * d_dt;
    const cdouble shift = std::log(d_right[at].secant / d_left[at].secant) +
                          d_right[at].phase(mu) - d_left[at].phase(mu) -
                          2.0 * j * eigenvalue * time(at);
    const jones log_b{ std::log(shares[0]) + shift, std::log(shares[1]) + shift };
    return amplitude::of(log_b.data(), d_polarisations);
}

std::array<kernels::scatter_state, 3>
scatterer::restored(const solutions& all, cdouble lambda, std::size_t m) const
{
    std::array<kernels::scatter_state, 3> columns{};
    const half_kick half(d_kicks[m]);
    const auto physical = [&](const spinor& v, cdouble factor) {
        const jones rest =
            d_frames.empty() ? jones{ v[1] } : d_frames[m] * jones{ v[1], v[2] };
        return half({ v[0] * factor, rest[0] * factor, rest[1] * factor });
    };
    for (std::size_t c = 0; c < all.size(); ++c) {
        const omitted& side = c == 0 ? d_left[m] : d_right[m];
        const cdouble factor = side.factor(lambda * d_dt);
        columns[c] = { physical(all[c][m].v, factor),
                       physical(plus(all[c][m].d, -side.alpha / 2, all[c][m].v),
                                2.0 * j * d_dt * factor) };
    }
    if (d_polarisations > 1) { // the right ones were begun in the last sample's frame
        const jones_matrix back = d_frames.back().adjoint();
        const auto given = columns;
        for (const std::size_t p : { 0, 1 }) {
            for (const auto part :
                 { &kernels::scatter_state::v, &kernels::scatter_state::d }) {
                columns[p + 1].*part = plus(plus({}, back.rows[0][p], given[1].*part),
                                            back.rows[1][p],
                                            given[2].*part);
            }
        }
    }
    return columns;
}

std::vector<jost_frame> scatterer::frames(cdouble eigenvalue, const amplitude& b) const
{
    const solutions all = trace(eigenvalue, true);
    std::vector<jost_frame> made;
    made.reserve(d_kicks.size());
    for (std::size_t m = 0; m < d_kicks.size(); ++m) {
        const auto columns = restored(all, eigenvalue, m);
        const auto right = [&](spinor kernels::scatter_state::*part, const jones& n) {
            return plus(plus({}, n[0], columns[1].*part), n[1], columns[2].*part);
        };
        jost_frame& here = made.emplace_back();
        here.weigh(b.log + 2.0 * j * eigenvalue * time(m));
        here.bound =
            here.late() ? right(&kernels::scatter_state::v, b.direction) : columns[0].v;
        here.slope = plus(plus({}, here.first, columns[0].d),
                          -here.second,
                          right(&kernels::scatter_state::d, b.direction));
        here.add_travel(time(m));
        if (d_polarisations > 1) {
            here.across = right(&kernels::scatter_state::v, orthogonal(b.direction));
        }
    }
    return made;
}

std::vector<spinor> scatterer::eigenfunction(cdouble eigenvalue) const
{
    const amplitude own = b(eigenvalue);
    std::vector<spinor> v;
    for (const jost_frame& here : frames(eigenvalue, own)) {
        const cdouble half = own.log / 2.0 + j * eigenvalue * time(v.size());
        v.push_back(plus({}, std::exp(here.late() ? half : -half), here.bound));
    }
    return v;
}

std::vector<std::array<spinor, 2>> scatterer::jost(cdouble lambda) const
{
    const solutions all = trace(lambda, false);
    std::vector<std::array<spinor, 2>> both(d_kicks.size());
    for (std::size_t m = 0; m < both.size(); ++m) {
        const auto columns = restored(all, lambda, m);
        both[m] = { columns[0].v, columns[1].v };
    }
    return both;
}

} // namespace gr::nfdm
