// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/pipeline.h"
#include "dsp/periodogram.h"
#include "dsp/rate_converter.h"
#include "modem/frame_format.h"
#include "modem/preamble_search.h"
#include "recovery/burst_receiver.h"

#include <gnuradio/nfdm/modem.h>

namespace gr::nfdm {

/*!
 * Decodes one frame whose start is known: first its header, and then its packet or its
 * raw pulses.
 *
 * It cuts the frame out of the stream at the transmitter's sample rate, restores the
 * pulses with a burst_receiver, and passes their LLRs to the decoders. Its buffers grow
 * with the longest frame so far.
 */
class frame_decoder
{
public:
    using position = preamble_search::candidate;

    //! All that a decoder brings to a frame which does not continue the one before.
    struct knowledge {
        //! Returns what is known before the first frame, at an error of the launch power.
        static knowledge at(const modem& shared, double launch_db);

        bool operator==(const knowledge& other) const
        {
            return analytic == other.analytic && equalised == other.equalised &&
                   motions == other.motions;
        }

        std::shared_ptr<const channel_model> analytic;
        std::optional<link_scatter> scatter; //!< is simulated if it is absent
        bool equalised;                      //!< see burst_format
        motion_odds motions;
    };

    struct result {
        //! The packet's data is empty unless `valid` is set.
        packet received;
        bool valid = false;
        position next;       //!< where the frame ends, and the frequency there
        bool in_step = true; //!< whether its last pulses rule out a loss of samples
        std::optional<frame_preview> preview;
        bool equalised = true; //!< see burst_format
        motion_odds evidence;
        //! Whether the next frame gains by continuing from this one's response.
        bool worth_continuing = false;
    };

    frame_decoder(const modem& shared,
                  const receiver_settings& settings,
                  knowledge known);

    const knowledge& known() const { return d_known; }
    //! Replaces what earlier frames have taught. Nothing else changes known().
    void learn(bool equalised, const motion_odds& motions)
    {
        d_known.equalised = equalised;
        d_known.motions = motions;
    }

    const expected_burst& expected() const { return d_expected; }
    //! Returns the warnings of the set-up.
    std::vector<diagnostic> diagnostics() const { return d_deciding->diagnostics(); }
    //! Returns the preamble as it arrives, at the receiver's sample rate.
    //! \param reversed whether the transmitter sends the conjugate of what it should
    matrix<cfloat> received_preamble(bool reversed = false);

    //! The samples before a frame that are read, at the transmitter's rate.
    static constexpr double lead = front_end::reach + 128;

    //! Restores a frame's preamble without an equaliser. The result is planar, and valid
    //! until the next call.
    const cfloat*
    read_preamble(const sample_history& input, const position& start, std::int64_t until);

    /*!
     * Returns the header, unless its CRC fails. That of raw pulses is taken to be the
     * expected one, which read_packet() checks.
     *
     * \param until the samples from here on are taken as zero
     * \param continued whether the frame starts from the response of the last one
     */
    std::optional<frame_header> read_header(const sample_history& input,
                                            const position& start,
                                            std::int64_t until,
                                            bool continued);

    //! Checks the preamble that was read last for an AGC.
    diagnostic agc_warning() const;
    //! Tracks the header that was read last with every correction, and returns its SNR.
    double header_snr_db()
    {
        restore();
        return d_burst.snr_db;
    }

    //! Whether the first pilots of a long frame are missing, as if it had been cut off.
    bool lacks_pilots(const sample_history& input,
                      const position& start,
                      const frame_header& header);

    /*!
     * Decodes the packet of a header. For an idle frame, that header must be the last one
     * that this decoder read.
     * \param thorough whether to track the channel in other ways if the CRC fails
     */
    result read_packet(const sample_history& input,
                       const position& start,
                       const frame_header& header,
                       std::int64_t until,
                       bool thorough);

private:
    void load(const sample_history& input, std::int64_t until);
    void
    load_header(const sample_history& input, const position& start, std::int64_t until);
    void reserve(std::size_t pulses);
    //! Prepares for so many pulses of a frame, and forgets all but known().
    void begin(std::size_t pulses);
    void track(bool briefly = false);
    void
    compute_llrs(std::size_t rule, std::size_t from, std::size_t end, bool hasty = false);
    //! Tracks the pulses of the current plan, and computes the LLRs of the first
    //! `decided`.
    void restore(std::size_t decided = SIZE_MAX)
    {
        track();
        compute_llrs(d_final_rule, 0, std::min(decided, d_format.pulses));
    }
    void restore_pulses(std::size_t first, std::size_t count, cfloat* out);
    std::vector<cfloat> data_pulses(std::size_t count);
    std::optional<frame_header> read_header_quickly();
    std::size_t agreeing_bits(const frame_header& header) const;
    std::optional<frame_header> check_raw_header(const frame_header& expected);
    template <class Attempt>
    bool try_other_equaliser(Attempt succeeds);
    std::vector<std::size_t> pulses_by_doubt() const;
    void decide_again(const std::size_t* pulses, std::size_t count);
    std::optional<payload_code::decoded> decode_quickly(const frame_header& header);
    payload_code::decoded decode(const frame_header& header, bool thorough);
    void measure_pattern(const frame_header& header, packet& out);
    frame_preview preview(const frame_header& header);
    std::size_t error_pulses() const;
    double error_vector_percent();

    modem d_modem;
    const frame_format& d_layout;
    double d_ratio;
    knowledge d_known;
    std::shared_ptr<const channel_model> d_deciding;
    pipeline d_detector;
    std::size_t d_final_rule;
    std::optional<std::size_t> d_quick_rule; //!< for decode_quickly(), where that applies
    receiver_settings d_settings;
    std::vector<std::size_t> d_pattern_rules;
    burst_format d_format;
    expected_burst d_expected;
    double d_band_edge;
    std::optional<rate_converter> d_converter;
    sample_history d_frame; //!< the samples of the frame, at the transmitter's rate
    std::optional<burst_receiver> d_receiver;
    std::size_t d_capacity = 0;           //!< the pulses that the receiver can hold
    std::array<periodogram, 2> d_spectra; //!< of the error and of the signal

    position d_start{};
    bool d_continued = false;
    std::int64_t d_origin = 0; //!< the input sample at which d_frame begins
    std::int64_t d_header_until =
        0; //!< the end of the samples from which the header was read
    std::size_t d_run_pulses = 0; //!< how many pulses are decided at once
    double d_shift = 0; //!< the frequency that was removed before the rate conversion
    alignment d_end;
    burst d_burst;
    volk::vector<cfloat> d_run; //!< restored pulses that d_burst does not keep
    std::vector<float> d_llrs;
};

} // namespace gr::nfdm
