// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

//! A block that generates pulses with random data on carriers, with the same outputs as
//! soliton_source. It precompensates the pulses for `link`, if one is given.
class NFDM_API carrier_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_source>;

    static sptr make(const carriers& sent,
                     std::uint64_t seed = 0,
                     const std::optional<nfdm::link>& link = std::nullopt);

    //! Precompensates for another link from the next pulse on.
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
};

} // namespace gr::nfdm
