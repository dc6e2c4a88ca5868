// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/json.h"
#include "support/require.h"

#include <gnuradio/nfdm/grid.h>

/*!
 * \file
 * Reads and writes the time grid in the JSON files of alphabets and carriers.
 */

namespace gr::nfdm {

//! Reads the grid under the document's key "grid".
inline grid grid_member(const json& document)
{
    const json& object = member(document, "grid");
    return in_context("grid", [&] {
        require_keys(object, { "samples", "t_min", "t_max" });
        return grid{ integer_member(object, "samples"),
                     real_member(object, "t_min"),
                     real_member(object, "t_max") };
    });
}

inline std::string grid_text(const grid& g)
{
    return fmt::format(R"({{"samples": {}, "t_min": {}, "t_max": {}}})",
                       g.samples(),
                       g.t_min(),
                       g.t_max());
}

} // namespace gr::nfdm
