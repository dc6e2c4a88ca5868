// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/burst_format.h"
#include "modem/resampler.h"
#include "support/fft.h"

#include <optional>

namespace gr::nfdm {

/*!
 * Finds preambles, and their delay and frequency to a fraction of a sample and a bin.
 *
 * The first chirp's matched filter, and its mirror image, run on the whole stream by
 * overlap-save; a chirp is narrow, so they give every fourth output alone. Outputs are
 * held against the energy in their window, which makes the gain irrelevant.
 */
class acquisition
{
public:
    explicit acquisition(const burst_format& format);

    //! The count of places that one scan() covers.
    std::size_t hop() const { return 3 * d_chirp; }
    //! The count of samples, from its first place on, that a scan() and its preambles
    //! need.
    std::size_t reach() const { return hop() + 5 * d_chirp / 2; }

    //! The preambles whose first chirp peaks at a place from `first` on, by rising place.
    const std::vector<impairments>& scan(const sample_history& input, std::int64_t first);

private:
    struct matched_chirp {
        fft<float>::buffer spectrum; //!< over its own quarter of the band
        std::size_t first_bin;
        volk::vector<float> power; //!< its output
        std::vector<float> peaks;  //!< the most of that in each group
    };

    void measure_windows();
    void correlate(matched_chirp& filter);
    std::optional<impairments>
    confirm(const sample_history& input, std::int64_t place, bool mirrored);
    //! The frequency that remains of a stretch of the preamble at `place`, if it is
    //! there.
    std::optional<double> dechirp(const sample_history& input,
                                  std::int64_t place,
                                  bool mirrored,
                                  std::size_t first,
                                  std::size_t count);

    const burst_format& d_format;
    std::size_t d_chirp;
    float d_threshold; //!< the share of a window's energy that the chirp must explain
    fft<float> d_fft;
    fft<float> d_quarter_fft;
    std::array<matched_chirp, 2> d_filters; //!< upright, mirrored
    fft<float>::buffer d_block;
    fft<float>::buffer d_bins;
    fft<float>::buffer d_product;
    fft<float>::buffer d_output;
    volk::vector<float> d_power;
    std::vector<float> d_energies; //!< of each group
    std::vector<cfloat> d_means;
    std::vector<float> d_bars; //!< what an output in each group must pass
    std::vector<impairments> d_found;
};

} // namespace gr::nfdm
