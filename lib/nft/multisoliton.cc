// SPDX-License-Identifier: GPL-3.0-or-later

#include "nft/multisoliton.h"

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <limits>

namespace gr::nfdm {

void require_eigenvalues(const cvector& eigenvalues, const char* name)
{
    constexpr std::size_t most = 256;
    if (eigenvalues.size() > most) {
        refuse("{} has {} values, but the limit is {}", name, eigenvalues.size(), most);
    }
    for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
        const cdouble lambda = eigenvalues[k];
        if (!(std::abs(lambda) <= 1e12)) {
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
            if (std::abs(blaschke(lambda, eigenvalues[m])) < 1e-9) {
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

void require_amplitudes(const char* name, const cvector& values, std::size_t count)
{
    if (values.size() != count) {
        refuse("{} has {} values, but needs one for each of the {} eigenvalues",
               name,
               values.size(),
               count);
    }
    for (std::size_t k = 0; k < count; ++k) {
        if (!is_finite(values[k]) || values[k] == 0.0) {
            refuse("{}[{}] is {}, but must be finite and not zero",
                   name,
                   k,
                   to_text(values[k]));
        }
    }
}

cdouble a_slope(const cvector& eigenvalues, std::size_t k)
{
    cdouble slope = 1.0 / (2.0 * j * eigenvalues[k].imag());
    for (std::size_t m = 0; m < eigenvalues.size(); ++m) {
        slope *= m == k ? 1.0 : blaschke(eigenvalues[k], eigenvalues[m]);
    }
    return slope;
}

multisoliton::multisoliton(const cvector& lambda, const cvector& b) : eigenvalues(lambda)
{
    require_eigenvalues(lambda);
    require_amplitudes("b", b, lambda.size());
    for (const cdouble value : b) {
        log_b.push_back(std::log(value));
    }
}

multisoliton multisoliton::evolved(double z) const
{
    multisoliton result = *this;
    for (std::size_t k = 0; k < size(); ++k) {
        result.log_b[k] += 4.0 * j * eigenvalues[k] * eigenvalues[k] * z;
    }
    return result;
}

multisoliton multisoliton::seen_from(double origin) const
{
    multisoliton result = *this;
    for (std::size_t k = 0; k < size(); ++k) {
        result.log_b[k] += 2.0 * j * eigenvalues[k] * origin;
    }
    return result;
}

std::pair<double, double> multisoliton::extent(double lost_share) const
{
    double first = std::numeric_limits<double>::infinity();
    double last = -first;
    for (std::size_t k = 0; k < size(); ++k) {
        // Alone, a soliton sits at ln|b| / 2 eta and its energy falls off as
        // exp(-4 eta |t|). The others push its tails outwards by their factors of a.
        const double width = 1 / (2 * eigenvalues[k].imag());
        const double push = -std::log(std::abs(a_slope(eigenvalues, k)) / width);
        const double reach = push - std::log(lost_share) / 2;
        first = std::min(first, (log_b[k].real() - reach) * width);
        last = std::max(last, (log_b[k].real() + reach) * width);
    }
    return { first, last };
}

} // namespace gr::nfdm
