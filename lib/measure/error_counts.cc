// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/error_counts.h>

#include "support/require.h"

#include <boost/math/distributions/binomial.hpp>

namespace gr::nfdm {
namespace {

rate_estimate clopper_pearson(double errors, double trials, double confidence)
{
    const double tail = (1 - require_range("confidence", confidence, 0.01, 1 - 1e-9)) / 2;
    if (trials == 0) {
        return { 0, 0, 1 };
    }
    require_range("the count of errors", errors, 0, trials);
    using law = boost::math::binomial;
    return { errors / trials,
             law::find_lower_bound_on_p(trials, errors, tail),
             law::find_upper_bound_on_p(trials, errors, tail) };
}

} // namespace

void error_counts::add(const std::uint8_t* sent,
                       const std::uint8_t* decided,
                       std::size_t count,
                       std::size_t bits_per_pulse)
{
    for (std::size_t pulse = 0; pulse < count; ++pulse) {
        std::uint64_t wrong = 0;
        for (std::size_t i = pulse * bits_per_pulse; i < (pulse + 1) * bits_per_pulse;
             ++i) {
            wrong += (sent[i] ^ decided[i]) & 1U;
        }
        symbol_errors += wrong > 0 ? 1 : 0;
        bit_errors += wrong;
        squared_bit_errors += wrong * wrong;
    }
    pulses += count;
    bits += count * bits_per_pulse;
}

error_counts& error_counts::operator+=(const error_counts& other)
{
    pulses += other.pulses;
    bits += other.bits;
    symbol_errors += other.symbol_errors;
    bit_errors += other.bit_errors;
    squared_bit_errors += other.squared_bit_errors;
    return *this;
}

rate_estimate error_counts::symbol_error_rate(double confidence) const
{
    return clopper_pearson(
        static_cast<double>(symbol_errors), static_cast<double>(pulses), confidence);
}

rate_estimate error_counts::bit_error_rate(double confidence) const
{
    // Bit errors cluster within pulses, so the counts are divided by Kish's design
    // effect: the variance of the error count divided by its variance for independent
    // bits.
    const auto errors = static_cast<double>(bit_errors);
    const auto trials = static_cast<double>(bits);
    double effect = 1;
    if (bit_errors > 0 && bit_errors < bits) {
        const double variance = static_cast<double>(squared_bit_errors) -
                                errors * errors / static_cast<double>(pulses);
        effect = std::max(1.0, variance / (errors * (1 - errors / trials)));
    }
    return clopper_pearson(errors / effect, trials / effect, confidence);
}

} // namespace gr::nfdm
