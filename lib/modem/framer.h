// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_format.h"

#include <gnuradio/nfdm/modem.h>

#include <optional>

namespace gr::nfdm {

//! Puts a stream of pulses in the modem's frames. All counts are in samples, and the
//! polarisations of a sample are interleaved.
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
     * Produces one run of output, which is either all from the input or all its own. A
     * burst begins only when there is input for it.
     *
     * \param ended whether the input for this burst has ended. A burst that has begun is
     * then padded to its full length.
     */
    step advance(const cfloat* in,
                 std::size_t count,
                 bool ended,
                 cfloat* out,
                 std::size_t capacity);

    const modem& shared() const { return d_modem; }
    //! The samples of a burst, and those of its preamble and header.
    std::size_t samples() const { return d_preamble + d_plan.known.size() * d_pulse; }
    std::size_t lead() const
    {
        return d_preamble + d_modem.format().header_pulses() * d_pulse;
    }
    //! The index of the next output sample within its burst.
    std::size_t position() const { return d_position; }
    //! Whether the next output waits for input.
    bool needs_input() const { return d_position == 0 || is_data(d_position); }
    //! The samples by which the input is into a pulse.
    std::size_t into_pulse() const
    {
        return is_data(d_position) ? (d_position - d_preamble) % d_pulse : 0;
    }

    //! Call this only between bursts.
    void set_frequency_offset(double offset);
    void restart() { d_position = d_filler_from = 0; }

private:
    bool is_data(std::size_t position) const
    {
        return position >= d_preamble &&
               !d_plan.is_known((position - d_preamble) / d_pulse);
    }

    modem d_modem;
    pulse_plan d_plan;
    std::unique_ptr<shaper> d_shaper;
    std::vector<cfloat> d_preamble_samples;
    std::size_t d_preamble;
    std::size_t d_pulse;
    std::size_t d_position = 0;
    std::size_t d_filler_from = 0; //!< the first pulse of this burst that has no input
};

} // namespace gr::nfdm
