// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! Bits, one to a byte, to pulses. A bit's tags move to its pulse's first sample.
//! A "packet_len" in bits becomes one in samples, and zeros fill the packet's last pulse.
class NFDM_API soliton_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soliton_modulator>;

    static sptr make(const alphabet& symbols);
};

} // namespace gr::nfdm
