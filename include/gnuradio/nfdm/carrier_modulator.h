// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

//! A block that modulates bits onto carriers, with the same ports and tags as
//! soliton_modulator. It precompensates the pulses for `link`, if one is given.
class NFDM_API carrier_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_modulator>;

    static sptr make(const carriers& sent,
                     const std::optional<nfdm::link>& link = std::nullopt);

    //! Precompensates for another link from the next pulse on.
    virtual void set_link(const std::optional<nfdm::link>& link) = 0;
};

} // namespace gr::nfdm
