// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "burst/resampler.h"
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
    /*!
     * The share of a window's energy that a chirp of L samples must explain is this over
     * L. In white noise the share is exponential with a mean of 4 / (3 L), since the
     * filter spans three quarters of the chirp, so one place in e^60 passes. The room
     * above e^20, which 1e8 samples need, is for noise that fills a third of the band. A
     * true chirp passes from an SNR of 80 / L, or -11 dB. Confirmation asks for half as
     * much.
     */
    static constexpr double detection_gain = 80;

    //! An error f moves a chirp's peak by f L / sweep. At the 4% that is promised, plus a
    //! bin, that is a fifth of L, and within the quarter that the filter leaves out.
    static constexpr double max_frequency_error = 0.041;

    //! A dechirped preamble is a tone with equal sums in each of its parts. Pulses meet
    //! the chirp only where it sweeps through their band, in under half of them. At the
    //! least SNR a part's sum scatters by 0.3 of the mean: 0.4 is two of those below, and
    //! two may fail.
    static constexpr std::size_t tone_parts = 8;
    static constexpr std::ptrdiff_t least_steady_parts = 6;
    static constexpr float steady_share = 0.4F;

    //! An FFT in single precision errs by about 1e-14 of a block's energy in each output.
    static constexpr double rounding_floor = 1e-12;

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
