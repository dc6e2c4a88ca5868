// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modulation/shaper.h"
#include "nft/darboux.h"
#include "schemes/solitons/label_layout.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

/*!
 * The transmitter for multi-solitons, which it synthesises by the Darboux transform.
 *
 * Pulses are cached if all of them fit in 32 MiB. Otherwise each is computed on demand,
 * by the single-precision vector kernel if that proves accurate enough, or else in double
 * precision.
 */
class pulse_shaper final : public shaper
{
public:
    //! \param z the normalised length of ideal fibre through which the pulses are evolved
    explicit pulse_shaper(const alphabet& symbols, double z = 0);

    const cfloat* shape(const std::uint8_t* bits) override;

    //! Calls shape() with the bits of `label`, most significant first.
    const cfloat* shape_label(std::uint32_t label)
    {
        return shape(d_layout.beginning_with(label, bits()).data());
    }

private:
    void shape_in_single(const std::uint8_t* bits, cfloat* out) const;

    bool d_single = false;
    label_layout d_layout;

    std::vector<darboux> d_transforms;
    matrix<cfloat> d_pulses;
    //! Tells whether each label's pulse is cached yet. It is empty if there is no cache.
    std::vector<bool> d_known;
};

} // namespace gr::nfdm
