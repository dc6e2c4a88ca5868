// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_history.h"
#include "modem/chirps/chirp_format.h"
#include "recovery/alignment.h"
#include "support/fft.h"

#include <array>

namespace gr::nfdm {

/*!
 * Finds preambles, and estimates their delay and frequency to a fraction of a sample and
 * of an FFT bin.
 *
 * The matched filter of the second chirp, and that of its mirror image, run on the whole
 * stream by overlap-save. The second chirp is used because the first may be lost while a
 * transmitter starts up. Only the quarter of the band that holds the chirps is searched,
 * decimated by four, so signals outside it cannot mask them. Each filter output is
 * compared with the energy in its window, which makes detection independent of the gain.
 */
class chirp_search
{
public:
    /*!
     * A chirp of L samples is detected if it explains the fraction detection_gain / L of
     * a window's energy. The decimated window has L / 4 samples, so in white noise that
     * fraction is exponentially distributed with a mean of 4 / L, and one position in
     * e^20 gives a false alarm. confirm() rejects those by requiring half the threshold
     * from both chirps. A true chirp is detected above an SNR of 20 / L, which is -17 dB
     * for L = 1024.
     */
    static constexpr double detection_gain = 80;

    //! A frequency error f shifts a chirp's peak by f L / sweep. At the specified limit
    //! of 4% of the sample rate, plus a bin, that is a fifth of L. So the middle half of
    //! a chirp always lies in its window.
    static constexpr double max_frequency_error = 0.041;

    /*!
     * This test distinguishes a chirp from pulses. A dechirped chirp is a tone, which
     * gives the same sum in each of `tone_parts` parts. Pulses correlate with the chirp
     * only where it sweeps through their band, which is in fewer than half of the parts.
     * At the lowest SNR a part's sum has a standard deviation of 0.3 of the mean. The
     * threshold of 0.4 is two standard deviations below the mean, and two parts may fail.
     * For the first chirp, it is also enough that its last two parts pass.
     */
    static constexpr std::size_t tone_parts = 8;
    static constexpr std::ptrdiff_t least_steady_parts = 6;
    static constexpr float steady_share = 0.4F;

    //! An interfering tone as strong as the chirps puts more than `tone_share` of the
    //! band's energy in one bin. Zeroing `tone_bins` bins on either side attenuates it by
    //! 15 dB, and costs the chirps 2% of their energy.
    static constexpr float tone_share = 0.1F;
    static constexpr std::size_t tone_bins = 10;

    //! The rounding error of a single-precision FFT is about 1e-14 of the block's energy
    //! in each output. This floor keeps the threshold above it.
    static constexpr double rounding_floor = 1e-12;

    struct preamble {
        alignment radio;
        std::ptrdiff_t steady_parts; //!< the parts of the first chirp that passed
        float strength;              //!< the amplitude of the second chirp
        std::size_t channel;

        //! Chooses between two overlapping candidates. With two channels, both may have
        //! detected the same preamble.
        bool beats(const preamble& other) const
        {
            return channel == other.channel ? steady_parts > other.steady_parts
                                            : strength > other.strength;
        }
    };

    //! \param centre the middle of the frequencies that are searched
    chirp_search(const burst_format& format, double centre);

    //! The number of input positions that one scan() covers.
    std::size_t hop() const { return 3 * d_chirp; }

    //! The number of samples that scan() needs from its first position on. It also reads
    //! up to two chirp lengths before that position.
    std::size_t reach() const { return hop() + 3 * d_chirp / 2; }

    //! Returns, in time order, the preambles whose second chirp has its correlation peak
    //! within hop() positions from `first`.
    const std::vector<preamble>& scan(const sample_history& input, std::int64_t first);

private:
    using buffer = fft<float>::buffer;

    struct matched_chirp {
        double centre;
        buffer spectrum;               //!< in the bin order of select_band()
        volk::vector<float> power;     //!< the power of the filter's output
        std::vector<float> peaks;      //!< the largest power in each group
        std::vector<float> thresholds; //!< the detection threshold of each group
    };

    //! The tone that remains when a segment of a chirp is dechirped.
    struct tone {
        double frequency;
        std::array<cfloat, tone_parts> parts;
    };

    void scan_channel(const sample_history& input, std::int64_t first);
    void select_band(double centre);
    void measure_windows(std::vector<float>& thresholds, double block_energy);
    void correlate(matched_chirp& filter);
    std::int64_t
    read_candidate(const sample_history& input, std::int64_t place, bool mirrored);
    bool drop_tone();
    std::optional<preamble> confirm(std::int64_t first, bool mirrored);
    std::optional<tone>
    dechirp(std::ptrdiff_t start, bool falling, std::size_t first, std::size_t last);

    const burst_format& d_format;
    double d_centre;
    std::size_t d_chirp;
    float d_threshold; //!< the fraction of a window's energy that a chirp must explain
    fft<float> d_fft;
    fft<float> d_quarter_fft;
    std::array<matched_chirp, 2> d_filters; //!< for the normal and mirrored spectrum
    std::vector<float> d_taper;             //!< the taper at the edges of the band
    //! The rising chirp at every fourth sample, continued past its end.
    std::vector<cfloat> d_rising;
    buffer d_block;
    buffer d_bins;
    buffer d_band;   //!< the quarter of the bins that holds the chirps
    buffer d_narrow; //!< the decimated samples of that band
    buffer d_product;
    buffer d_output;
    volk::vector<float> d_power;
    std::vector<float> d_energies; //!< the energy of each group
    std::vector<cfloat> d_means;
    std::vector<preamble> d_found;
    std::size_t d_channel = 0; //!< the channel that is being scanned
};

} // namespace gr::nfdm
