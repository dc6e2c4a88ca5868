// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

//! \file
//! Finds how much of a stream is on its way through a flowgraph. A setting that changes
//! now does not apply to that part.

namespace gr::nfdm {

//! The interface of a block that keeps more items inside than its output buffer holds.
struct item_holder {
    virtual ~item_holder() = default;
    //! Returns the most that it keeps, counted in output items. Any thread may call this.
    virtual std::size_t most_held() const = 0;
};

//! Returns how many items will reach an input that stem from what the sources upstream
//! have made already. It errs on the high side, by up to a buffer for each block that
//! drops items.
std::uint64_t items_in_flight(const gr::block& block, int port);

} // namespace gr::nfdm
