// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/alignment.h"
#include "burst/sample_history.h"
#include "support/fft.h"

namespace gr::nfdm {

/*!
 * One burst's input with what does not change in time undone: a mirrored spectrum, DC,
 * the receiver's IQ imbalance and, where needed, a filter against echoes and tones.
 */
class front_end
{
public:
    //! The filter's taps reach this far either way, and its response is given at twice as
    //! many.
    static constexpr std::size_t reach = 512;
    static constexpr std::size_t bins = 2 * reach;

    //! \param longest the most input that a burst takes up
    explicit front_end(std::size_t longest);

    //! Begins a burst, with nothing but the mirror undone.
    void start(const sample_history& input, const alignment& radio);

    /*!
     * \param response the filter's, in FFT order
     * \param rate the carrier that its frequencies count from, in radians a sample
     */
    void set_filter(const std::vector<cfloat>& response, double rate);

    void set_leaks(cdouble dc, cdouble image);
    cdouble dc() const { return d_dc; }

    //! The input is x + image x*, for a clean x.
    cdouble image() const { return d_image; }

    //! Samples from a position that counts from the burst's origin.
    void read(std::int64_t first, std::size_t count, cfloat* out);

    //! The same as they came in. Those past the burst's longest are zero, whether they
    //! have arrived or not.
    void read_raw(std::int64_t first, std::size_t count, cfloat* out) const;

private:
    void read_unfiltered(std::int64_t first, std::size_t count, cfloat* out) const;

    const sample_history* d_input = nullptr;
    std::int64_t d_longest;
    std::int64_t d_origin = 0;
    std::int64_t d_end = 0; //!< from the origin
    bool d_mirrored = false;
    cdouble d_dc;
    cdouble d_image;
    bool d_filtering = false;
    fft<float> d_design_fft;
    fft<float> d_fft;
    fft<float>::buffer d_response;
    fft<float>::buffer d_block;
    fft<float>::buffer d_bins;
    std::vector<cfloat> d_filtered; //!< from `reach` before the origin
    std::size_t d_ready = 0;        //!< how much of it is up to date
};

} // namespace gr::nfdm
