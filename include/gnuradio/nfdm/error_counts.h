// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

//! \file
//! Counts of symbol and bit errors, and error rates with confidence intervals.

namespace gr::nfdm {

//! A measured rate and its confidence interval.
struct rate_estimate {
    double value;
    double low;
    double high;
};

//! The errors among the pulses compared so far.
struct NFDM_API error_counts {
    std::uint64_t pulses = 0;
    std::uint64_t bits = 0;
    std::uint64_t symbol_errors = 0;
    std::uint64_t bit_errors = 0;
    //! The sum over all pulses of the squared number of bit errors, which measures how
    //! strongly errors cluster.
    std::uint64_t squared_bit_errors = 0;

    //! Compares the sent and the decided bits of `count` pulses.
    void add(const std::uint8_t* sent,
             const std::uint8_t* decided,
             std::size_t count,
             std::size_t bits_per_pulse);
    error_counts& operator+=(const error_counts& other);

    //! Returns the symbol error rate with its exact (Clopper-Pearson) interval.
    rate_estimate symbol_error_rate(double confidence = 0.95) const;
    //! Returns the bit error rate with a Clopper-Pearson interval that is widened,
    //! because the bits of one pulse tend to fail together.
    rate_estimate bit_error_rate(double confidence = 0.95) const;
};

/*!
 * Returns the generalised mutual information of LLRs as a share of their bits. A positive
 * LLR favours a 1. \param scale multiplies the LLRs. By default it is the one that gives
 * the most.
 */
NFDM_API double ngmi(const std::vector<std::uint8_t>& bits,
                     const std::vector<double>& llrs,
                     std::optional<double> scale = std::nullopt);

} // namespace gr::nfdm
