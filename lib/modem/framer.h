// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/burst_format.h"

#include <optional>

namespace gr::nfdm {

//! Divides a stream into bursts, puts a preamble before each, scales the samples and
//! applies the frequency offset. All counts are in samples, and the polarisations of a
//! sample are interleaved.
class NFDM_API framer
{
public:
    struct step {
        std::size_t taken;
        std::size_t given;
    };

    framer(const modulation& symbols,
           std::int64_t pulses_per_burst,
           std::optional<double> peak,
           double frequency_offset,
           const std::optional<link>& fiber,
           const std::string& convention);

    /*!
     * Produces output up to the end of the preamble or of the burst, at most. A burst
     * begins only when there is input for it.
     *
     * \param ended whether the input for this burst has ended. A burst that has begun is
     * then padded to its full length.
     */
    step advance(const cfloat* in,
                 std::size_t count,
                 bool ended,
                 cfloat* out,
                 std::size_t capacity);

    const burst_format& format() const { return d_format; }
    //! The factor from normalised units to those of the output.
    float scale() const { return d_scale; }
    //! The index of the next output sample within its burst.
    std::size_t position() const { return d_position; }
    //! Call this only between bursts.
    void set_frequency_offset(double offset) { d_format.frequency_offset = offset; }
    void restart() { d_position = d_filler_from = 0; }

private:
    void shift(cfloat* x, std::size_t count) const;

    burst_format d_format;
    float d_scale;
    bool d_conjugate;
    std::vector<cfloat> d_filler; //!< the pulse whose bits are all zero
    std::size_t d_position = 0;
    std::size_t d_filler_from = 0; //!< the first pulse of this burst that has no input
};

} // namespace gr::nfdm
