// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/planar_run.h"
#include "recovery/front_end.h"

#include <array>
#include <cmath>

namespace gr::nfdm {

/*!
 * Estimates the linear channel between the sent and the restored samples, which covers
 * echoes, ripple and group delay. The response is modelled as 1 plus an FIR filter of
 * `taps` taps. The filter is fitted by least squares with a prior towards zero, so that
 * the response stays unchanged at frequencies which the burst does not excite. Each
 * update fits the residual of the previous one.
 *
 * Two polarisations have four such paths. They are solved one after the other, each on
 * the residual of those before it.
 */
class equaliser
{
public:
    static constexpr std::size_t bins = front_end::bins;

    //! Echoes may come this many samples early or late.
    static constexpr std::size_t early = 64;
    static constexpr std::size_t late = 128;
    static constexpr std::size_t taps = early + late + 1;

    //! add() takes this many restored samples. It takes the corresponding sent samples
    //! with `late` more on either side.
    static constexpr std::size_t block = bins - 2 * late;

    /*!
     * These constants set the test for a channel that is not flat. In each band of four
     * bins, a flat channel leaves an error whose part coherent with the sent signal has
     * the power of the noise, on average. The sum over B bands, relative to the noise,
     * must exceed B by this many standard deviations. Noise alone does so about once in
     * 10 000 bursts.
     */
    static constexpr std::size_t band = 4;
    static constexpr double deviations = 5;

    //! A block that cuts through pulses leaks their spectrum into all bands. Bands with
    //! less than this share of the strongest one's power hold only that leakage, and
    //! would dilute the test.
    static constexpr double leakage_share = 1e-2;

    //! The equaliser writes its updates to the state's `response`.
    //! \param narrow whether the preamble fills only a small part of the band
    equaliser(channel_state& state, bool narrow);

    //! Discards the statistics that add() has accumulated.
    void clear();

    //! Accumulates the spectra of one block of training samples. The restored ones may
    //! lack their start.
    void add(const planar_run& restored, const planar_run& sent);

    /*!
     * Updates the response from the accumulated statistics, unless the channel has been
     * flat so far and noise explains them.
     *
     * \param least_noise a floor on the noise variance, so that much smaller errors are
     * ignored
     * \return whether the response changed by more than noise explains
     */
    bool update(double least_noise);

private:
    using buffer = fft<float>::buffer;

    //! Measures how coherent the error is with one sent polarisation.
    struct evidence {
        double bands = 0;
        double coherent = 0; //!< the coherent error power, relative to the noise
        double noise = 0;    //!< the noise in a bin of one block, weighted by the signal
        double signal = 0;
        double misfit = 0;
    };

    std::vector<cfloat>& cross(std::size_t to, std::size_t from)
    {
        return d_cross[to * d_polarisations + from];
    }
    evidence weigh(std::size_t to, std::size_t from, double least_noise);
    //! Solves for one path, and leaves its frequency response in d_spectra[0].
    bool solve(std::size_t to, std::size_t from, const evidence& seen);

    channel_state& d_state;
    bool d_narrow;
    std::size_t d_polarisations;
    fft<float> d_fft;
    buffer d_samples;
    //! Each polarisation has three spectra: the sent samples within the block, the sent
    //! samples including the margins, and the error.
    std::vector<buffer> d_spectra;
    std::vector<std::vector<float>> d_sent_power;
    std::vector<std::vector<float>> d_error_power;
    std::vector<std::vector<cfloat>> d_cross;
    std::vector<cfloat> d_sent_cross; //!< the cross-spectrum x* y of the sent signal
    double d_blocks = 0;

    std::vector<jones_matrix> d_step;
};

} // namespace gr::nfdm
