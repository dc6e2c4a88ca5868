// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/crowded_solitons.h"

#include "nft/darboux.h"
#include "nft/dressing.h"
#include "support/interruption.h"
#include "support/require.h"
#include "support/thread_team.h"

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
//! which has at least 17 more digits, is exact to rounding.
constexpr double rough_difference = 1e-3;
//! A precision is trusted unchecked if this many of its digits cannot be lost.
constexpr double spare_digits = 16;
//! Neighbouring samples need much the same precision, so a lower one is tried only this
//! often.
constexpr std::size_t samples_between_descents = 8;

//! Returns the amplitude of the largest soliton on its own.
double amplitude_of(const cvector& eigenvalues)
{
    return 2 * eigenvalues[darboux_order(eigenvalues).front()].imag();
}

double distance(const jones& a, const jones& b)
{
    return std::sqrt(std::norm(a[0] - b[0]) + std::norm(a[1] - b[1]));
}

template <class Value, class Scale = Value>
struct dressing_stage {
    cdouble eigenvalue;
    spinor_of<Value> psi{};
    Scale scale{};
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
    std::vector<dressing_stage<std::complex<twin>, twin>> d_stages;
    std::vector<amplitude> d_b;
    std::vector<std::complex<twin>> d_weights;
    std::uint64_t d_draws = 0;
};

//! The series of exp(z) is used for |z| up to 2 to minus this power, and squared from
//! there.
constexpr int series_smallness = 8;

//! The transform in extended precision. Several threads may call it at once.
template <std::size_t Limbs>
class extended_transform
{
public:
    extended_transform(const cvector& eigenvalues, cvector b)
        : d_eigenvalues(eigenvalues),
          d_b(std::move(b)),
          d_order(darboux_order(eigenvalues)),
          d_series(exponential_series<Limbs>(series_smallness)),
          d_weights(d_order.size() * d_order.size())
    {
        for (std::size_t i = 0; i < d_order.size(); ++i) {
            for (std::size_t k = i + 1; k < d_order.size(); ++k) {
                const cdouble own = eigenvalues[d_order[i]];
                const value gap =
                    (value(eigenvalues[d_order[k]]) -= std::conj(own)).normalise();
                const value height = own - std::conj(own);
                d_weights[i * d_order.size() + k] =
                    value(height.exponent - gap.exponent,
                          quotient(height.mantissa, gap.mantissa))
                        .normalise();
            }
        }
    }

    jones operator()(double t) const
    {
        const std::size_t each = d_b.size() / d_order.size();
        std::vector<dressing_stage<value>> stages;
        for (const std::size_t k : d_order) {
            // A pulse can be so sensitive to b exp(2j lambda t) that this too needs all
            // the digits.
            const value factor =
                exponential(product(value(j * d_eigenvalues[k]), value(2 * t)));
            stages.push_back({ d_eigenvalues[k], { value(1.0) } });
            for (std::size_t p = 0; p < each; ++p) {
                stages.back().psi[p + 1] =
                    product(value(-d_b[k * each + p]), factor).normalise();
            }
        }
        return each == 1 ? add_solitons<2>(stages, d_weights.data())
                         : add_solitons<3>(stages, d_weights.data());
    }

private:
    using value = wide_complex<Limbs>;

    value exponential(const value& z) const
    {
        const int halvings = std::max(z.exponent + 1 + series_smallness, 0);
        const fixed_complex<Limbs> small = scaled(z.mantissa, z.exponent - halvings);
        value power(0, {});
        for (auto term = d_series.rbegin(); term != d_series.rend(); ++term) {
            power.mantissa = product(power.mantissa, small, fixed_complex<Limbs>(*term));
        }
        for (int i = 0; i < halvings; ++i) {
            power = product(power, power).normalise();
        }
        return power;
    }

    cvector d_eigenvalues, d_b;
    std::vector<std::size_t> d_order;
    std::vector<fixed_point<Limbs>> d_series;
    std::vector<value> d_weights;
};

//! Computes single samples with as many limbs as they need. Each precision is set up when
//! it is first used.
template <std::size_t... Limbs>
class precision_ladder
{
public:
    precision_ladder(const cvector& eigenvalues, const cvector& b)
        : d_safe_digits(most_digits_lost(eigenvalues) + spare_digits),
          d_rough(rough_difference * amplitude_of(eigenvalues)),
          d_rungs{ std::async(std::launch::deferred, [&] {
              return transform(extended_transform<Limbs>(eigenvalues, b));
          })... }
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
        jones lower{ absent };
        for (std::size_t r = rung; r < d_rungs.size(); ++r) {
            const jones q = d_rungs[r].get()(t);
            if (std::array{ fixed_point<Limbs>::bits... }[r] * std::log10(2.0) >
                d_safe_digits) {
                rung = r;
                return q;
            }
            if (distance(q, std::exchange(lower, q)) < d_rough) {
                rung = r - 1;
                return q;
            }
        }
        return std::nullopt;
    }

private:
    using transform = std::function<jones(double)>;

    double d_safe_digits;
    double d_rough;
    std::array<std::shared_future<transform>, sizeof...(Limbs)> d_rungs;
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

double most_digits_lost(const cvector& eigenvalues)
{
    double most = 0;
    for (const cdouble at : eigenvalues) {
        double lost = 0;
        for (const cdouble other : eigenvalues) {
            lost += other == at ? 0
                                : std::log10(std::norm(at - std::conj(other)) /
                                             std::norm(at - other)) /
                                      2;
        }
        most = std::max(most, lost);
    }
    return most;
}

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
    const precision_ladder<2, 3, 4, 6, 9, 14, 27> ladder(eigenvalues, b);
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
