// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/scatterer.h"

#include "dsp/polarisations.h"
#include "support/interruption.h"
#include "support/numbers.h"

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

spinor times(cdouble weight, const spinor& v)
{
    return { weight * v[0], weight * v[1], weight * v[2] };
}

//! Returns two numbers whose ratio is that of sin(x) / x to cos(x), given x^2.
std::pair<double, double> sine_and_cosine(double xx)
{
    // Seven terms of Lambert's continued fraction have an error of x^14 / 2.7e11. Below
    // this limit on x^2, which covers nearly all samples, that is less than
    // double-precision rounding.
    constexpr double exact_below = 0.2;
    if (xx < exact_below) {
        return { 135135 - xx * (17325 - xx * (378 - xx)),
                 135135 - xx * (62370 - xx * (3150 - xx * 28)) };
    }
    return { std::tan(std::sqrt(xx)), std::sqrt(xx) };
}

double tan_over_x(double xx)
{
    const auto [sine, cosine] = sine_and_cosine(xx);
    return sine / cosine;
}

//! Applies the first half of the coupling step of a sample u. It takes a solution from
//! just before that step, in the step's polarisation frame, to the centre of the sample.
template <std::size_t Size>
class half_step
{
public:
    half_step(const jones& u, const jones_matrix* frame) : d_frame(frame)
    {
        const double xx = size_of(u) / 4;
        const auto [sine, cosine] = sine_and_cosine(xx);
        const double scale = 1 / std::sqrt(cosine * cosine + sine * sine * xx);
        d_cosine = cosine * scale;
        d_s = { u[0] * (sine * scale / 2), u[1] * (sine * scale / 2) };
    }

    void apply(spinor& v) const
    {
        const cdouble first = v[0];
        if constexpr (Size == 2) {
            v[0] = d_cosine * first + product(d_s[0], v[1]);
            v[1] = d_cosine * v[1] - product(std::conj(d_s[0]), first);
        } else {
            const jones rest = *d_frame * jones{ v[1], v[2] };
            const cdouble y = d_s[0] * rest[0] + d_s[1] * rest[1];
            const cdouble lost = first + y / (1 + d_cosine);
            v = { d_cosine * first + y,
                  rest[0] - std::conj(d_s[0]) * lost,
                  rest[1] - std::conj(d_s[1]) * lost };
        }
    }

private:
    const jones_matrix* d_frame;
    jones d_s;
    double d_cosine;
};

//! Runs the kernel in batches of a few hundredths of a second, which may be interrupted.
std::vector<kernels::scatter_state> scatter_in_batches(
    const kernels::scatter_steps& steps, std::size_t samples, double dt, cvector mu)
{
    for (cdouble& lambda : mu) {
        lambda *= dt;
    }
    const std::size_t batch = 16 * ceil_div(std::size_t{ 1 } << 18U, samples);
    std::vector<kernels::scatter_state> ends(mu.size());
    for (std::size_t first = 0; first < mu.size(); first += batch) {
        checkpoint();
        kernels::scatter(
            steps, &mu[first], std::min(batch, mu.size() - first), &ends[first]);
    }
    return ends;
}

} // namespace

scatterer::scatterer(const grid& g, const cvector& q, std::size_t polarisations)
    : d_t_min(g.t_min()),
      d_dt(g.dt()),
      d_polarisations(polarisations),
      d_u(whole_samples("q", q.size(), polarisations))
{
    if (d_u.size() != g.samples()) {
        refuse("q has {} samples, but the grid has {}", d_u.size(), g.samples());
    }
    for (std::size_t m = 0; m < d_u.size(); ++m) {
        for (std::size_t p = 0; p < polarisations; ++p) {
            if (const cdouble value = q[m * polarisations + p]; !is_finite(value)) {
                refuse("q[{}] is {}, but must be finite", m, to_text(value));
            }
            d_u[m][p] = q[m * polarisations + p] * d_dt;
        }
        // The coupling coefficient tan|u| has its pole at pi / 2.
        if (size_of(d_u[m]) > 1.5 * 1.5) {
            refuse("|q| dt is {:.3g} at t = {:g}, but must be below 1.5, and well below "
                   "for accuracy: sample more finely, or check that q and t are in "
                   "normalised units",
                   std::sqrt(size_of(d_u[m])),
                   time(m));
        }
    }
    d_left.resize(d_u.size());

    polarisations == 1 ? take_one() : take_two();
}

void scatterer::take_one()
{
    auto& steps = d_steps.emplace<std::vector<kernels::scatter_step>>(d_u.size());
    static constexpr cdouble zero;
    omitted sum;
    for (std::size_t m = 0; m < steps.size(); ++m) {
        const cdouble& u = d_u[m][0];
        const cdouble& last = m > 0 ? d_u[m - 1][0] : zero;
        const double ratio = tan_over_x(std::norm(u));
        steps[m].s = u * ratio;
        sum.alpha += steps[m].alpha = (std::norm(u) + std::norm(last)) * (1. / 12);
        sum.beta += steps[m].beta = product(std::conj(last), u).imag() * (1. / 12);
        d_left[m] = { sum.alpha, sum.beta, sum.growth };
        sum.growth *= 1 + std::norm(u) * ratio * ratio;
    }
    d_total = sum;
    if (!(d_total.growth < 1e200)) {
        refuse(
            "q is too strong for its grid: the sum of |q dt|^2 must be below about 400");
    }
}

void scatterer::take_two()
{
    auto& steps = d_steps.emplace<std::vector<kernels::scatter_step_pair>>();
    jones last{};
    jones_matrix frame;
    for (const jones& u : d_u) {
        const double b_x = (std::conj(last[0]) * u[0]).imag() / 12;
        const double b_y = (std::conj(last[1]) * u[1]).imag() / 12;
        const cdouble across =
            (std::conj(last[0]) * u[1] - std::conj(u[0]) * last[1]) / 24.0;
        frame =
            jones_matrix::rotation({ (b_x - b_y) / 2, across.imag(), across.real() }) *
            frame * std::polar(1.0, 1.5 * (b_x + b_y));
        const double ratio = tan_over_x(size_of(u));
        const double cosine = 1 / std::sqrt(1 + ratio * ratio * size_of(u));
        const auto rotated = [&](std::size_t c) {
            return (u[0] * frame.rows[0][c] + u[1] * frame.rows[1][c]) * (ratio * cosine);
        };
        steps.push_back({ { rotated(0), rotated(1) },
                          cosine,
                          size_of(u) / 12,
                          1 / (12 * ratio * ratio * cosine) });
        d_total.alpha += size_of(u) / 6;
        d_total.beta += b_x + b_y;
        d_left[d_frames.size()] = d_total;
        d_frames.push_back(frame);
        last = u;
    }
}

std::vector<scatterer::coefficients> scatterer::a(const cvector& lambda) const
{
    const auto ends = scatter_in_batches(d_steps, d_u.size(), d_dt, lambda);
    std::vector<coefficients> result(ends.size());
    for (std::size_t i = 0; i < ends.size(); ++i) {
        const cdouble scale = d_total.factor(lambda[i] * d_dt);
        const cdouble a = ends[i].v[0];
        result[i] = { a * scale,
                      j * d_dt * (2.0 * ends[i].d[0] - d_total.alpha * a) * scale };
    }
    return result;
}

std::pair<cvector, cvector> scatterer::a_and_b(const std::vector<double>& xi) const
{
    const auto ends =
        scatter_in_batches(d_steps, d_u.size(), d_dt, cvector(xi.begin(), xi.end()));
    cvector a(xi.size());
    cvector b(xi.size() * d_polarisations);
    const std::size_t last = d_u.size() - 1;
    for (std::size_t i = 0; i < xi.size(); ++i) {
        const cdouble scale = d_total.factor(xi[i] * d_dt);
        a[i] = ends[i].v[0] * scale;
        const jones end = frame_at(last) * jones{ ends[i].v[1], ends[i].v[2] };
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            b[i * d_polarisations + p] =
                end[p] * scale * std::polar(1.0, -2 * xi[i] * time(last));
        }
    }
    return { a, b };
}

std::size_t scatterer::meeting(const solutions& all) const
{
    // The determinant of the solutions is the same at all times. So the left solution is
    // closest to the span of the right ones where the product of their norms is largest.
    std::size_t at = 0;
    double best = 0;
    for (std::size_t m = 0; m < d_u.size(); ++m) {
        const spinor& right = all[1][m].v;
        const double size =
            size_of(all[0][m].v) *
            (d_polarisations > 1 ? size_of(cross(right, all[2][m].v)) : size_of(right));
        if (size > best) {
            best = size;
            at = m;
        }
    }
    return at;
}

std::pair<amplitude, std::size_t> scatterer::b_and_meeting(cdouble eigenvalue) const
{
    const solutions all = trace(eigenvalue * d_dt);
    const std::size_t at = meeting(all);
    return { b(all, at, at, eigenvalue), at };
}

amplitude scatterer::b_at(cdouble eigenvalue, std::size_t sample) const
{
    return b(kernels::trace(d_steps, eigenvalue * d_dt, false, sample, 1),
             0,
             sample,
             eigenvalue);
}

amplitude scatterer::b(const solutions& all,
                       std::size_t held,
                       std::size_t at,
                       cdouble eigenvalue) const
{
    const spinor second_right =
        d_polarisations > 1 ? all[2][held].v : jost_frame().across;
    const spinor normal = cross(all[1][held].v, second_right);
    const jones shares =
        frame_at(d_u.size() - 1) *
        jones{ overlap(normal, cross(all[0][held].v, second_right)) / size_of(normal),
               overlap(normal, cross(all[1][held].v, all[0][held].v)) / size_of(normal) };
    const cdouble mu = eigenvalue * d_dt;
    const cdouble shift = std::log(right_of(at).growth / d_left[at].growth) / 2 +
                          right_of(at).phase(mu) - d_left[at].phase(mu) -
                          2.0 * j * eigenvalue * time(at);
    const jones log_b{ std::log(shares[0]) + shift, std::log(shares[1]) + shift };
    return amplitude::of(log_b.data(), d_polarisations);
}

kernels::scatter_state
scatterer::right_along(const solutions& all, std::size_t m, const jones& n) const
{
    if (d_polarisations == 1) {
        return all[1][m];
    }
    // The right solutions were started in the polarisation frame of the last sample.
    const jones shares = d_frames.back().adjoint() * n;
    kernels::scatter_state sum;
    for (std::size_t c = 0; c < sum.v.size(); ++c) {
        sum.v[c] = shares[0] * all[1][m].v[c] + shares[1] * all[2][m].v[c];
        sum.d[c] = shares[0] * all[1][m].d[c] + shares[1] * all[2][m].d[c];
    }
    return sum;
}

/*!
 * Only products of all the solutions enter the result, so the scale factors that the
 * steps omit from any of them are all applied to the left one. With one polarisation, the
 * product of those factors is the same at every sample. The weights of the jost_frame
 * come from the ratio of the left and right solutions, so they need no exponential.
 */
template <std::size_t Size>
void scatterer::set_frames(cdouble eigenvalue,
                           const jones& n,
                           std::size_t k,
                           sensitivity& rows) const
{
    const cdouble mu = eigenvalue * d_dt;
    solutions all = trace(mu, rows.with_b());
    const std::size_t middle = meeting(all);
    // In a loop of their own, the square roots and divisions of many samples overlap.
    std::vector<half_step<Size>> halves;
    halves.reserve(d_u.size());
    for (const jones& u : d_u) {
        halves.emplace_back(u, Size > 2 ? &d_frames[halves.size()] : nullptr);
    }
    jost_frame frame;
    for (std::size_t m = 0; m < d_u.size(); ++m) {
        kernels::scatter_state& left = all[0][m];
        kernels::scatter_state& right = all[1][m];
        if constexpr (Size > 2) {
            const cdouble lacking =
                std::exp(-d_left[m].phase(mu) - 2.0 * right_of(m).phase(mu));
            left = { times(lacking, left.v), times(lacking, left.d) };
            frame.across = right_along(all, m, orthogonal(n)).v;
            right = right_along(all, m, n);
        }
        const bool late = m > middle;
        const spinor& larger = late ? right.v : left.v;
        const spinor& smaller = late ? left.v : right.v;
        cdouble ratio = 0;
        double size = 0;
        for (std::size_t c = 0; c < Size; ++c) {
            frame.bound[c] = larger[c];
            ratio += product(std::conj(larger[c]), smaller[c]);
            size += std::norm(larger[c]);
        }
        ratio *= 1 / size;
        frame.first = late ? 1.0 : ratio;
        frame.second = late ? ratio : 1.0;
        // The omitted terms in alpha depend on lambda too, and act like a shift in time.
        const double delay = (d_left[m].alpha - right_of(m).alpha) / 2;
        for (std::size_t c = 0; rows.with_b() && c < Size; ++c) {
            const cdouble slope =
                product(frame.first, left.d[c]) - product(frame.second, right.d[c]);
            frame.slope[c] = 2 * d_dt * cdouble(-slope.imag(), slope.real());
        }
        frame.add_travel<Size>(time(m) + delay * d_dt);
        halves[m].apply(frame.bound);
        halves[m].apply(frame.slope);
        if constexpr (Size > 2) {
            halves[m].apply(frame.across);
        }
        rows.set(k, m, frame);
    }
}

void scatterer::differentiate(cdouble eigenvalue,
                              const jones& n,
                              std::size_t k,
                              sensitivity& rows) const
{
    d_polarisations == 1 ? set_frames<2>(eigenvalue, n, k, rows)
                         : set_frames<3>(eigenvalue, n, k, rows);
    rows.finish(k);
}

std::vector<spinor> scatterer::eigenfunction(cdouble eigenvalue) const
{
    const cdouble mu = eigenvalue * d_dt;
    const solutions all = trace(mu);
    const std::size_t middle = meeting(all);
    const amplitude own = b(all, middle, middle, eigenvalue);
    std::vector<spinor> v(d_u.size());
    for (std::size_t m = 0; m < v.size(); ++m) {
        const cdouble half = own.log / 2.0 + j * eigenvalue * time(m);
        v[m] = half.real() < 0 ? times(right_of(m).factor(mu, half),
                                       right_along(all, m, own.direction).v)
                               : times(d_left[m].factor(mu, -half), all[0][m].v);
        const jones_matrix frame = frame_at(m);
        half_step<3>(d_u[m], &frame).apply(v[m]);
    }
    return v;
}

std::vector<std::array<spinor, 2>> scatterer::jost(cdouble lambda, const jones& n) const
{
    const cdouble mu = lambda * d_dt;
    const solutions all = trace(mu);
    std::vector<std::array<spinor, 2>> both(d_u.size());
    for (std::size_t m = 0; m < both.size(); ++m) {
        both[m] = { times(d_left[m].factor(mu), all[0][m].v),
                    times(right_of(m).factor(mu), right_along(all, m, n).v) };
        for (spinor& v : both[m]) {
            d_polarisations == 1 ? half_step<2>(d_u[m], nullptr).apply(v)
                                 : half_step<3>(d_u[m], &d_frames[m]).apply(v);
        }
    }
    return both;
}

} // namespace gr::nfdm
