// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_counts.h>

#include "support/interruption.h"
#include "support/require.h"

#include <boost/math/tools/minima.hpp>

namespace gr::nfdm {

double ngmi(const std::vector<std::uint8_t>& bits,
            const std::vector<double>& llrs,
            std::optional<double> scale)
{
    if (bits.size() != llrs.size() || bits.empty()) {
        refuse("there are {} bits and {} LLRs, but each bit needs one, and there must be "
               "some",
               bits.size(),
               llrs.size());
    }
    // A larger LLR counts as this, so that an infinite one gives a finite loss.
    constexpr double certain = 1e30;
    std::vector<double> against(bits.size());
    for (std::size_t i = 0; i < bits.size(); ++i) {
        if (std::isnan(llrs[i])) {
            refuse("llrs[{}] is NaN; give 0 for a bit of which nothing is known", i);
        }
        against[i] = std::clamp(bits[i] != 0 ? -llrs[i] : llrs[i], -certain, certain);
    }
    const auto loss = [&](double factor) {
        checkpoint();
        double sum = 0;
        for (const double llr : against) {
            // Beyond this size, the logarithm's term is below rounding.
            constexpr double negligible = 37;
            const double x = factor * llr;
            sum += std::max(x, 0.0) +
                   (std::abs(x) < negligible ? std::log1p(std::exp(-std::abs(x))) : 0);
        }
        return sum / (std::log(2.0) * static_cast<double>(against.size()));
    };
    if (scale) {
        return 1 - loss(require_range("scale", *scale, 0, 1e30));
    }
    // The loss is convex in the scale, which is sought within 2^+-30 of the median LLR's
    // inverse.
    std::vector<double> sizes;
    for (const double llr : against) {
        if (llr != 0) {
            sizes.push_back(std::abs(llr));
        }
    }
    if (sizes.empty()) {
        return 0;
    }
    const auto middle = sizes.begin() + static_cast<std::ptrdiff_t>(sizes.size() / 2);
    std::nth_element(sizes.begin(), middle, sizes.end());
    const auto at_octave = [&](double octave) {
        return loss(std::exp2(octave) / *middle);
    };
    return std::max(
        1 - boost::math::tools::brent_find_minima(at_octave, -30.0, 30.0, 16).second,
        0.0);
}

} // namespace gr::nfdm
