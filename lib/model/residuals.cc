// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/residuals.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

double median_of(std::vector<double> values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

std::vector<residual> measure_residuals(const hypothesis_set& set,
                                        const known_pulses& pulses)
{
    std::vector<residual> all;
    for (std::size_t p = 0; p < pulses.count; ++p) {
        const std::uint8_t* bits = pulses.bits.data() + p * set.layout.bits();
        const std::size_t label = pack_bits(bits, set.label_bits);
        multisoliton sent = set.all[label].expected;
        std::vector<std::uint8_t> points;
        for (std::size_t k = 0; set.free_b() && k < sent.log_b.size(); ++k) {
            points.push_back(set.layout.point(bits, k));
            sent.add_to_b(k, set.log_factor(k, points[k]));
        }
        const auto measured =
            measure_near(set.centred, &pulses.x[p * set.length()], sent);
        if (measured && sent.size() > 0) {
            const coordinates order = sent.order(set.joint);
            residual& r = all.emplace_back(residual{ label, {}, points });
            for (std::size_t i = 0; i < order.size(); ++i) {
                r.values.push_back(
                    measured->coordinate(order.part_at(i), order.place_at(i)) -
                    sent.coordinate(order.part_at(i), order.place_at(i)));
            }
        }
    }
    return all;
}

bool phase_is_steady(const hypothesis_set& set, const std::vector<residual>& residuals)
{
    // A steady phase gives a mean phasor of exp(-variance / 2), which is above this while
    // the deviation is below 1.1 rad; 16 random phases pass it once in 130 times.
    constexpr double least_coherence = 0.55;
    // For a steady phase the parts' means scatter as chi-squared with 7 degrees of
    // freedom, which passes this once in 10 000. A drift of below a third of the
    // deviation does no harm.
    constexpr std::size_t parts = 8;
    constexpr double most_scatter = 30;
    constexpr double harmless_share = 0.1;

    std::array<cdouble, parts> sums{};
    cdouble total;
    for (std::size_t i = 0; i < residuals.size(); ++i) {
        const coordinates order = set.all[residuals[i].hypothesis].expected.order();
        const cdouble phasor =
            std::polar(1.0, residuals[i].values[order.index(part::arg_b, 0)]);
        sums[i * parts / residuals.size()] += phasor;
        total += phasor;
    }
    const auto count = static_cast<double>(residuals.size());
    const double coherence = std::abs(total) / count;
    double drift = 0;
    for (const cdouble sum : sums) {
        drift += std::pow(std::arg(sum * std::conj(total)), 2) / parts;
    }
    const double variance = -2 * std::log(coherence) - drift;
    return coherence > least_coherence &&
           drift <=
               std::max(variance, 1e-12) * std::max(most_scatter / count, harmless_share);
}

void unwrap_phases(const coordinates& order, bool steady, std::vector<residual>& group)
{
    const std::size_t first = order.index(part::arg_b, 0);
    for (std::size_t k = 0; k < order.amplitudes(); ++k) {
        // The phases tend to move together, so each is unwrapped against the first.
        const std::size_t own = order.index(part::arg_b, k);
        const auto base = [&](const residual& r) { return k > 0 ? r.values[first] : 0; };
        cdouble sum;
        for (const residual& r : group) {
            sum += std::polar(1.0, r.values[own] - base(r));
        }
        for (residual& r : group) {
            const double usual = base(r) + std::arg(sum);
            r.values[own] = usual + std::remainder(r.values[own] - usual, 2 * pi);
        }
    }
    for (residual& r : group) {
        for (std::size_t k = order.amplitudes(); !steady && k-- > 0;) {
            r.values[order.index(part::arg_b, k)] -= r.values[first];
        }
    }
}

void drop_outliers(std::vector<residual>& group)
{
    // In median deviations, of which 1.48 make a standard one. That is ten of those: five
    // for the noise, in a symbol that scatters twice as far as is usual.
    constexpr double gate = 15;
    for (std::size_t i = 0; i < group[0].values.size(); ++i) {
        std::vector<double> values(group.size());
        std::transform(group.begin(),
                       group.end(),
                       values.begin(),
                       [i](const residual& r) { return r.values[i]; });
        const double centre = median_of(values);
        for (double& value : values) {
            value = std::abs(value - centre);
        }
        // Without noise, many pulses agree to within single precision.
        const double limit = std::max(gate * median_of(values), 1e-3);
        group.erase(std::remove_if(group.begin(),
                                   group.end(),
                                   [&](const residual& r) {
                                       return std::abs(r.values[i] - centre) > limit;
                                   }),
                    group.end());
    }
}

} // namespace gr::nfdm
