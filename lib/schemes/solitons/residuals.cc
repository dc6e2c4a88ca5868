// SPDX-License-Identifier: GPL-3.0-or-later
// Measures the spectral errors of known pulses, and prepares them for training.
#include "schemes/solitons/learning.h"
#include "support/interruption.h"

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
        checkpoint();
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
            all.push_back({ label, displacement(*measured, sent, set.joint), points });
        }
    }
    return all;
}

bool phase_is_steady(const hypothesis_set& set, const std::vector<residual>& residuals)
{
    // With a steady phase the mean phasor has the magnitude exp(-variance / 2), which
    // exceeds this limit while the standard deviation is below 1.1 rad. Sixteen random
    // phases exceed it once in 130 trials.
    constexpr double least_coherence = 0.55;
    // The pulses are divided into consecutive parts. With a steady phase, the scatter of
    // the parts' mean phases is chi-squared with 7 degrees of freedom, and exceeds
    // most_scatter once in 10 000 trials. A drift below a third of the standard deviation
    // is harmless.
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
    // The gate is in median absolute deviations, of which 1.48 make a standard deviation.
    // It is thus ten standard deviations, or five for a symbol with twice the usual
    // scatter.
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
        // The limit has a floor, since noiseless pulses often agree to within rounding.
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
