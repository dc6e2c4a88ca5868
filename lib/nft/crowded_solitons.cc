// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/crowded_solitons.h"

#include "nft/darboux.h"
#include "nft/dressing.h"
#include "support/interruption.h"
#include "support/require.h"
#include "support/thread_team.h"

#include <boost/multiprecision/cpp_bin_float.hpp>

#include <algorithm>
#include <functional>
#include <future>
#include <limits>
#include <optional>

namespace gr::nfdm {
namespace {

//! Double precision is used unchecked if it can lose at most this many of its 16 digits.
constexpr double harmless_digits = 8;
//! The perturbations are several times larger than the rounding errors. So a sample that
//! they move by this share of the amplitude has an error some 250 times below 1e-6.
constexpr double trusted_difference = 2e-8;
//! A result that is right to this share of the amplitude shows that the next precision,
//! which has at least 19 more digits, is exact to rounding.
constexpr double rough_difference = 1e-3;
//! A precision is trusted unchecked if this many of its digits cannot be lost.
constexpr double spare_digits = 12;
//! Neighbouring samples need much the same precision, so a lower one is tried only this
//! often.
constexpr std::size_t samples_between_descents = 8;

//! Returns an upper bound on the decimal digits that a sample loses. It is the largest
//! product of the inverse Blaschke factors at an eigenvalue.
double most_digits_lost(const cvector& eigenvalues)
{
    double most = 0;
    for (const cdouble at : eigenvalues) {
        double lost = 0;
        for (const cdouble other : eigenvalues) {
            lost -= other == at ? 0 : std::log10(std::norm(blaschke(at, other))) / 2;
        }
        most = std::max(most, lost);
    }
    return most;
}

//! Returns the amplitude of the largest soliton on its own.
double amplitude_of(const cvector& eigenvalues)
{
    return 2 * eigenvalues[darboux_order(eigenvalues).front()].imag();
}

double distance(const jones& a, const jones& b)
{
    return std::sqrt(std::norm(a[0] - b[0]) + std::norm(a[1] - b[1]));
}

template <class Real>
struct dressing_stage {
    cdouble eigenvalue;
    spinor_of<Real> psi{};
    Real scale{};
};

//! The transform in double precision, with an estimate of each sample's error.
class checked_transform
{
public:
    explicit checked_transform(const multisoliton& spectrum)
        : d_polarisations(spectrum.polarisations)
    {
        const std::vector<std::size_t> order = darboux_order(spectrum.eigenvalues);
        for (const std::size_t i : order) {
            d_stages.push_back({ spectrum.eigenvalues[i] });
            d_b.push_back(spectrum.b(i));
            for (const std::size_t k : order) {
                d_weights.push_back(perturbed(
                    darboux_weight(spectrum.eigenvalues[i], spectrum.eigenvalues[k]), 2));
            }
        }
    }

    //! Returns q(t), and by how much the perturbations move it.
    std::pair<jones, double> at(double t)
    {
        for (std::size_t k = 0; k < d_stages.size(); ++k) {
            const cdouble exponent =
                d_b[k].log + product(cdouble(0, 2 * t), d_stages[k].eigenvalue);
            jost_frame start{};
            start.weigh(exponent);
            // The exponent's rounding error grows with its size.
            const double ulps = 4 + std::abs(exponent.real()) + std::abs(exponent.imag());
            d_stages[k].psi[0] = perturbed(start.first, 0);
            for (std::size_t p = 0; p < d_polarisations; ++p) {
                d_stages[k].psi[p + 1] =
                    perturbed(product(-start.second, d_b[k].direction[p]), ulps);
            }
        }
        const auto q = d_polarisations == 1 ? add_solitons<2>(d_stages, d_weights.data())
                                            : add_solitons<3>(d_stages, d_weights.data());
        const auto lane = [&](int n) {
            return jones{ cdouble(q[0].real()[n], q[0].imag()[n]),
                          cdouble(q[1].real()[n], q[1].imag()[n]) };
        };
        return { lane(0), distance(lane(0), lane(1)) };
    }

private:
    //! Pairs z with a copy that has a random relative error of up to `ulps` roundings.
    std::complex<twin> perturbed(cdouble z, double ulps)
    {
        const std::uint64_t word = random_word(0, d_draws++);
        const double step = ulps * std::numeric_limits<double>::epsilon() * 0x1p-31;
        const cdouble moved =
            z + product(z,
                        cdouble(step * static_cast<std::int32_t>(word),
                                step * static_cast<std::int32_t>(word >> 32U)));
        return { twin{ z.real(), moved.real() }, twin{ z.imag(), moved.imag() } };
    }

    std::size_t d_polarisations;
    std::vector<dressing_stage<twin>> d_stages;
    std::vector<amplitude> d_b;
    std::vector<std::complex<twin>> d_weights;
    std::uint64_t d_draws = 0;
};

//! Computes q(t) in one extended precision. Several threads may call it at once.
using extended_transform = std::function<jones(double)>;

template <unsigned Bits>
extended_transform transform_with(const cvector& eigenvalues, const cvector& b)
{
    using real = boost::multiprecision::number<
        boost::multiprecision::cpp_bin_float<Bits, boost::multiprecision::digit_base_2>,
        boost::multiprecision::et_off>;
    using value = std::complex<real>;
    const auto extended = [](cdouble z) { return value(z.real(), z.imag()); };
    const auto rounded = [](const value& z) {
        return cdouble(static_cast<double>(z.real()), static_cast<double>(z.imag()));
    };
    const std::vector<std::size_t> order = darboux_order(eigenvalues);
    std::vector<value> weights(order.size() * order.size());
    for (std::size_t i = 0; i < order.size(); ++i) {
        for (std::size_t k = i + 1; k < order.size(); ++k) {
            weights[i * order.size() + k] = darboux_weight(
                extended(eigenvalues[order[i]]), extended(eigenvalues[order[k]]));
        }
    }
    return [=, weights = std::move(weights)](double t) {
        const std::size_t polarisations = b.size() / eigenvalues.size();
        std::vector<dressing_stage<real>> stages;
        for (const std::size_t k : order) {
            // A pulse can be so sensitive to b exp(2j lambda t) that this too needs all
            // the digits. Beyond the limit on its exponent, a soliton is out of sight.
            const cdouble lambda = eigenvalues[k];
            const real angle = real(2 * t) * lambda.real();
            const value factor =
                value(cos(angle), sin(angle)) *
                exp(std::clamp<real>(real(-2 * t) * lambda.imag(), -1e6, 1e6));
            stages.push_back({ lambda, { value(1) } });
            for (std::size_t p = 0; p < polarisations; ++p) {
                stages.back().psi[p + 1] =
                    product(extended(-b[k * polarisations + p]), factor);
            }
        }
        const auto q = polarisations == 1 ? add_solitons<2>(stages, weights.data())
                                          : add_solitons<3>(stages, weights.data());
        return jones{ rounded(q[0]), rounded(q[1]) };
    };
}

//! Computes single samples with as many digits as they need. Each precision is set up
//! when it is first used.
template <unsigned... Bits>
class precision_ladder
{
public:
    precision_ladder(const cvector& eigenvalues, const cvector& b)
        : d_safe_digits(most_digits_lost(eigenvalues) + spare_digits),
          d_rough(rough_difference * amplitude_of(eigenvalues)),
          d_rungs{ std::async(
              std::launch::deferred, transform_with<Bits>, eigenvalues, b)... }
    {
    }

    /*!
     * Returns q(t), or nothing if no precision is enough.
     * \param error the estimated error of double precision
     * \param rung the precision to try first, which is updated for the next sample
     */
    std::optional<jones> at(double t, double error, std::size_t& rung) const
    {
        if (error < d_rough) {
            rung = 0;
            return d_rungs[0].get()(t);
        }
        std::optional<jones> lower;
        for (std::size_t r = rung; r < d_rungs.size(); ++r) {
            const jones q = d_rungs[r].get()(t);
            if (std::array{ Bits... }[r] * std::log10(2.0) > d_safe_digits) {
                return q;
            }
            if (lower && distance(q, *lower) < d_rough) {
                rung = r - 1;
                return q;
            }
            lower = q;
        }
        return std::nullopt;
    }

private:
    double d_safe_digits;
    double d_rough;
    std::array<std::shared_future<extended_transform>, sizeof...(Bits)> d_rungs;
};

[[noreturn]] void refuse_crowded(const char* result, double t)
{
    throw diagnostic_error(
        diagnose("crowded_eigenvalues",
                 "the eigenvalues lie too close together to compute {result}: rounding "
                 "errors swamp the pulse at t = {t:g}",
                 arg("result", result),
                 arg("t", t)));
}

} // namespace

bool is_crowded(const cvector& eigenvalues)
{
    return most_digits_lost(eigenvalues) > harmless_digits;
}

cvector synthesize_crowded(const grid& g,
                           const cvector& eigenvalues,
                           const cvector& b,
                           std::size_t polarisations)
{
    checked_transform plain({ eigenvalues, b, polarisations });
    const double trusted = trusted_difference * amplitude_of(eigenvalues);
    cvector q(g.samples() * polarisations);
    std::vector<std::pair<std::size_t, double>> doubtful; // samples and their errors
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint();
        const auto [value, error] = plain.at(g.t(m));
        std::copy_n(value.begin(), polarisations, &q[m * polarisations]);
        if (!(error < trusted)) {
            doubtful.emplace_back(m, error);
        }
    }
    if (doubtful.empty()) {
        return q;
    }
    const precision_ladder<128, 192, 256, 384, 768, 1536> ladder(eigenvalues, b);
    thread_team team(
        static_cast<int>(std::clamp(std::thread::hardware_concurrency(), 1U, 64U)));
    std::vector<std::size_t> rungs(team.size());
    std::vector<std::optional<jones>> values(team.size());
    for (std::size_t first = 0; first < doubtful.size(); first += team.size()) {
        const std::size_t count = std::min(team.size(), doubtful.size() - first);
        if (first / team.size() % samples_between_descents == 0) {
            for (std::size_t& rung : rungs) {
                rung -= rung > 0 ? 1 : 0;
            }
        }
        team.for_each(count, [&](std::size_t i, std::size_t /*member*/) {
            values[i] = ladder.at(
                g.t(doubtful[first + i].first), doubtful[first + i].second, rungs[i]);
        });
        for (std::size_t i = 0; i < count; ++i) {
            const std::size_t m = doubtful[first + i].first;
            const std::optional<jones>& value = values[i];
            if (!value) {
                refuse_crowded("the pulse", g.t(m));
            }
            std::copy_n(value->begin(), polarisations, &q[m * polarisations]);
        }
    }
    return q;
}

void require_double_suffices(const grid& g,
                             const multisoliton& spectrum,
                             const char* result)
{
    if (!is_crowded(spectrum.eigenvalues)) {
        return;
    }
    checked_transform plain(spectrum);
    const double rough = rough_difference * amplitude_of(spectrum.eigenvalues);
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint();
        if (!(plain.at(g.t(m)).second < rough)) {
            refuse_crowded(result, g.t(m));
        }
    }
}

} // namespace gr::nfdm
