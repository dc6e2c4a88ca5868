// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/multisoliton.h"

#include "dsp/polarisations.h"
#include "support/numbers.h"

#include <algorithm>
#include <limits>

namespace gr::nfdm {
namespace {

jones into_chart(chart view, const cdouble* log_b)
{
    if (view == chart::ratio) {
        const cdouble ratio = log_b[1] - log_b[0];
        return { log_b[0] + ratio.real() / 2, ratio };
    }
    amplitude b = amplitude::of(log_b, max_polarisations);
    b.direction = jones_matrix{ oblique_axes() } * b.direction;
    return { b.log_b(0), b.log_b(1) };
}

} // namespace

void require_eigenvalues(const cvector& eigenvalues, const char* name, std::size_t most)
{
    if (eigenvalues.size() > most) {
        refuse("{} has {} values, but the limit is {}", name, eigenvalues.size(), most);
    }
    for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
        const cdouble lambda = eigenvalues[k];
        if (!(std::norm(lambda) <= 1e24)) {
            refuse("{}[{}] is {}, but must be finite and at most 1e12 in size",
                   name,
                   k,
                   to_text(lambda));
        }
        if (lambda.imag() < 1e-12) {
            refuse(
                "{}[{}] is {}, but its imaginary part must be positive (1e-12 or more)",
                name,
                k,
                to_text(lambda));
        }
        for (std::size_t m = 0; m < k; ++m) {
            if (std::norm(lambda - eigenvalues[m]) <
                1e-18 * std::norm(lambda - std::conj(eigenvalues[m]))) {
                refuse("{0}[{1}] and {0}[{2}] are both {3}, but eigenvalues must be "
                       "distinct, not repeated",
                       name,
                       m,
                       k,
                       to_text(lambda));
            }
        }
    }
}

void require_count(const char* name,
                   std::size_t values,
                   std::size_t count,
                   std::size_t polarisations)
{
    if (values != count * require_polarisations(polarisations)) {
        refuse("{} has {} values, but needs {} for each of the {} eigenvalues",
               name,
               values,
               polarisations == 1 ? "one" : "x and y",
               count);
    }
}

void require_amplitudes(const char* name,
                        const cvector& values,
                        std::size_t count,
                        std::size_t polarisations)
{
    require_count(name, values.size(), count, polarisations);
    for (std::size_t k = 0; k < count; ++k) {
        const cdouble x = values[k * polarisations];
        const cdouble y = polarisations > 1 ? values[k * polarisations + 1] : 0;
        if (!is_finite(x) || !is_finite(y) || (x == 0.0 && y == 0.0)) {
            refuse("{}[{}] is {}, but must be finite and not zero",
                   name,
                   k,
                   polarisations == 1 ? to_text(x)
                                      : fmt::format("({}, {})", to_text(x), to_text(y)));
        }
    }
}

amplitude amplitude::of(const cdouble* log_b, std::size_t polarisations)
{
    if (polarisations == 1) {
        return { *log_b };
    }
    const cdouble larger = log_b[log_b[1].real() > log_b[0].real() ? 1 : 0];
    const jones parts{ std::exp(log_b[0] - larger), std::exp(log_b[1] - larger) };
    const double length = std::sqrt(inner(parts, parts).real());
    return { larger + std::log(length), { parts[0] / length, parts[1] / length } };
}

jones from_chart(chart view, const jones& logs)
{
    if (view == chart::oblique) {
        amplitude b = amplitude::of(logs.data(), logs.size());
        b.direction = jones_matrix{ oblique_axes() }.adjoint() * b.direction;
        return { b.log_b(0), b.log_b(1) };
    }
    const cdouble x = logs[0] - logs[1].real() / 2;
    return view == chart::ratio ? jones{ x, x + logs[1] } : logs;
}

void add_in_chart(chart view, std::size_t which, cdouble step, cdouble* log_b)
{
    if (view == chart::axes) {
        log_b[which] += step;
        return;
    }
    jones logs = into_chart(view, log_b);
    logs[which] += step;
    std::copy_n(from_chart(view, logs).begin(), logs.size(), log_b);
}

cdouble a_slope(const cvector& eigenvalues, std::size_t k)
{
    cdouble slope = 1.0 / (2.0 * j * eigenvalues[k].imag());
    for (std::size_t m = 0; m < eigenvalues.size(); ++m) {
        slope *= m == k ? 1.0 : blaschke(eigenvalues[k], eigenvalues[m]);
    }
    return slope;
}

multisoliton::multisoliton(const cvector& lambda,
                           const cvector& b,
                           std::size_t count_of_polarisations)
    : eigenvalues(lambda),
      polarisations(count_of_polarisations)
{
    require_eigenvalues(lambda);
    require_amplitudes("b", b, lambda.size(), polarisations);
    for (const cdouble value : b) {
        log_b.push_back(std::log(value));
    }
}

double multisoliton::coordinate(part which, std::size_t place) const
{
    if (which == part::xi || which == part::eta) {
        return which == part::xi ? eigenvalues[place].real() : eigenvalues[place].imag();
    }
    const cdouble value = view == chart::axes
                              ? log_b[place]
                              : into_chart(view, &log_b[place - place % 2])[place % 2];
    return which == part::log_abs_b ? value.real() : value.imag();
}

void multisoliton::add_to(part which, std::size_t place, double step)
{
    if (which == part::xi || which == part::eta) {
        eigenvalues[place] += which == part::xi ? cdouble(step) : j * step;
    } else {
        add_to_b(place, which == part::log_abs_b ? cdouble(step) : j * step);
    }
}

multisoliton multisoliton::evolved(double z) const
{
    multisoliton result = *this;
    for (std::size_t n = 0; n < log_b.size(); ++n) {
        const cdouble lambda = eigenvalues[n / polarisations];
        result.log_b[n] += 4.0 * j * lambda * lambda * z;
    }
    return result;
}

multisoliton multisoliton::seen_from(double origin) const
{
    multisoliton result = *this;
    for (std::size_t n = 0; n < log_b.size(); ++n) {
        result.log_b[n] += 2.0 * j * eigenvalues[n / polarisations] * origin;
    }
    return result;
}

std::pair<double, double> multisoliton::extent(double lost_share) const
{
    double first = std::numeric_limits<double>::infinity();
    double last = -first;
    for (std::size_t k = 0; k < size(); ++k) {
        // An isolated soliton is centred at ln|b| / 2 eta, and its energy density decays
        // as exp(-4 eta |t|). The other solitons shift its tails outwards, according to
        // their Blaschke factors.
        const double width = 1 / (2 * eigenvalues[k].imag());
        const double push = -std::log(std::abs(a_slope(eigenvalues, k)) / width);
        const double reach = push - std::log(lost_share) / 2;
        first = std::min(first, (b(k).log.real() - reach) * width);
        last = std::max(last, (b(k).log.real() + reach) * width);
    }
    return { first, last };
}

} // namespace gr::nfdm
