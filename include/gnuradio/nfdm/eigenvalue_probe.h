// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::nfdm {

//! Keeps the newest eigenvalues for a display to fetch, so that drawing never holds a
//! link up.
class NFDM_API eigenvalue_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<eigenvalue_probe>;

    static sptr make(std::int64_t points = 2048);

    //! In no particular order, and without the zeros that stand for absent ones.
    virtual std::vector<cfloat> eigenvalues() const = 0;
    //! The newest level from a stream tag or the message port "noise_variance".
    virtual std::optional<double> noise_variance() const = 0;
};

} // namespace gr::nfdm
