// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/modem.h>

/*!
 * \file
 * Burst framing and synchronisation for radios. A burst is one of the modem's frames,
 * which carries a fixed number of the user's own pulses in place of a packet.
 *
 * Frequencies are in cycles per sample at the transmitter's rate. Both ends must be given
 * the same `frequency_offset`, which moves the signal away from a radio's DC and lies
 * within +-0.4. If a fibre lies between them, both must also be given the same `link`,
 * so that the receiver expects the pulses as they arrive.
 *
 * The `convention` of the equipment's samples is "physics" for the field of the fibre
 * equation, or "engineering" for I + jQ, which is its conjugate. Frequencies and phases
 * are those of these samples.
 *
 * With two polarisations, x and y of each sample are interleaved, and such a pair counts
 * as one sample.
 */
namespace gr::nfdm {

//! Returns the number of samples in one burst, with its preamble, header and pilots. It
//! is the same on every link.
NFDM_API std::size_t burst_samples(const modulation& sent,
                                   std::int64_t pulses_per_burst,
                                   const std::optional<nfdm::link>& link = std::nullopt);

/*!
 * Divides pulses into bursts and returns them back to back, each with its preamble. The
 * last burst is padded with the pulse whose bits are all zero.
 *
 * \param peak the value to which the modulation's peak amplitude is scaled. If it is
 * absent, the samples are not scaled.
 */
NFDM_API std::vector<cfloat> frame(const modulation& sent,
                                   const std::vector<cfloat>& x,
                                   std::int64_t pulses_per_burst,
                                   std::optional<double> peak = std::nullopt,
                                   double frequency_offset = 0,
                                   const std::optional<nfdm::link>& link = std::nullopt,
                                   const std::string& convention = "physics");

/*!
 * Finds bursts in a radio's samples and corrects the impairments of the channel.
 *
 * It corrects delay, gain, carrier and sample clock, even if they drift, as well as DC,
 * IQ imbalance, echoes and interfering tones. With two polarisations it also corrects
 * their rotation, the drift of that rotation, and the differential group delay.
 * Successive calls continue one stream, and the results do not depend on how the stream
 * is divided among the calls.
 */
class NFDM_API synchronizer : public modem_receiver
{
public:
    /*!
     * \param rate_ratio the receiver's sample rate divided by the transmitter's, as in
     * receiver_settings \param model a trained model for the decisions that drive the
     * tracking loop. Its link applies if no other is given. \param max_frequency_error
     * the range of the frequency search to either side, as a fraction of the receiver's
     * sample rate. The least, and the default, is 0.04 of the transmitter's. \param
     * threads how many bursts may be restored at once, when that many have arrived.
     * Results do not depend on it. See receiver_settings.
     */
    synchronizer(const modulation& sent,
                 std::int64_t pulses_per_burst,
                 double frequency_offset = 0,
                 const std::optional<nfdm::link>& link = std::nullopt,
                 double rate_ratio = 1,
                 const std::optional<nfdm::model>& model = std::nullopt,
                 std::optional<double> max_frequency_error = std::nullopt,
                 const std::string& convention = "physics",
                 int threads = 1);

    //! Returns the bursts that these samples complete.
    //! \param last whether the stream ends here, so that the next call begins another
    std::vector<burst> process(const cfloat* x, std::size_t samples, bool last = false);
};

} // namespace gr::nfdm
