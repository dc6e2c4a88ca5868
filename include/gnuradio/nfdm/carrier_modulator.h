// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/link.h>

#include <optional>

namespace gr::nfdm {

//! soliton_modulator for carriers, which it precompensates for a `link`.
class NFDM_API carrier_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<carrier_modulator>;

    static sptr make(const carriers& sent,
                     const std::optional<nfdm::link>& link = std::nullopt);
};

} // namespace gr::nfdm
