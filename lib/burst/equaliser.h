// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/front_end.h"
#include "burst/planar_run.h"

#include <array>
#include <cmath>

namespace gr::nfdm {

/*!
 * Finds the linear channel between what was sent and what was restored: echoes, ripple
 * and group delay. Its response is 1 plus a filter of `taps`, by least squares with a
 * prior towards zero, so that frequencies which the burst does not sound stay as they
 * are. Each update works on what the last one left.
 *
 * Two polarisations have four such paths. They are solved in turn, each on what the one
 * before it has left.
 */
class equaliser
{
public:
    static constexpr std::size_t bins = front_end::bins;

    //! Echoes may come this many samples early or late.
    static constexpr std::size_t early = 64;
    static constexpr std::size_t late = 128;
    static constexpr std::size_t taps = early + late + 1;

    //! add() takes this many restored samples, and the sent ones with `late` on either
    //! side.
    static constexpr std::size_t block = bins - 2 * late;

    /*!
     * In each band of four bins, the part of the error that is coherent with what was
     * sent has the power of the noise, on average, if the channel is flat. The sum over B
     * bands must pass B by this many deviations, which noise does about once in 10 000
     * bursts.
     */
    static constexpr std::size_t band = 4;
    static constexpr double deviations = 5;

    //! The inverse is limited to 1 / (2 sqrt(this)), or 14 dB, where the channel has a
    //! null.
    static constexpr double null_floor = 0.01;

    explicit equaliser(std::size_t polarisations);

    //! Back to a flat channel.
    void restart();

    //! Forgets what was added.
    void clear();

    void add(const planar_run& restored, const planar_run& sent);

    /*!
     * Takes in what was added, unless noise explains it and the channel was flat so far.
     * \param passed the gain of a filter that came before, whose stop bands say nothing
     * \param least_noise misfits that are small beside this noise are ignored
     * \return whether the channel was changed by more than noise explains
     */
    bool update(const std::vector<float>& passed, double least_noise);

    bool active() const { return d_active; }

    //! The bin nearest to a frequency, in cycles a sample.
    static std::size_t bin_at(double frequency)
    {
        return static_cast<std::size_t>(std::lround(frequency * bins)) % bins;
    }

    //! The channel and its inverse at one bin, in FFT order.
    const jones_matrix& channel(std::size_t bin) const { return d_channel[bin]; }
    jones_matrix inverse(std::size_t bin) const;
    //! What the polarisations have in common.
    cfloat gain(std::size_t bin) const
    {
        return cfloat(d_polarisations == 1 ? d_channel[bin].rows[0][0]
                                           : d_channel[bin].trace() / 2.0);
    }

    //! The strongest echo that the band of the chirps can tell from the main path.
    struct echo {
        double size;  //!< relative to the main path
        double delay; //!< in samples
    };
    echo strongest_echo();

private:
    using buffer = fft<float>::buffer;

    //! How far an error is coherent with a sent polarisation.
    struct evidence {
        double bands = 0;
        double coherent = 0; //!< over the noise
        double noise = 0;    //!< in a bin of one block, weighted by the signal
        double signal = 0;
        double misfit = 0;
    };

    std::vector<cfloat>& cross(std::size_t to, std::size_t from)
    {
        return d_cross[to * d_polarisations + from];
    }
    evidence weigh(std::size_t to,
                   std::size_t from,
                   const std::vector<float>& passed,
                   double least_noise);
    //! Leaves the path's response in d_spectra[0].
    bool solve(std::size_t to, std::size_t from, const evidence& seen);

    std::size_t d_polarisations;
    fft<float> d_fft;
    buffer d_samples;
    std::vector<buffer> d_spectra; //!< of each polarisation: sent within the block; sent
                                   //!< around it; the error
    std::vector<std::vector<float>> d_sent_power;
    std::vector<std::vector<float>> d_error_power;
    std::vector<std::vector<cfloat>> d_cross;
    std::vector<cfloat> d_sent_cross; //!< x* y
    double d_blocks = 0;
    std::vector<jones_matrix> d_channel;
    std::vector<jones_matrix> d_step;
    bool d_active = false;
};

} // namespace gr::nfdm
