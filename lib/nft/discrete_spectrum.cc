// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/spectrum.h>

#include "kernels/noise.h"
#include "nft/collocation.h"
#include "nft/extrapolator.h"
#include "nft/root_inventory.h"
#include "support/interruption.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"

#include <algorithm>
#include <numeric>
#include <set>

namespace gr::nfdm {
namespace {

root_inventory
search(const grid& g, const cvector& q, extrapolator& pulse, double min_height)
{
    if (g.samples() > most_searched_samples) {
        throw diagnostic_error(diagnose("too_long_to_search",
                                        "q has {samples} samples, but the limit for a "
                                        "search is {limit}; give a guess",
                                        arg("samples", g.samples()),
                                        arg("limit", most_searched_samples)));
    }
    const std::size_t each = pulse.coarse().polarisations();
    double peak = 0;
    double energy = 0;
    for (std::size_t n = 0; n < q.size(); n += each) {
        const double power = std::norm(q[n]) + (each > 1 ? std::norm(q[n + 1]) : 0);
        peak = std::max(peak, power);
        energy += power * g.dt();
    }
    // No Im lambda exceeds the peak of the pulse or a quarter of its energy, and none
    // appears until Int |q| dt reaches pi / 2, which takes an energy of pi^2 / (4
    // length).
    const double length = pulse.coarse().length();
    const double top = 1.25 * std::min(std::sqrt(peak), energy / 4);
    if (energy * length < 2 || top <= min_height) {
        return { {}, 0 };
    }
    auto [left, right] = pulse.band(0.01 / length);
    // Noise has energy everywhere, but a fifth of the power that binds an eigenvalue only
    // rarely. The Kerr effect moves one from its linear spectrum by less than the pulse's
    // peak.
    constexpr double binding_size = 0.7;
    if (const auto strong = pulse.band_above(binding_size)) {
        const double margin = top + 4 * pi / length;
        left = std::max(left, strong->first - margin);
        right = std::min(right, strong->second + margin);
    }
    pulse.coarse().expect(left, right, (right - left) * length, true);
    root_inventory all =
        find_all_roots(pulse.coarse(), { left, right, min_height, top }, energy);
    // Refining a root and finding its b take about this many passes over the fine grid.
    constexpr double passes = 5;
    pulse.fine().expect(
        left, right, passes * static_cast<double>(all.found.size()), true);
    return all;
}

void add_amplitudes(const extrapolator& pulse,
                    const std::vector<extrapolator::root>& all,
                    spectrum& result)
{
    const cvector log_slopes = pulse.log_slopes(all);
    const std::vector<amplitude> constants = pulse.b(all);
    for (std::size_t k = 0; k < all.size(); ++k) {
        const amplitude& b = constants[k];
        for (std::size_t p = 0; p < result.polarisations; ++p) {
            result.b.push_back(
                std::exp(result.log_b.emplace_back(principal(b.log_b(p)))));
            result.qd.push_back(std::exp(
                result.log_qd.emplace_back(principal(b.log_b(p) - log_slopes[k]))));
        }
    }
}

/*!
 * Joins the roots into which the grid has split a multiple eigenvalue, and returns
 * whether there were any. Each is then listed at their mean, and has no residue.
 *
 * An error e of a(lambda) splits a root of order m by e^(1/m), so halving dt divides the
 * squared distance between the parts by 16^(2/m). That is 4 or more up to m = 4, while
 * the distance between simple roots stays as it is.
 */
bool join_multiple_roots(const std::vector<extrapolator::root>& all, spectrum& result)
{
    constexpr double least_change = 2.5;
    // Roots that are further apart than this share of their Im lambda are always simple.
    constexpr double widest_split = 0.2;
    std::vector<std::size_t> group(all.size());
    std::iota(group.begin(), group.end(), 0);
    std::set<std::size_t> joined;
    for (std::size_t k = 0; k < all.size(); ++k) {
        for (std::size_t m = 0; m < k; ++m) {
            const cdouble fine = all[k].fine - all[m].fine;
            const cdouble coarse = all[k].coarse - all[m].coarse;
            if (std::norm(fine) < std::pow(widest_split * all[k].fine.imag(), 2) &&
                std::abs(coarse * coarse - fine * fine) >
                    least_change * std::norm(fine)) {
                joined.insert({ k, m });
                std::replace(group.begin(),
                             group.end(),
                             std::size_t{ group[k] },
                             std::size_t{ group[m] });
            }
        }
    }
    for (const std::size_t k : joined) {
        cdouble sum;
        double count = 0;
        result.errors[k] = 0;
        for (const std::size_t m : joined) {
            if (group[m] == group[k]) {
                sum += all[m].eigenvalue();
                count += 1;
                result.errors[k] =
                    std::max(result.errors[k], std::abs(all[m].fine - all[k].fine));
            }
        }
        result.eigenvalues[k] = sum / count;
        std::fill_n(&result.qd[k * result.polarisations], result.polarisations, absent);
        std::fill_n(
            &result.log_qd[k * result.polarisations], result.polarisations, absent);
    }
    return !joined.empty();
}

//! Sorts by rising Im lambda. Eigenvalues whose Im lambda agree to within their error are
//! sorted by rising real part.
void sort_eigenvalues(spectrum& found)
{
    const cvector& lambda = found.eigenvalues;
    std::vector<std::size_t> order(lambda.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](auto a, auto b) {
        return lambda[a].imag() < lambda[b].imag();
    });
    for (auto first = order.begin(); first != order.end();) {
        const double top = lambda[*first].imag() * (1 + 1e-5);
        const auto last = std::find_if(
            first, order.end(), [&](auto k) { return lambda[k].imag() > top; });
        std::sort(first, last, [&](auto a, auto b) {
            return lambda[a].real() < lambda[b].real();
        });
        first = last;
    }
    const auto reorder = [&](auto& values) {
        const auto unsorted = values;
        const std::size_t each = order.empty() ? 1 : values.size() / order.size();
        for (std::size_t n = 0; n < values.size(); ++n) {
            values[n] = unsorted[order[n / each] * each + n % each];
        }
    };
    for (cvector* values :
         { &found.eigenvalues, &found.b, &found.qd, &found.log_b, &found.log_qd }) {
        reorder(*values);
    }
    reorder(found.errors);
}

} // namespace

spectrum discrete_spectrum(const grid& g,
                           const cvector& q,
                           const std::string& method,
                           const std::optional<cvector>& guess,
                           const spectrum_options& options)
{
    if (method != "search" && method != "newton" && method != "collocation") {
        refuse(R"(method is {}, but must be "search", "newton" or "collocation")",
               quote(method));
    }
    if (method == "newton" && !guess) {
        refuse(R"(guess is missing, but method "newton" needs one; "search" does not)");
    }
    extrapolator pulse(g, q, options.polarisations);
    const double min_height = least_height(options.min_height, pulse.coarse().length());
    const bool searching = method == "search" || !guess;

    spectrum result;
    result.polarisations = options.polarisations;
    roots coarse;
    std::optional<std::size_t> expected;
    if (searching) {
        const root_inventory all = search(g, q, pulse, min_height);
        coarse.assign(all.found.begin(), all.found.end());
        expected = all.counted;
    } else {
        require_eigenvalues(*guess, "guess", most_eigenvalues);
        coarse = newton(pulse.coarse(), *guess);
        expected = guess->size();
    }
    const auto refined = pulse.refine(coarse);
    const roots collocated = method == "collocation"
                                 ? collocate(q, pulse.coarse(), coarse, options.padding)
                                 : roots();
    std::vector<extrapolator::root> kept;
    for (std::size_t k = 0; k < refined.size(); ++k) {
        if (searching && expected && refined[k] &&
            refined[k]->eigenvalue().imag() <= min_height) {
            --*expected; // only the coarse grid's error had lifted it over the limit
        } else if (refined[k] && refined[k]->eigenvalue().imag() > min_height &&
                   (collocated.empty() || collocated[k])) {
            kept.push_back(*refined[k]);
            result.eigenvalues.push_back(collocated.empty() ? refined[k]->eigenvalue()
                                                            : *collocated[k]);
            result.errors.push_back(
                refined[k]->error() +
                std::abs(result.eigenvalues.back() - refined[k]->eigenvalue()));
        }
    }
    add_amplitudes(pulse, kept, result);
    const bool multiple = join_multiple_roots(kept, result);
    if (searching) {
        sort_eigenvalues(result);
    }
    if (!expected) {
        result.diagnostic = diagnose("eigenvalues_not_counted",
                                     "the eigenvalues could not be counted; try another "
                                     "min_height or a finer grid");
    } else if (*expected != result.eigenvalues.size()) {
        result.diagnostic =
            diagnose("eigenvalues_missing",
                     "{found} of {expected} {origin} eigenvalues were found by {method}",
                     arg("found", result.eigenvalues.size()),
                     arg("expected", *expected),
                     arg("origin", searching ? "counted" : "guessed"),
                     arg("method", method));
    } else {
        result.diagnostic = edge_diagnostic(g, q, options.polarisations);
    }
    if (multiple && !result.diagnostic) {
        result.diagnostic = diagnose(
            "multiple_eigenvalue",
            "an eigenvalue is multiple, as far as this grid can tell; it is listed as "
            "often as it counts, and has no residue Q_d");
    }
    return result;
}

matrix<cdouble> noisy_eigenvalues(const grid& g,
                                  const cvector& q,
                                  const cvector& eigenvalues,
                                  double noise_variance,
                                  std::int64_t runs,
                                  std::uint64_t seed,
                                  const std::string& method,
                                  const spectrum_options& options)
{
    if (method != "newton" && method != "collocation") {
        refuse(R"(method is {}, but must be "newton" or "collocation")", quote(method));
    }
    require_eigenvalues(eigenvalues);
    require_noise_variance(noise_variance);
    require_range("runs", runs, 0, 50'000'000 / (eigenvalues.size() + 1));
    const double min_height =
        least_height(options.min_height, scatterer(g, q, options.polarisations).length());
    const std::vector<cfloat> silence(q.size());
    std::vector<cfloat> noise(q.size());
    cvector noisy(q.size());
    matrix<cdouble> result(runs, eigenvalues.size());
    for (std::size_t run = 0; run < result.rows(); ++run) {
        checkpoint();
        kernels::add_noise(silence.data(),
                           noise.data(),
                           q.size(),
                           noise_variance,
                           random_key(seed, random_stream::receiver_noise),
                           run * q.size());
        for (std::size_t m = 0; m < q.size(); ++m) {
            noisy[m] = q[m] + cdouble(noise[m]);
        }
        const scatterer pulse(
            g, noisy, options.polarisations); // fourth order is ample beside the noise
        roots found = newton(pulse, eigenvalues);
        if (method == "collocation") {
            found = collocate(noisy, pulse, found, options.padding);
        }
        for (std::size_t k = 0; k < found.size(); ++k) {
            result(run, k) =
                found[k] && found[k]->imag() > min_height ? *found[k] : absent;
        }
    }
    return result;
}

} // namespace gr::nfdm
