// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/burst.h>
#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/model.h>

#include <cmath>

/*!
 * \file
 * A packet modem for any modulation scheme. Each packet travels in a burst of its own
 * length, with a preamble of pulses, a header, pilots, an LDPC code and a CRC. The manual
 * gives the format.
 *
 * With two polarisations, x and y of each sample are interleaved, and such a pair counts
 * as one sample.
 */

namespace gr::nfdm {

class channel_shaper;
class channel_tuner;
class frame_format;
class framer;
class modem_receiver;
class synchronizer;

//! The settings that both ends must share, besides the modulation.
struct modem_settings {
    //! One of modem::codes().
    std::string code = "1/2";
    //! The fibre that the bursts cross. The default is that of the model, or none.
    std::optional<nfdm::link> link{};
    //! Moves the signal away from DC, by up to 0.4 of the transmitter's sample rate.
    double frequency_offset = 0;
    //! Whether frames follow each other without a pause and with a continuous carrier.
    //! The receiver then carries its estimates from one to the next.
    bool continuous = false;
    //! The amplitude to which the modulation's peak is scaled. Without it, samples are in
    //! normalised units.
    std::optional<double> peak{};
    //! Whether the signal is real, with `frequency_offset` as its audio or intermediate
    //! frequency. The imaginary part of each sample is then zero.
    bool real = false;
    //! A trained model for the receiver's decisions.
    std::optional<nfdm::model> model{};
    //! The convention of the equipment's samples, as in bursts.h.
    std::string convention = "physics";
    //! The transmitter's sample rate in hertz. Without a link, the default peak is then
    //! 0.7.
    std::optional<double> sample_rate{};
    //! The width of a radio channel in hertz, from 1% to 80% of the sample rate. The
    //! pulses are then stretched to fill it, and filtered.
    std::optional<double> bandwidth{};
    //! The frequency offset in hertz. Without either form of it, a channel of up to 40%
    //! of the sample rate lies beside DC.
    std::optional<double> frequency_offset_hz{};
};

//! The settings that concern only the receiver.
struct receiver_settings {
    //! The receiver's sample rate divided by the transmitter's. It may be as low as still
    //! holds the signal, and at most 16.
    double rate_ratio = 1;
    //! The range of the frequency search to either side, as a fraction of the receiver's
    //! rate.
    double max_frequency_error = 0.04;
    //! The threads decode several frames at once. They never affect the result.
    int threads = 1;
    //! A trained model, which replaces the modem's.
    std::optional<nfdm::model> model{};
    //! The order of the PRBS, if the bursts are those of modem::test_pattern(). The
    //! receiver then returns every whole burst with its decisions, and neither decodes it
    //! nor checks its CRC. It keeps its estimate of the launch power from one stream to
    //! the next, so a first pass over a capture calibrates it.
    std::optional<int> prbs{};
    //! The rules that decide the test pattern.
    std::vector<std::string> rules{ "joint" };
    //! The packets that were sent, by their numbers. The receiver then treats them as a
    //! test pattern. Of a burst that is not among them, it returns only the pulses.
    std::optional<std::vector<std::vector<std::uint8_t>>> sent{};
    //! Whether to keep a frame_preview of each frame.
    bool previews = false;
    //! The receiver's sample rate in hertz, in place of the ratio. The modem must have
    //! one too, or a link.
    std::optional<double> sample_rate{};
};

//! A modulation with the settings of a link. Copies are cheap, and any thread may use
//! one.
class NFDM_API modem
{
public:
    //! The limit of the frequency offset to either side.
    static constexpr double most_offset = 0.4;

    explicit modem(modulation sent, modem_settings settings = {});

    //! The names of the codes: "none", and the rates of the LDPC codes.
    static std::vector<std::string> codes();

    static modem load(const std::string& path);
    static modem from_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const modulation& sent() const { return d_sent; }
    const modem_settings& parameters() const { return d_settings; }
    modem with_frequency_offset(double frequency_offset) const;
    //! The factor from normalised units to those of the samples that are sent.
    double scale() const;

    //! The transmitter's sample rate: the one given, or else the link's.
    std::optional<double> sample_rate() const;
    //! The samples that are sent for each of the modulation's grid. It is 1 without a
    //! bandwidth.
    double oversampling() const;
    //! The net bits for each sample that is sent, in packets of 1500 bytes.
    double bits_per_sample() const;
    //! That in bits a second, if the sample rate is known.
    std::optional<double> bit_rate() const;
    //! The band that holds 99% of the power, as a fraction of the sample rate.
    double occupied_band() const;
    //! Measures the ratio of the peak to the mean power on a burst of random bytes.
    double papr_db() const;
    //! Converts a packet's snr_db to the energy of a net bit over the noise density.
    double ebn0_db(double snr_db) const;
    //! Says if a channel is too wide to keep clear of DC.
    std::vector<diagnostic> diagnostics() const { return d_diagnostics; }

    //! The length of the longest packet, in bytes.
    std::size_t max_bytes() const;
    //! Returns the length of the burst for a packet of this many bytes.
    std::size_t burst_samples(std::size_t bytes) const;

    /*!
     * Returns the bursts of some packets, back to back.
     * \param first_number the number of the first packet; numbers wrap at 65536
     * \param first_sample how many samples were sent before, which keeps the carrier
     * continuous
     */
    std::vector<cfloat> transmit(const std::vector<std::vector<std::uint8_t>>& packets,
                                 std::uint64_t first_number = 0,
                                 std::uint64_t first_sample = 0) const;
    //! Returns a frame without a packet, which keeps a receiver locked in continuous
    //! mode.
    std::vector<cfloat> idle_frame(std::uint64_t first_sample = 0) const;

    /*!
     * Returns bursts for measuring the bit error rate before decoding. Their packets have
     * one length, and packet n holds the nth run of that many bytes of a PRBS.
     * \param pulses the least number of data pulses in each burst
     */
    std::vector<cfloat> test_pattern(int order,
                                     std::size_t bursts,
                                     std::size_t pulses = 256,
                                     std::uint64_t first_number = 0) const;

    modem_receiver receiver(const receiver_settings& settings = {}) const;

    //! The layout of the frames, which only the library itself can use.
    const frame_format& format() const { return *d_format; }

    //! The pulses in each frame of a framer or synchronizer. It is 0 for packets.
    std::uint32_t raw_pulses() const { return d_raw_pulses; }

private:
    friend class channel_tuner;
    friend class framer;
    friend class synchronizer;
    modem(modulation sent, modem_settings settings, std::uint32_t raw_pulses);
    void finish(std::vector<cfloat>& frame, std::uint64_t first_sample) const;

    modulation d_sent;
    modem_settings d_settings;
    std::shared_ptr<const frame_format> d_format;
    std::shared_ptr<const channel_shaper> d_channel; //!< null without a bandwidth
    std::vector<diagnostic> d_diagnostics;
    std::uint32_t d_raw_pulses;
};

//! A packet that has passed its CRC.
struct packet {
    std::vector<std::uint8_t> data;
    //! The transmitter's count of packets, modulo 65536.
    std::uint32_t number = 0;
    //! The same as that of `estimates`.
    double snr_db = 0;
    //! The rms difference between the received pulses and those sent, within the band
    //! that holds 99% of their power, relative to their rms amplitude.
    double evm_percent = 0;
    //! The estimates of the channel. The payload is left out, except for a test pattern's
    //! data pulses.
    burst estimates;
    //! The launch power relative to the right one, as estimated from the recent
    //! preambles. It is absent without a link.
    std::optional<double> launch_error_db{};

    //! For a test pattern, these are the bits that its data pulses were sent with, and
    //! each rule's decisions on them.
    std::vector<std::uint8_t> sent_bits{};
    std::vector<detection> detections{};
    //! The launch error whose waveforms the payload was scaled to, for model::train().
    double followed_launch_db = 0;
    //! The position in the input at which its burst ended.
    double end = 0;
};

//! The first data pulses of a frame, for a display.
struct frame_preview {
    static constexpr std::size_t most_pulses = 256;
    detection pulses;
    double noise_variance = 0;
};

//! What a receiver has seen so far.
struct receiver_status {
    //! Whether a frame is being received, or the last one ended only a short while ago.
    bool locked = false;
    std::uint64_t good = 0;
    //! The packets that failed their CRC, or whose numbers are missing between good ones.
    std::uint64_t lost = 0;
    std::uint64_t failed = 0;  //!< those lost packets whose headers arrived
    std::uint64_t bytes = 0;   //!< in the good packets
    std::uint64_t samples = 0; //!< at the receiver's rate
    //! These three are from the newest frame whose header was read, and NaN before the
    //! first.
    double snr_db = NAN;
    double evm_percent = NAN;
    double frequency_error = NAN; //!< as a fraction of the receiver's sample rate
    std::optional<double> launch_error_db{}; //!< as in a packet
};

/*!
 * Finds a modem's bursts in a stream, and returns their packets.
 *
 * It corrects the channel of each burst. With a link it also estimates the error of
 * the launch power, and decides with the means that go with it. Successive calls continue
 * one stream, and the results do not depend on how the stream is divided among them. One
 * thread at a time may use a receiver.
 */
class NFDM_API modem_receiver
{
public:
    explicit modem_receiver(const modem& shared, const receiver_settings& settings = {});
    modem_receiver(modem_receiver&&) noexcept;
    modem_receiver& operator=(modem_receiver&&) noexcept;
    ~modem_receiver();

    //! Returns the packets that these samples complete.
    //! \param last whether the stream ends here, so that the next call begins another
    std::vector<packet> process(const cfloat* x, std::size_t samples, bool last = false);
    //! Does the same, but while the threads lack work, it holds back the bursts that they
    //! have not decoded yet. A call of process(), even without samples, releases them.
    std::vector<packet> process_in_batches(const cfloat* x, std::size_t samples);
    //! Whether the last call held a complete burst back.
    bool holding() const;

    //! A packet comes out at the latest when this many samples have followed its burst.
    std::size_t margin() const;
    //! Every burst that starts before this sample of the stream has been dealt with.
    std::uint64_t settled() const;
    receiver_status status() const;
    //! The receiver's sample rate divided by the transmitter's.
    double rate_ratio() const;
    //! Whether the last stream ended within a burst.
    bool cut_off() const;
    //! Takes over the counts of a receiver that this one replaces, and the number that it
    //! expects. It may then be given bursts again that the other one failed on.
    void count_on_from(const modem_receiver& earlier);
    //! Returns the warnings since the last call. Each is given once, until a packet is
    //! good again.
    std::vector<diagnostic> take_diagnostics();
    //! Returns the previews since the last call, if the settings ask for them.
    std::vector<frame_preview> take_previews();

private:
    class engine;
    std::vector<packet>
    pass(const cfloat* x, std::size_t samples, bool last, bool patient);

    std::unique_ptr<channel_tuner> d_tuner;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
