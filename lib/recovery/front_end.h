// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_history.h"
#include "recovery/channel_state.h"
#include "support/fft.h"

namespace gr::nfdm {

/*!
 * The first half of the corrector, which works at the receiver's sample times. It undoes
 * spectral inversion, DC, the receiver's IQ imbalance and the fixed polarisation
 * rotation. It then filters out any echoes and tones, and removes the carrier and the
 * gain.
 */
class front_end
{
public:
    static constexpr std::size_t bins = channel_state::bins;
    //! The filter's taps extend this many samples to either side of its centre.
    static constexpr std::size_t reach = bins / 2;

    //! \param longest the largest number of input samples that a burst can occupy
    front_end(const channel_state& state,
              const std::vector<double>& pulse_spectrum,
              std::size_t longest);

    //! Begins a burst, after the state has been restarted.
    void start(const sample_history& input);

    //! Call this after any change to the state's DC, IQ images, axes or filter.
    void follow_state();

    //! Reads corrected samples, with the carrier and gain of `radio` removed. `first`
    //! counts from the burst's origin, and the polarisations are written `stride` apart.
    void read(const alignment& radio,
              std::int64_t first,
              std::size_t count,
              cfloat* out,
              std::size_t stride);
    //! Reads uncorrected samples of one channel. Samples beyond the longest possible
    //! burst read as zero, whether or not they have arrived.
    void read_raw(std::int64_t first,
                  std::size_t count,
                  cfloat* out,
                  std::size_t channel) const;

private:
    using buffer = fft<float>::buffer;

    void
    read_unfiltered(std::int64_t first, std::size_t count, cfloat* x, cfloat* y) const;
    void design_filter();
    void filter_next();

    const channel_state& d_state;
    const std::vector<double>& d_pulse_spectrum;
    std::size_t d_polarisations;
    const sample_history* d_input = nullptr;
    std::int64_t d_longest;
    std::int64_t d_origin = 0;
    std::int64_t d_end = 0; //!< the end of the burst, counted from the origin
    jones_matrix d_inverse_axes;
    unsigned d_filter_revision = 0;
    std::vector<jones_matrix> d_gains; //!< the filter's gain at each bin
    fft<float> d_design_fft;
    fft<float> d_fft;
    std::vector<buffer> d_responses; //!< the filter matrix's entries, row by row
    std::vector<buffer> d_blocks;
    std::vector<buffer> d_bins;
    buffer d_product;
    //! The filtered input, with a row for each polarisation. It starts `reach` samples
    //! before the origin.
    matrix<cfloat> d_filtered;
    std::size_t d_ready = 0; //!< the number of its samples that are up to date
};

} // namespace gr::nfdm
