// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/window_flow.h"

#include "dsp/jones.h"
#include "support/interruption.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The cosine series of theta^2 = 4x (1 + x / 3 + 8 x^2 / 45 + ...), with x = sin^2(theta
//! / 2). At a quarter of the band it is right to 4e-4. More terms would lengthen the
//! filter's delay.
constexpr std::array<double, 4> squared_angle{ 49.0 / 18, -1.5, 0.15, -1.0 / 90 };

//! A window's guard is this many times the delay at the edge of the signal's band, since
//! the Kerr effect widens that band, and some samples more for the filter's tails.
constexpr double guard_per_delay = 1.25;
constexpr std::size_t least_guard = 32;
//! The limit on that delay, in samples. A window's time grows as its square.
constexpr double most_delay = 2048;
//! The halves of a window are compared over twice this many samples, and agree if they
//! differ by less than this share of the power. Their errors fall towards the ends.
constexpr std::size_t compared_samples = 4;
constexpr double most_disagreement = 1e-4;
//! Stronger samples are too coarse for their solitons, and could overflow.
constexpr double most_coupling = 0.7;
//! Neighbouring windows need much the same precision, so a lower one is tried only this
//! often.
constexpr std::size_t windows_between_descents = 4;

template <std::size_t Limbs>
using fixed_series = std::vector<fixed_complex<Limbs>>;

//! Returns the first terms of a product.
template <std::size_t Limbs>
fixed_series<Limbs>
convolved(const fixed_series<Limbs>& a, const fixed_series<Limbs>& b, std::size_t terms)
{
    fixed_series<Limbs> all(terms);
    for (std::size_t i = 0; i < std::min(a.size(), terms); ++i) {
        checkpoint_now_and_then(i);
        for (std::size_t k = 0; k < std::min(b.size(), terms - i); ++k) {
            all[i + k] = product(a[i], b[k], all[i + k]);
        }
    }
    return all;
}

//! Returns a symmetric impulse response in this precision, without the taps that vanish
//! in it.
template <std::size_t Limbs, std::size_t Given>
fixed_series<Limbs> significant_taps(const fixed_series<Given>& taps)
{
    // The last few bits hold rounding errors.
    constexpr int least_exponent = 8 - fixed_point<Limbs>::bits;
    std::size_t first = 0;
    while (2 * first + 1 < taps.size() && exponent_of(taps[first]) < least_exponent) {
        ++first;
    }
    fixed_series<Limbs> kept;
    for (std::size_t n = first; n < taps.size() - first; ++n) {
        kept.emplace_back(fixed_point<Limbs>(taps[n].real()),
                          fixed_point<Limbs>(taps[n].imag()));
    }
    return kept;
}

//! Returns the taps of exp(j length theta^2), from the series of a high root of it.
template <std::size_t Limbs>
fixed_series<Limbs> all_pass_taps(double length)
{
    constexpr int smallness = 6;
    const int halvings =
        std::max(std::ilogb(std::abs(length) * pi * pi + 1) + 1 + smallness, 0);
    fixed_series<Limbs> exponent;
    for (int n = -3; n <= 3; ++n) {
        exponent.push_back(
            to_fixed<Limbs>(j * length * squared_angle[std::abs(n)], -halvings));
    }
    const auto terms = exponential_series<Limbs>(smallness);
    fixed_series<Limbs> taps(1);
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) {
        taps = convolved(taps, exponent, taps.size() + exponent.size() - 1);
        taps[taps.size() / 2] += *term;
    }
    for (int i = 0; i < halvings; ++i) {
        taps = significant_taps<Limbs>(taps);
        taps = convolved(taps, taps, 2 * taps.size() - 1);
    }
    return taps;
}

//! The polynomials A and B of some layers, up to a common factor.
template <std::size_t Limbs>
class layer_series
{
public:
    using value = fixed_complex<Limbs>;

    layer_series(std::size_t polarisations, bool focusing)
        : d_b(polarisations),
          d_sign(focusing ? 1 : -1)
    {
    }

    void add_layers(const std::vector<jones>& couplings)
    {
        d_a.assign(couplings.size(), {});
        d_a[0] = 1;
        std::fill(d_b.begin(), d_b.end(), fixed_series<Limbs>(couplings.size()));
        for (std::size_t m = 0; m < couplings.size(); ++m) {
            // Each layer delays B by one term, so B begins one place earlier.
            couple({ to_fixed<Limbs>(couplings[m][0]), to_fixed<Limbs>(couplings[m][1]) },
                   couplings.size() - 1 - m,
                   m + 1);
        }
    }

    //! Filters B, and keeps the terms that so many layers depend on.
    void filter(const fixed_series<Limbs>& taps, std::size_t layers)
    {
        d_a.resize(layers);
        for (fixed_series<Limbs>& b : d_b) {
            b = convolved(b, taps, layers);
        }
    }

    //! Returns the couplings from the last layer on, or fewer if they grow out of bounds.
    std::vector<jones> peel()
    {
        std::vector<jones> found;
        for (std::size_t done = 0; done < d_a.size(); ++done) {
            std::array<value, 2> undoing{};
            for (std::size_t p = 0; p < d_b.size(); ++p) {
                if (exponent_of(d_b[p][done]) > exponent_of(d_a[0]) ||
                    exponent_of(d_a[0]) < -fixed_point<Limbs>::limb_bits / 2) {
                    return found;
                }
                undoing[p] = std::conj(quotient(d_b[p][done], d_a[0])) * d_sign;
            }
            const jones coupling{ -rounded(undoing[0]), -rounded(undoing[1]) };
            if (inner(coupling, coupling).real() > most_coupling * most_coupling) {
                return found;
            }
            found.push_back(coupling);
            couple(undoing, done, d_a.size() - done);
        }
        return found;
    }

private:
    //! Applies the coupling step of manakov_step-inl.h, divided by its cosine, to `count`
    //! terms. \param first the place of B's constant term
    void couple(const std::array<value, 2>& s, std::size_t first, std::size_t count)
    {
        const std::array back{ -std::conj(s[0]) * d_sign, -std::conj(s[1]) * d_sign };
        value* a = d_a.data();
        value* x = &d_b.front()[first];
        value* y = &d_b.back()[first];
        if (x == y) {
            for (std::size_t n = 0; n < count; ++n) {
                const value upper = a[n];
                a[n] = product(s[0], x[n], upper);
                x[n] = product(back[0], upper, x[n]);
            }
        } else {
            const fixed_point<Limbs> square =
                1 + d_sign * (squared_size(s[0]) + squared_size(s[1]));
            const fixed_point<Limbs> secant = square * inverse_root(square);
            const fixed_point<Limbs> root = inverse_root(1 + secant);
            const fixed_point<Limbs> kappa = root * root;
            for (std::size_t n = 0; n < count; ++n) {
                const value along = product(s[0], x[n], product(s[1], y[n]));
                const value lost = a[n] + along * kappa;
                a[n] += along;
                x[n] = product(back[0], lost, x[n] * secant);
                y[n] = product(back[1], lost, y[n] * secant);
            }
        }
        d_bound *= 1 + std::hypot(std::abs(rounded(s[0])), std::abs(rounded(s[1])));
        if (d_bound > largest_length) {
            shrink(first, count);
        }
    }

    void shrink(std::size_t first, std::size_t count)
    {
        const auto for_each_term = [&](auto visit) {
            std::for_each_n(d_a.begin(), count, visit);
            for (fixed_series<Limbs>& b : d_b) {
                std::for_each_n(&b[first], count, visit);
            }
        };
        double power = 0;
        for_each_term([&](const value& term) { power += std::norm(rounded(term)); });
        const int shift = power > 0 ? -std::ilogb(std::sqrt(power)) : 0;
        if (shift != 0) {
            for_each_term([&](value& term) { term = scaled(term, shift); });
        }
        d_bound = std::ldexp(std::sqrt(power), shift);
    }

    //! A bound on the length of the vector of all terms is kept below this, so that
    //! neither a layer nor the filter can make a term overflow.
    static constexpr double largest_length = 8;

    fixed_series<Limbs> d_a;
    std::vector<fixed_series<Limbs>> d_b;
    fixed_point<Limbs> d_sign;
    double d_bound = 1;
};

//! Evolves a window in place, or returns false if this precision is too low.
template <std::size_t Limbs>
bool evolve_window(const fixed_series<Limbs>& taps,
                   std::size_t polarisations,
                   bool focusing,
                   std::vector<jones>& window)
{
    const std::size_t padding = taps.size() / 2;
    const std::size_t middle = window.size() / 2;
    std::array<std::vector<jones>, 2> halves;
    // The fibre treats a signal that is reversed in time alike, which gives the other
    // half.
    for (const bool reversed : { false, true }) {
        layer_series<Limbs> series(polarisations, focusing);
        series.add_layers(reversed ? std::vector(window.rbegin(), window.rend())
                                   : window);
        series.filter(taps, padding + middle + compared_samples);
        if ((halves[reversed ? 0 : 1] = series.peel()).size() <
            padding + middle + compared_samples) {
            return false;
        }
    }
    double difference = 0;
    double power = 0;
    for (std::size_t m = 0; m < window.size(); ++m) {
        power += inner(window[m], window[m]).real() / static_cast<double>(window.size());
    }
    for (std::size_t m = middle - compared_samples; m < middle + compared_samples; ++m) {
        for (std::size_t p = 0; p < polarisations; ++p) {
            difference += std::norm(halves[0][padding + m][p] -
                                    halves[1][padding + window.size() - 1 - m][p]);
        }
    }
    if (difference > most_disagreement * power * 2 * compared_samples) {
        return false;
    }
    std::copy_n(&halves[0][padding], middle, window.begin());
    std::copy_n(&halves[1][padding], middle, window.rbegin());
    return true;
}

} // namespace

window_flow::window_flow(double length, bool focusing, double band)
    : d_length(length),
      d_focusing(focusing)
{
    const double delay = 2 * pi * band * std::abs(length);
    if (delay > most_delay) {
        refuse("dispersion delays the edge of the band by {:.3g} samples, but the limit "
               "for back-propagation "
               "by the transform is {}; lower the baud rate, or give a count of steps",
               delay,
               most_delay);
    }
    d_guard = static_cast<std::size_t>(guard_per_delay * delay) + least_guard;
    d_taps = all_pass_taps<most_limbs + 1>(length);
}

double window_flow::linear_phase(double frequency) const
{
    double sum = 0;
    for (int n = -3; n <= 3; ++n) {
        sum += squared_angle[std::abs(n)] * std::cos(2 * pi * frequency * n);
    }
    return -d_length * sum;
}

void window_flow::run(whole_capture& signal, double kerr) const
{
    const std::size_t each = signal.field.size();
    const std::vector<whole_capture::buffer> given = signal.field;
    signal.filter(
        signal.factors_of([this](double f) { return std::polar(1.0, linear_phase(f)); }));
    if (kerr == 0) {
        return;
    }
    const double scale = std::sqrt(std::abs(kerr / (2 * d_length)));
    const auto taps = std::tuple(significant_taps<1>(d_taps),
                                 significant_taps<2>(d_taps),
                                 significant_taps<3>(d_taps));
    const auto evolve = [&](std::size_t limbs, std::vector<jones>& window) {
        return limbs == 1   ? evolve_window(std::get<0>(taps), each, d_focusing, window)
               : limbs == 2 ? evolve_window(std::get<1>(taps), each, d_focusing, window)
                            : evolve_window(std::get<2>(taps), each, d_focusing, window);
    };
    const std::size_t size = signal.length();
    const std::size_t kept = 2 * (3 * d_guard / 4);
    std::vector<jones> window(kept + 2 * d_guard);
    std::vector<std::size_t> failed;
    std::array<double, 2>
        moments{}; // the sums of the windows' powers and of their squares
    for (std::size_t first = 0, limbs = 1; first < size; first += kept) {
        double peak = 0;
        double power = 0;
        for (std::size_t m = 0; m < window.size(); ++m) {
            const std::size_t n = (first + m + (size - 1) * d_guard) % size;
            window[m] = { scale * cdouble(given[0][n]),
                          each > 1 ? scale * cdouble(given[1][n]) : 0 };
            peak = std::max(peak, inner(window[m], window[m]).real());
            power += (std::norm(given[0][n]) + (each > 1 ? std::norm(given[1][n]) : 0)) /
                     static_cast<double>(window.size());
        }
        moments = { moments[0] + power, moments[1] + power * power };
        limbs -= limbs > 1 && first / kept % windows_between_descents == 0 ? 1 : 0;
        bool done = peak < most_coupling * most_coupling;
        while (done && !evolve(limbs, window)) {
            done = limbs < most_limbs;
            limbs += done ? 1 : 0;
        }
        for (std::size_t n = first; n < std::min(first + kept, size); ++n) {
            for (std::size_t p = 0; done && p < each; ++p) {
                signal.field[p][n] = cfloat(window[n - first + d_guard][p] / scale);
            }
        }
        if (!done) {
            failed.push_back(first);
        }
    }
    // A dispersed signal is Gaussian, and its mean Kerr phase is twice that of a steady
    // field, or 1.5 times with two polarisations. Weighing the power with itself leaves
    // out the silence.
    const cfloat turn(std::polar(
        1.0, (each > 1 ? 1.5 : 2) * kerr * moments[1] / std::max(moments[0], 1e-300)));
    for (const std::size_t first : failed) {
        for (whole_capture::buffer& field : signal.field) {
            std::for_each_n(&field[first],
                            std::min(kept, size - first),
                            [turn](cfloat& sample) { sample *= turn; });
        }
    }
}

} // namespace gr::nfdm
