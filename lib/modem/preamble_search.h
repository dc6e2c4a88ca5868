// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/planar_run.h"
#include "dsp/sample_history.h"
#include "modem/squelch.h"
#include "support/fft.h"

#include <map>
#include <optional>

namespace gr::nfdm {

/*!
 * Finds a known preamble of pulses at an unknown time and frequency.
 *
 * The range of frequencies is divided into overlapping channels that are about as wide as
 * the signal, which keeps out noise and neighbours. In each, the samples are multiplied
 * by the conjugate of those one pulse earlier. A frequency error or a polarisation
 * rotation changes that product only by a constant phase, so one correlation with the
 * preamble's own product finds the time. A coherent correlation at that time then
 * confirms the preamble, and gives its frequency.
 *
 * All times and frequencies are at the receiver's sample rate.
 */
class preamble_search
{
public:
    //! A candidate must explain this share of the product's energy. A preamble with a
    //! third of it muted still explains 0.45 at an in-band SNR of 6 dB, and noise
    //! explains about 0.01.
    static constexpr double least_product_share = 0.27;
    //! The coherent correlation must explain this share of the channel's energy.
    static constexpr double least_coherent_share = 0.25;

    struct settings {
        double pulse; //!< the samples in a pulse
        double
            band_edge; //!< the frequency within which the pulses have 99% of their power
        double centre; //!< the expected frequency
        double max_error;
        //! The samples that follow even the shortest frame's preamble. The search never
        //! waits for more.
        std::size_t lookahead;
    };

    struct candidate {
        double start;
        double
            frequency; //!< of the samples, after their conjugation if they are mirrored
        bool mirrored;
        double energy = 0; //!< of the part of the samples that the preamble explains

        bool operator==(const candidate& other) const
        {
            return start == other.start && frequency == other.frequency &&
                   mirrored == other.mirrored;
        }
    };

    preamble_search(const planar_run& preamble, const settings& given);

    //! The number of start positions that one scan() covers.
    std::int64_t hop() const { return d_hop; }
    //! The samples that scan() needs from its first position on.
    std::int64_t reach() const { return d_hop + d_length + d_edge; }
    //! The end of the samples that scan() needs with these arguments.
    std::int64_t end_of(std::int64_t first,
                        const std::optional<candidate>& expected) const
    {
        return std::max<std::int64_t>(
            first + reach(),
            expected ? std::llround(expected->start) + d_length + d_edge : 0);
    }
    //! The samples that scan() reads before its first position.
    std::int64_t lead() const { return d_edge; }

    //! Returns the preambles that start within hop() positions from `first`, in time
    //! order.
    //! \param expected where one should be. If it is, no other is looked for.
    std::vector<candidate> scan(const sample_history& input,
                                std::int64_t first,
                                const std::optional<candidate>& expected = std::nullopt);
    //! Does the same at a position that scan() has yet to reach, and saves it the work.
    const std::vector<candidate>& scan_ahead(const sample_history& input,
                                             std::int64_t first,
                                             const std::optional<candidate>& expected);
    //! Begins a new stream.
    void restart() { d_ahead.clear(); }

private:
    using buffer = fft<float>::buffer;

    struct channel {
        std::ptrdiff_t bin;
        std::array<bool, 2> searched; //!< for a normal and a mirrored preamble
    };

    struct peak {
        double share;
        std::int64_t place;
        double frequency;
        bool mirrored;
        double energy; //!< the channel's energy over the preamble's length
    };

    struct early_scan {
        std::optional<candidate> expected;
        std::vector<candidate> found;
    };

    std::vector<candidate> search(const sample_history& input,
                                  std::int64_t first,
                                  const std::optional<candidate>& expected);
    void choose_channels(const settings& given);
    void transform(const sample_history& input, std::int64_t first);
    void multiply(std::ptrdiff_t bin);
    void find_peaks(const channel& where, std::int64_t first, std::vector<peak>& peaks);
    std::optional<candidate>
    confirm(const sample_history& input, const peak& found, bool expected = false);
    std::pair<double, double> best_frequency(std::ptrdiff_t start, double centre);
    double best_start(double frequency);

    std::size_t d_polarisations;
    std::int64_t d_length;
    double d_spacing; //!< between channels
    std::size_t d_decimation;
    std::size_t d_fine_step; //!< the decimation with which a candidate is confirmed
    std::size_t d_lag;       //!< one pulse, in decimated samples
    std::int64_t
        d_edge; //!< the samples at each end of a block that the channel filter spoils
    std::size_t d_size;
    std::int64_t d_hop;
    squelch d_squelch;
    matrix<cfloat> d_preamble;
    std::vector<channel> d_channels;
    std::vector<float> d_filter;
    fft<float> d_fft;
    fft<float> d_narrow_fft;
    fft<float> d_fine_fft;
    buffer d_block;
    std::vector<buffer> d_bins;
    buffer d_band, d_narrow, d_product, d_product_bins;
    std::array<buffer, 2> d_matched;
    double d_scale = 1; //!< gives the block a mean power of 1
    //! Running sums of the power of the channel's samples and of their product.
    std::vector<double> d_power_sums, d_product_sums;
    matrix<cfloat> d_around; //!< the samples around a candidate
    buffer d_turned, d_fine, d_fine_bins;
    std::vector<float> d_fine_power;
    std::map<std::int64_t, early_scan> d_ahead; //!< by their first positions
};

} // namespace gr::nfdm
