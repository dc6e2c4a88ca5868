// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_noise.h"
#include "support/fft.h"

#include <array>
#include <deque>
#include <mutex>

namespace gr::nfdm {

/*!
 * Carries one periodic block of samples through one section of a link.
 *
 * Steps are the fourth-order splitting S6 of Blanes and Moan (2002), which at these
 * accuracies takes several times fewer FFTs than the symmetric second-order one. Loss is
 * divided out of the field and weakens the Kerr effect instead. Each step is the
 * section's length over a power of two, chosen from the block's peak power and bandwidth.
 */
class split_step
{
public:
    using buffer = fft<float>::buffer;

    split_step(const link& fiber, double dt, std::size_t size, double accuracy);

    //! Any number of threads may call this at once, each with its own buffers.
    void cross_section(buffer& field, buffer& scratch) const;

private:
    //! The dispersion factors of one step size, made on first use.
    struct level {
        std::once_flag made;
        std::array<buffer, 3> factors;
    };

    const std::array<buffer, 3>& factors(std::size_t halvings) const;
    double kerr_weight(double position) const;
    double bandwidth_squared(const buffer& bins) const;
    std::size_t
    halvings_for(double peak, double bandwidth_squared, double position) const;

    double d_dt;
    std::size_t d_size;
    double d_length;
    double d_loss;
    double d_error_budget; //!< for each unit of z
    fft<float> d_fft;
    mutable std::deque<level> d_levels;
};

} // namespace gr::nfdm
