// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_history.h"

#include <optional>

namespace gr::nfdm {

/*!
 * Finds pulses of any size and spacing in a stream, and centres a window on each.
 *
 * A candidate is a local maximum of the power under a Hann window, which takes the humps
 * of a multi-soliton for one pulse. It must then stand out within its own window.
 */
class pulse_trigger
{
public:
    explicit pulse_trigger(std::size_t window);

    //! Returns the first sample of the next window, if the history shows one.
    std::optional<std::int64_t> next(const sample_history& x, bool ended);
    //! No later window needs the samples before this one.
    std::int64_t needed_from() const { return d_position - 2 * d_window; }

private:
    bool stands_out(const sample_history& x, std::int64_t start) const;

    std::int64_t d_window;
    std::int64_t d_group; //!< The power is summed over this many samples.
    std::int64_t d_position = 0;
    std::vector<double> d_weights;
    std::vector<double> d_energies; //!< of the newest groups
    std::vector<double> d_scores;   //!< the newest weighted sums
};

} // namespace gr::nfdm
