// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/alignment.h"
#include "burst/burst_format.h"
#include "burst/sample_history.h"
#include "support/fft.h"

#include <array>

namespace gr::nfdm {

/*!
 * Finds preambles, and their delay and frequency to a fraction of a sample and a bin.
 *
 * The matched filter of the second chirp, and its mirror image, run on the whole stream
 * by overlap-save; the first chirp may be lost while a transmitter wakes up. Only the
 * chirps' quarter of the band is looked at, at every fourth sample, so what lies outside
 * cannot mask them. Outputs are held against the energy in their window, which makes the
 * gain irrelevant.
 */
class acquisition
{
public:
    /*!
     * The share of a window's energy that a chirp of L samples must explain is this over
     * L. The window has L / 4 samples, so in white noise the share is exponential with a
     * mean of 4 / L, and one place in e^20 passes. Confirmation, which asks the first
     * chirp for half as much, then rejects those. A true chirp passes from an SNR of 20 /
     * L, or -17 dB.
     */
    static constexpr double detection_gain = 80;

    //! An error f moves a chirp's peak by f L / sweep. At the 4% that is promised, plus a
    //! bin, that is a fifth of L, so the middle half of a chirp is sure to lie in its
    //! window.
    static constexpr double max_frequency_error = 0.041;

    //! A dechirped preamble is a tone with equal sums in each of its parts. Pulses meet
    //! the chirp only where it sweeps through their band, in under half of them. At the
    //! least SNR a part's sum scatters by 0.3 of the mean: 0.4 is two of those below, and
    //! two may fail. Of the first chirp, only the last two parts must be there.
    static constexpr std::size_t tone_parts = 8;
    static constexpr std::ptrdiff_t least_steady_parts = 6;
    static constexpr float steady_share = 0.4F;

    //! A tone as strong as the chirps has over this share of their band's energy in one
    //! bin.
    //! Without these bins on either side it is 15 dB weaker, and the chirps lose 2%.
    static constexpr float tone_share = 0.1F;
    static constexpr std::size_t tone_bins = 10;

    //! An FFT in single precision errs by about 1e-14 of a block's energy in each output.
    static constexpr double rounding_floor = 1e-12;

    struct preamble {
        alignment radio;
        std::ptrdiff_t steady_parts; //!< of the first chirp
        float strength;              //!< of the second
        std::size_t channel;

        //! Settles between two rivals. With two channels, both may have seen the same.
        bool beats(const preamble& other) const
        {
            return channel == other.channel ? steady_parts > other.steady_parts
                                            : strength > other.strength;
        }
    };

    explicit acquisition(const burst_format& format);

    //! The count of places that one scan() covers.
    std::size_t hop() const { return 3 * d_chirp; }

    //! The samples from its first place on that a scan() needs; it looks back two chirps.
    std::size_t reach() const { return hop() + 3 * d_chirp / 2; }

    //! The preambles whose second chirp peaks at a place from `first` on, by rising
    //! place.
    const std::vector<preamble>& scan(const sample_history& input, std::int64_t first);

private:
    using buffer = fft<float>::buffer;

    struct matched_chirp {
        double centre;
        buffer spectrum;           //!< in the order of select_band()
        volk::vector<float> power; //!< its output
        std::vector<float> peaks;  //!< the most of that in each group
        std::vector<float> bars;   //!< what an output in each group must pass
    };

    //! What remains of a stretch of a chirp.
    struct tone {
        double frequency;
        std::array<cfloat, tone_parts> parts;
    };

    void scan_channel(const sample_history& input, std::int64_t first);
    void select_band(double centre);
    void measure_windows(std::vector<float>& bars, double block_energy);
    void correlate(matched_chirp& filter);
    std::int64_t
    read_candidate(const sample_history& input, std::int64_t place, bool mirrored);
    bool drop_tone();
    std::optional<preamble> confirm(std::int64_t first, bool mirrored);
    std::optional<tone>
    dechirp(std::ptrdiff_t start, bool falling, std::size_t first, std::size_t last);

    const burst_format& d_format;
    std::size_t d_chirp;
    float d_threshold; //!< the share of a window's energy that the chirp must explain
    fft<float> d_fft;
    fft<float> d_quarter_fft;
    std::array<matched_chirp, 2> d_filters; //!< upright, mirrored
    std::vector<float> d_taper;             //!< of the band's edges
    std::vector<cfloat> d_rising;           //!< every fourth sample, and on past its end
    buffer d_block;
    buffer d_bins;
    buffer d_band;   //!< a quarter of the bins
    buffer d_narrow; //!< their samples
    buffer d_product;
    buffer d_output;
    volk::vector<float> d_power;
    std::vector<float> d_energies; //!< of each group
    std::vector<cfloat> d_means;
    std::vector<preamble> d_found;
    std::size_t d_channel = 0; //!< that is being scanned
};

} // namespace gr::nfdm
