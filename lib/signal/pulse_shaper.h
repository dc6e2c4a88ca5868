// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/darboux.h"
#include "signal/labels.h"
#include "signal/shaper.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! For an alphabet. It remembers pulses while they fit in 32 MiB,
//! and otherwise makes each anew with the vector kernel.
class pulse_shaper final : public shaper
{
public:
    //! \param z the pulses are as they would be after this much ideal fibre
    explicit pulse_shaper(const alphabet& symbols, double z = 0);

    const cfloat* shape(const std::uint8_t* bits) override;

    //! The same for the pulse whose bits spell `label`.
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
    std::vector<bool> d_known; //!< for each label; empty if pulses are not remembered
};

} // namespace gr::nfdm
