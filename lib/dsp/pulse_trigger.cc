// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/pulse_trigger.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::int64_t groups_in_window = 32;
constexpr std::size_t window_parts = 8;

//! Returns the ratio of the brightest part of a window to the second dimmest that noise
//! passes in fewer than one window in 10 000, for parts of so many independent samples
//! from two on.
double least_contrast(double independent)
{
    return 1 + 12 / std::sqrt(independent) + 60 / independent;
}

void push_out(std::vector<double>& values, double newest)
{
    std::copy(values.begin() + 1, values.end(), values.begin());
    values.back() = newest;
}

} // namespace

pulse_trigger::pulse_trigger(std::size_t window)
    : d_window(static_cast<std::int64_t>(window)),
      d_group(std::max<std::int64_t>(d_window / groups_in_window, 1)),
      d_weights(d_window / d_group / 2 * 2 - 1),
      d_energies(d_weights.size()),
      d_scores(d_weights.size() / 4 * 2 + 1)
{
    for (std::size_t i = 0; i < d_weights.size(); ++i) {
        d_weights[i] = std::pow(std::sin(pi * static_cast<double>(i + 1) /
                                         static_cast<double>(d_weights.size() + 1)),
                                2);
    }
}

std::optional<std::int64_t> pulse_trigger::next(const sample_history& x, bool ended)
{
    while (d_position + d_group <= x.end() + (ended ? d_window : 0)) {
        const std::int64_t held =
            std::clamp<std::int64_t>(x.end() - d_position, 0, d_group);
        const cfloat* group = x.interleaved(std::min(d_position, x.end()));
        push_out(d_energies,
                 std::accumulate(
                     group, group + held * x.channels(), 0.0, [](double sum, cfloat one) {
                         return sum + std::norm(one);
                     }));
        push_out(d_scores,
                 std::inner_product(
                     d_weights.begin(), d_weights.end(), d_energies.begin(), 0.0));
        d_position += d_group;

        const auto middle =
            d_scores.begin() + static_cast<std::ptrdiff_t>(d_scores.size() / 2);
        if (!(*middle > middle[-1]) ||
            std::max_element(d_scores.begin(), d_scores.end()) != middle) {
            continue;
        }
        const double offset =
            (middle[1] - middle[-1]) / (4 * *middle - 2 * (middle[1] + middle[-1]));
        const double lag =
            static_cast<double>(d_weights.size() + d_scores.size() - 1) / 2 - offset;
        const std::int64_t start =
            d_position - std::llround(lag * static_cast<double>(d_group) +
                                      static_cast<double>(d_window) / 2);
        if (stands_out(x, start)) {
            return start;
        }
    }
    return std::nullopt;
}

bool pulse_trigger::stands_out(const sample_history& x, std::int64_t start) const
{
    struct part {
        double energy;
        cdouble correlation; //!< with the next sample
    };
    std::array<part, window_parts> parts{};
    std::size_t count = 0;
    const std::int64_t size = d_window / static_cast<std::int64_t>(window_parts);
    // The zeros around the stream would make its noise look like a pulse.
    for (std::int64_t first = start;
         count < window_parts && first + size <= std::min(start + d_window, x.end());
         first += size) {
        if (const std::size_t each = x.channels(); first >= 0) {
            const cfloat* own = x.interleaved(first);
            parts.at(count++) = { kernels::overlap(own, own, size * each).real(),
                                  kernels::overlap(own, own + each, (size - 1) * each) };
        }
    }
    if (2 * count < window_parts) {
        return false;
    }
    std::stable_sort(parts.begin(),
                     parts.begin() + count,
                     [](const part& a, const part& b) { return a.energy < b.energy; });
    // Noise that is narrow in band has fewer independent samples, and a tone has none.
    part dim{};
    for (std::size_t i = 0; i < count / 2; ++i) {
        dim = { dim.energy + parts.at(i).energy,
                dim.correlation + parts.at(i).correlation };
    }
    const auto samples = static_cast<double>(size);
    const double likeness = std::min(
        std::abs(dim.correlation) * samples / (samples - 1) / (dim.energy + 1e-300), 1.0);
    const double independent =
        std::max(samples * std::sqrt(1 - likeness) * (1 - likeness / 2), 0.5);
    return parts.at(count - 1).energy > least_contrast(independent) * parts[1].energy;
}

} // namespace gr::nfdm
