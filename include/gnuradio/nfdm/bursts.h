// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>

#include <memory>
#include <optional>

/*! \file
 * Bursts for radios: a preamble, then a fixed count of pulses.
 *
 * Frequencies are in cycles a sample. Both ends take the same `frequency_offset`, which
 * moves the signal away from a radio's DC; it lies within +-0.3.
 */
namespace gr::nfdm {

//! The samples of one burst, preamble included.
NFDM_API std::size_t burst_samples(const alphabet& symbols,
                                   std::int64_t pulses_per_burst);

/*!
 * Bursts, back to back. The last is completed with the pulse of all-zero bits.
 * \param peak the size that the alphabet's peak amplitude is scaled to; none keeps it
 */
NFDM_API std::vector<cfloat> frame(const alphabet& symbols,
                                   const std::vector<cfloat>& x,
                                   std::int64_t pulses_per_burst,
                                   std::optional<double> peak = std::nullopt,
                                   double frequency_offset = 0);

//! One received burst, and what the radio did to it.
struct burst {
    std::vector<cfloat> payload; //!< aligned, in normalised units
    double start = 0;            //!< the input sample where the preamble began
    double gain = 1;             //!< input amplitude over normalised amplitude
    double phase = 0;            //!< of the carrier at the start, in radians
    double frequency_error = 0;  //!< beyond the frequency_offset given
    double clock_error_ppm = 0;  //!< positive if the receiver samples too fast
    cdouble dc;                  //!< in the input's units
    double noise_variance = 0;   //!< within the pulses' band, in normalised units
    double snr_db = 0;
    double matched = 0; //!< the share of examined pulses that look like the alphabet's
    bool mirrored =
        false; //!< I and Q were swapped; phase and frequency are after the mend
    bool clipped = false;
};

/*!
 * Finds bursts in a radio's samples and undoes delay, gain, carrier, DC and clock errors.
 * Successive calls continue one stream, and the results do not depend on how it is cut.
 */
class NFDM_API synchronizer
{
public:
    synchronizer(const alphabet& symbols,
                 std::int64_t pulses_per_burst,
                 double frequency_offset = 0);
    synchronizer(synchronizer&&) noexcept;
    synchronizer& operator=(synchronizer&&) noexcept;
    ~synchronizer();

    //! Takes as many samples as there is room for; next() makes room.
    std::size_t write(const cfloat* x, std::size_t count);
    //! Declares the end of the input, so that next() gives all whole bursts that are
    //! left.
    void finish();
    //! The next burst, valid until the next call; null if that needs more input.
    const burst* next();
    //! Forgets the stream, to begin another.
    void restart();
    //! Whether the input ended within a burst, which was then left out.
    bool cut_off() const;

private:
    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
