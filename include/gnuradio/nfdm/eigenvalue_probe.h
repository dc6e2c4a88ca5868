// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::nfdm {

//! A sink block that keeps the newest eigenvalues or samples for a display to fetch, so
//! that drawing never stalls the flowgraph.
class NFDM_API eigenvalue_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<eigenvalue_probe>;

    static sptr make(std::int64_t points = 2048);

    //! Returns the stored eigenvalues in no particular order, without the zeros that
    //! stand for missing ones.
    virtual std::vector<cfloat> eigenvalues() const = 0;
    //! Returns all values that have come since the last call and are still stored, in
    //! order, and the index of the first in the stream.
    virtual std::pair<std::vector<cfloat>, std::uint64_t> take() = 0;
    //! The newest noise variance from a stream tag or the message port "noise_variance".
    virtual std::optional<double> noise_variance() const = 0;
};

} // namespace gr::nfdm
