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

spinor times(cdouble weight, const spinor& v)
{
    return { weight * v[0], weight * v[1], weight * v[2] };
}

//! Returns two numbers whose ratio is that of sin(x) / x to cos(x), given x^2. For the
//! defocusing equation, x is imaginary.
std::pair<double, double> sine_and_cosine(double xx)
{
    // Seven terms of Lambert's continued fraction have an error of x^14 / 2.7e11. Below
    // this limit on x^2, which covers nearly all samples, that is less than
    // double-precision rounding.
    constexpr double exact_below = 0.2;
    if (std::abs(xx) < exact_below) {
        return { 135135 - xx * (17325 - xx * (378 - xx)),
                 135135 - xx * (62370 - xx * (3150 - xx * 28)) };
    }
    const double x = std::sqrt(std::abs(xx));
    return { xx > 0 ? std::tan(x) : std::tanh(x), x };
}

double tan_over_x(double xx)
{
    const auto [sine, cosine] = sine_and_cosine(xx);
    return sine / cosine;
}

//! Returns -ln cos^2(x), given x^2 and tan(x) / x. For most samples x is so small that a
//! short series is exact.
double log_secant_squared(double xx, double ratio)
{
    constexpr double exact_below = 0.03;
    double sum = 0;
    for (const double term : { 929569. / 5108103000,
                               21844. / 42567525,
                               691. / 467775,
                               62. / 14175,
                               17. / 1260,
                               2. / 45,
                               1. / 6,
                               1. }) {
        sum = (sum + term) * xx;
    }
    return std::abs(xx) < exact_below ? sum : std::log1p(xx * ratio * ratio);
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

//! A block from which b is found spans about one decay length of the eigenfunction, but
//! no more than this many samples, so that its matrix cannot overflow.
constexpr double longest_block = 32;
//! The solutions at each sample are stored without a scale. Beyond this logarithm of
//! their growth, their products would overflow.
constexpr double most_traced_growth = 460;

} // namespace

scatterer::scatterer(const grid& g,
                     const cvector& q,
                     std::size_t polarisations,
                     bool focusing)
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
    d_steps.focusing = focusing;
    polarisations == 1 ? take_one() : take_two();
}

void scatterer::take_one()
{
    auto& steps = d_steps.all.emplace<std::vector<kernels::scatter_step>>(d_u.size());
    const double sign = d_steps.focusing ? 1 : -1;
    omitted sum;
    cdouble before;
    for (std::size_t m = 0; m < steps.size(); ++m) {
        const cdouble u = d_u[m][0];
        const cdouble last = std::exchange(before, u);
        const double ratio = tan_over_x(sign * std::norm(u));
        steps[m].s = u * ratio;
        sum.alpha += steps[m].alpha = (std::norm(u) + std::norm(last)) * (sign / 12);
        sum.beta += steps[m].beta = product(std::conj(last), u).imag() * (sign / 12);
        d_left[m] = sum;
        sum.log_growth += log_secant_squared(sign * std::norm(u), ratio);
    }
    d_total = sum;
}

void scatterer::take_two()
{
    auto& steps = d_steps.all.emplace<std::vector<kernels::scatter_step_pair>>();
    const double sign = d_steps.focusing ? 1 : -1;
    jones last{};
    jones_matrix frame;
    for (const jones& u : d_u) {
        const double b_x = (std::conj(last[0]) * u[0]).imag() * (sign / 12);
        const double b_y = (std::conj(last[1]) * u[1]).imag() * (sign / 12);
        const cdouble across =
            (std::conj(last[0]) * u[1] - std::conj(u[0]) * last[1]) * (sign / 24);
        frame =
            jones_matrix::rotation({ (b_x - b_y) / 2, across.imag(), across.real() }) *
            frame * std::polar(1.0, 1.5 * (b_x + b_y));
        const double power = sign * size_of(u);
        const double ratio = tan_over_x(power);
        const double cosine = 1 / std::sqrt(1 + ratio * ratio * power);
        const auto rotated = [&](std::size_t c) {
            return (u[0] * frame.rows[0][c] + u[1] * frame.rows[1][c]) * (ratio * cosine);
        };
        steps.push_back({ { rotated(0), rotated(1) },
                          cosine,
                          power / 12,
                          1 / (12 * ratio * ratio * cosine) });
        d_total.alpha += power / 6;
        d_total.beta += b_x + b_y;
        d_left[d_frames.size()] = d_total;
        d_frames.push_back(frame);
        last = u;
    }
}

void scatterer::expect(double low, double high, double points, bool off_axis)
{
    if (transfer_tree::cost(d_u.size(), (high - low) * d_dt, points) <
        points * static_cast<double>(d_u.size())) {
        d_tree.emplace(d_steps, low * d_dt, high * d_dt, off_axis);
    }
}

std::vector<kernels::scaled_state> scatterer::ends(const cvector& lambda,
                                                   bool with_slopes) const
{
    std::vector<kernels::scaled_state> all(lambda.size());
    std::vector<std::size_t> places; // of those that need the plain recursion
    cvector mu;
    for (std::size_t i = 0; i < lambda.size(); ++i) {
        if (const auto chain =
                d_tree ? d_tree->at(lambda[i] * d_dt, with_slopes) : std::nullopt) {
            checkpoint_now_and_then(i);
            all[i] = chain->solution();
        } else {
            places.push_back(i);
            mu.push_back(lambda[i] * d_dt);
        }
    }
    // A batch takes a few hundredths of a second, after which the work may be
    // interrupted.
    const std::size_t batch =
        std::min(16 * ceil_div(std::size_t{ 1 } << 18U, d_u.size()), mu.size());
    std::vector<kernels::scaled_state> found(batch);
    for (std::size_t first = 0; first < mu.size(); first += batch) {
        checkpoint();
        const std::size_t count = std::min(batch, mu.size() - first);
        kernels::scatter(d_steps, &mu[first], count, found.data());
        for (std::size_t i = 0; i < count; ++i) {
            all[places[first + i]] = found[i];
        }
    }
    return all;
}

std::vector<scatterer::coefficients> scatterer::a(const cvector& lambda) const
{
    std::vector<coefficients> result;
    result.reserve(lambda.size());
    for (const kernels::scaled_state& end : ends(lambda, true)) {
        result.push_back(
            { end.v[0],
              j * d_dt * (2.0 * end.d[0] - d_total.alpha * end.v[0]),
              end.log_scale + d_total.log_factor(lambda[result.size()] * d_dt) });
    }
    return result;
}

std::pair<jones, cdouble> scatterer::b_of(const kernels::scaled_state& end,
                                          cdouble lambda) const
{
    const std::size_t last = d_u.size() - 1;
    const jones rest{ end.v[1], end.v[2] };
    return { d_frames.empty() ? rest : d_frames[last] * rest,
             end.log_scale + d_total.log_factor(lambda * d_dt) -
                 2.0 * j * lambda * time(last) };
}

std::pair<cvector, cvector> scatterer::a_and_b(const std::vector<double>& xi) const
{
    cvector a, b;
    for (const kernels::scaled_state& end : ends(cvector(xi.begin(), xi.end()), false)) {
        const double at = xi[a.size()];
        a.push_back(end.v[0] * d_total.factor(at * d_dt, end.log_scale));
        const auto [parts, log_scale] = b_of(end, at);
        const cdouble scale = std::exp(log_scale);
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            b.push_back(parts[p] * scale);
        }
    }
    return { a, b };
}

std::vector<amplitude> scatterer::b(const cvector& eigenvalues) const
{
    std::vector<amplitude> all(eigenvalues.size());
    const auto take = [&](std::size_t k, const block_chain& chain) {
        const auto [parts, log_scale] = b_of(chain.bound_solution(), eigenvalues[k]);
        const jones logs{ std::log(parts[0]) + log_scale,
                          d_polarisations > 1 ? std::log(parts[1]) + log_scale : 0 };
        all[k] = amplitude::of(logs.data(), d_polarisations);
    };
    std::vector<std::size_t> places; // of those that need the plain recursion
    for (std::size_t k = 0; k < all.size(); ++k) {
        checkpoint_now_and_then(k);
        if (const auto chain =
                d_tree ? d_tree->at(eigenvalues[k] * d_dt, false) : std::nullopt) {
            take(k, *chain);
        } else {
            places.push_back(k);
        }
    }
    constexpr std::size_t together = 4; // eigenvalues, which share a SIMD vector
    const std::size_t entries = d_steps.rows() * d_steps.rows();
    for (std::size_t first = 0; first < places.size(); first += together) {
        checkpoint();
        cvector mu;
        double length = longest_block;
        for (std::size_t i = first; i < std::min(first + together, places.size()); ++i) {
            length = std::min(
                length,
                1 / std::abs(mu.emplace_back(eigenvalues[places[i]] * d_dt).imag()));
        }
        const auto block = static_cast<std::size_t>(std::max(length, 1.0));
        block_chain chain{ d_steps.rows(),
                           cvector(ceil_div(d_u.size(), block) * entries) };
        cvector matrices(chain.matrices.size() * mu.size());
        kernels::scatter_blocks(d_steps, block, mu.data(), mu.size(), matrices.data());
        for (std::size_t i = 0; i < mu.size(); ++i) {
            for (std::size_t n = 0; n < chain.blocks(); ++n) {
                std::copy_n(&matrices[(n * mu.size() + i) * entries],
                            entries,
                            &chain.matrices[n * entries]);
            }
            take(places[first + i], chain);
        }
    }
    return all;
}

multisoliton scatterer::spectrum_at(const cvector& eigenvalues) const
{
    multisoliton own;
    own.eigenvalues = eigenvalues;
    own.polarisations = d_polarisations;
    for (const amplitude& found : b(eigenvalues)) {
        for (std::size_t p = 0; p < d_polarisations; ++p) {
            own.log_b.push_back(found.log_b(p));
        }
    }
    return own;
}

scatterer::solutions scatterer::trace(cdouble mu, bool slopes) const
{
    if (!(d_total.log_growth < most_traced_growth)) {
        refuse(
            "q is too strong for its grid: the sum of |q dt|^2 must be below about 400");
    }
    return kernels::trace(d_steps, mu, slopes);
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
    const amplitude own = b({ eigenvalue })[0];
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
