// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/modulate.h>

#include "channel/link_z.h"
#include "modulation/shaper.h"

namespace gr::nfdm {

std::vector<cfloat> modulate(const modulation& sent,
                             const std::vector<std::uint8_t>& bits,
                             const std::optional<nfdm::link>& link)
{
    return shaper::of(sent, link_z(sent, link))->shape_all(bits);
}

} // namespace gr::nfdm
