// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/burst.h>

#include <variant>

namespace gr::nfdm {

//! Describes one estimate of a burst. The stream tags, the message of burst_sync, the
//! Python attributes with their documentation, and the command's report are all made from
//! these.
struct burst_field {
    const char* name;
    std::variant<double burst::*,
                 bool burst::*,
                 cdouble burst::*,
                 std::int64_t burst::*,
                 std::optional<double> burst::*>
        member;
    const char* unit; //!< the unit, which is empty for a flag or a ratio
    const char* meaning;
    //! Selects how the command summarises many bursts. It is "mean", or empty if no
    //! summary makes sense. It may also name a field, and the value then comes from the
    //! burst in which that field is largest.
    const char* summary = "mean";
    std::size_t least_polarisations = 1;
};

NFDM_API const std::vector<burst_field>& burst_fields();

} // namespace gr::nfdm
