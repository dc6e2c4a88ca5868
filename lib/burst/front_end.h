// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/alignment.h"
#include "burst/sample_history.h"
#include "support/fft.h"

namespace gr::nfdm {

/*!
 * One burst's input with what does not change in time undone: a mirrored spectrum, DC,
 * the receiver's IQ imbalance, the rotation of two polarisations and, where needed, a
 * filter against echoes and tones.
 */
class front_end
{
public:
    //! The filter's taps reach this far either way, and its response is given at twice as
    //! many.
    static constexpr std::size_t reach = 512;
    static constexpr std::size_t bins = 2 * reach;

    //! \param longest the most input that a burst takes up
    front_end(std::size_t longest, std::size_t polarisations);

    //! Begins a burst, with nothing but the mirror undone.
    void start(const sample_history& input, const alignment& radio);

    /*!
     * \param response the filter's, in FFT order
     * \param rate the carrier that its frequencies count from, in radians a sample
     */
    void set_filter(const std::vector<jones_matrix>& response, double rate);

    //! Of each channel.
    void set_leaks(const jones& dc, const jones& image);
    const jones& dc() const { return d_dc; }
    //! The input is x + image x*, for a clean x.
    const jones& image() const { return d_image; }
    //! The channels are these times the polarisations.
    const jones_matrix& axes() const { return d_axes; }
    void set_axes(const jones_matrix& axes);

    //! Planar samples, `stride` apart, from a position that counts from the burst's
    //! origin, and without the radio's carrier and gain.
    void read(const alignment& radio,
              std::int64_t first,
              std::size_t count,
              cfloat* out,
              std::size_t stride);
    //! One channel as it came in. Those past the burst's longest are zero, whether they
    //! have arrived or not.
    void read_raw(std::int64_t first,
                  std::size_t count,
                  cfloat* out,
                  std::size_t channel) const;

private:
    using buffer = fft<float>::buffer;

    void
    read_unfiltered(std::int64_t first, std::size_t count, cfloat* x, cfloat* y) const;
    void filter_next();

    std::size_t d_polarisations;
    const sample_history* d_input = nullptr;
    std::int64_t d_longest;
    std::int64_t d_origin = 0;
    std::int64_t d_end = 0; //!< from the origin
    bool d_mirrored = false;
    jones d_dc{};
    jones d_image{};
    jones_matrix d_axes;
    jones_matrix d_undoing; //!< their inverse
    bool d_filtering = false;
    fft<float> d_design_fft;
    fft<float> d_fft;
    std::vector<buffer> d_responses; //!< the matrix's entries, row by row
    std::vector<buffer> d_blocks;
    std::vector<buffer> d_bins;
    buffer d_product;
    matrix<cfloat>
        d_filtered; //!< a row for each polarisation, from `reach` before the origin
    std::size_t d_ready = 0; //!< how much of it is up to date
};

} // namespace gr::nfdm
