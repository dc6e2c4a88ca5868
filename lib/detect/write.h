// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/rule.h"

#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

//! Writes bits, LLRs and erasures. Each thread has its own.
class bit_writer
{
public:
    explicit bit_writer(std::size_t bits) : d_llrs(bits) {}

    //! Writes the first lanes of a tile whose first pulse has the place `first`.
    void write(const decision& decided,
               std::size_t first,
               const kernels::row& llr_scales,
               std::size_t count,
               const demodulator::outputs& out);

private:
    std::vector<kernels::row> d_llrs;
};

//! The last stage, from costs to bits, LLRs and the rest. Each thread has its own.
class output_writer
{
public:
    explicit output_writer(const rule_context& context);

    void write(const measured_tile& tile,
               const decision& decided,
               float llr_scale,
               const demodulator::outputs& out);

private:
    void write_spectrum(const kernels::best_match& match,
                        std::size_t lane,
                        bool known,
                        std::size_t pulse,
                        const demodulator::outputs& out) const;

    const noise_models& d_models;
    double d_middle;
    double d_z;
    bit_writer d_bits;
    kernels::best_match d_match;
};

} // namespace gr::nfdm
