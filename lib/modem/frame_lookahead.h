// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_decoder.h"
#include "modem/frame_timing.h"
#include "support/thread_team.h"

#include <deque>
#include <map>

namespace gr::nfdm {

/*!
 * Decodes the frames that follow the current one, on several threads.
 *
 * The receiver takes its steps in one fixed order. This class guesses those steps on the
 * assumption that every packet is good, and keeps their results. The receiver uses a
 * result only if it is that of the very step which it is about to take, so nothing
 * depends on the number of threads.
 */
class frame_lookahead
{
public:
    using position = frame_decoder::position;

    struct frame {
        position start;
        frame_header header;
        //! The first attempt at the packet, if all of its samples had arrived.
        std::optional<frame_decoder::result> packet;
    };

    //! Whether the frames of this receiver can be decoded in any order. A receiver for a
    //! link, a trained model or continuous mode learns from each frame for the next.
    static bool applies(const modem& shared, const receiver_settings& settings);

    frame_lookahead(const modem& shared,
                    receiver_settings settings,
                    const frame_timing& timing);

    //! Returns how far the stream must reach for every thread to have work, if the next
    //! frames are as long as this one.
    double wanted_end(const position& start, const frame_header& header) const;

    /*!
     * Makes the first attempt at a packet, and meanwhile works on the frames after it.
     * \param decoder the decoder that read the header
     * \param scanned the position up to which the receiver has searched
     */
    frame_decoder::result read_packet(frame_decoder& decoder,
                                      preamble_search& search,
                                      const sample_history& input,
                                      const frame& current,
                                      std::int64_t scanned);

    //! Returns what a search from this position finds, or null if none was made.
    const std::vector<position>* scanned(std::int64_t first) const;
    //! Hands over the frame that starts here, if it was read.
    std::optional<frame> take(const position& start);
    void forget();
    thread_team& team() { return d_team; }

private:
    void
    work(frame_decoder& decoder, preamble_search& search, const sample_history& input);
    frame* next_frame(frame_decoder& decoder,
                      preamble_search& search,
                      const sample_history& input);
    void pass(const frame& found);

    frame_timing d_timing;
    thread_team d_team;
    std::deque<frame_decoder> d_helpers;

    std::mutex d_mutex; //!< guards all that follows while the threads work
    std::map<std::int64_t, std::vector<position>> d_scans;
    std::deque<frame> d_frames;
    std::deque<position> d_waiting;
    std::int64_t d_scanned = 0;
    double d_taken_until = 0;
    bool d_stopped = false;
    std::exception_ptr d_failure;
};

} // namespace gr::nfdm
