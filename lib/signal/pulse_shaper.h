// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/darboux.h"
#include "signal/labels.h"
#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm {

//! Turns one pulse's bits into its samples. It remembers pulses while they fit in 32 MiB,
//! and otherwise makes each anew with the vector kernel.
class pulse_shaper
{
public:
    //! \param z the pulses are as they would be after this much ideal fibre
    explicit pulse_shaper(const alphabet& symbols, double z = 0);

    const nfdm::grid& grid() const { return d_grid; }
    std::size_t samples() const { return d_grid.samples(); }
    std::size_t bits() const { return d_layout.bits(); }

    //! The samples stay valid until the next call.
    const cfloat* shape(const std::uint8_t* bits);

    //! The same for the pulse whose bits spell `label`.
    const cfloat* shape_label(std::uint32_t label)
    {
        return shape(d_layout.beginning_with(label, bits()).data());
    }

private:
    void shape_in_single(const std::uint8_t* bits, cfloat* out) const;

    nfdm::grid d_grid;
    bool d_single = false;
    label_layout d_layout;
    std::vector<multisoliton> d_spectra;
    std::vector<darboux> d_transforms;
    matrix<cfloat> d_pulses;
    std::vector<bool> d_known; //!< for each label; empty if pulses are not remembered
};

//! Refuses anything but whole pulses' worth of zeros and ones.
void require_bits(const alphabet& symbols, const std::vector<std::uint8_t>& bits);

//! The bits of pulse `index` of the random sequence of `seed`.
void random_bits(std::uint64_t seed,
                 std::uint64_t index,
                 std::size_t count,
                 std::uint8_t* bits);

} // namespace gr::nfdm
