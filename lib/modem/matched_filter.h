// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include <gnuradio/nfdm/alphabet.h>

#include <volk/volk_alloc.hh>

namespace gr::nfdm {

//! Correlates pulses with every waveform of an alphabet: the optimum on a pure AWGN
//! channel.
class matched_filter
{
public:
    //! \param z the waveforms are as they would be after this much ideal fibre
    matched_filter(const alphabet& symbols, double z);

    std::size_t labels() const { return d_waveforms.size(); }

    /*!
     * Puts -2 ln likelihood of each label, less the least, into one lane of `costs`.
     * \param scratch room for one pulse
     * \return the best label, or -1 if the pulse is not finite or has no energy to go by
     */
    long compare(const cfloat* pulse,
                 double noise_variance,
                 volk::vector<cfloat>& scratch,
                 kernels::row* costs,
                 std::size_t lane) const;

private:
    std::vector<volk::vector<cfloat>> d_waveforms;
    std::vector<float> d_energies;
};

} // namespace gr::nfdm
