// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_decoder.h"
#include "modem/frame_timing.h"
#include "support/task_queue.h"

#include <deque>
#include <exception>

namespace gr::nfdm {

/*!
 * Decodes the frames that follow the current one, on several threads.
 *
 * The receiver takes its steps in one fixed order. This class guesses those steps on the
 * assumption that every packet is good and teaches nothing new, and keeps their results.
 * The receiver uses a result only if it is that of the very step which it is about to
 * take, so nothing depends on the number of threads.
 */
class frame_lookahead
{
public:
    using position = frame_decoder::position;

    struct frame {
        position start;
        frame_header header;
    };

    //! Whether a receiver with these settings decodes several frames at once.
    static bool applies(const receiver_settings& settings)
    {
        return settings.threads > 1 && !settings.prbs && !settings.sent;
    }

    frame_lookahead(modem shared,
                    receiver_settings settings,
                    const frame_timing& timing,
                    frame_decoder::knowledge known);

    //! Drops all work that was done with other knowledge than this.
    void assume(const frame_decoder::knowledge& known);

    /*!
     * Returns the first attempt at a packet, and starts work on the frames after it.
     * \param decoder the decoder that read the header
     * \param input must be shared
     * \param scanned the position up to which the receiver has searched
     * \param patient whether to return nothing instead of waiting, while the threads lack
     * samples
     */
    std::optional<frame_decoder::result> read_packet(frame_decoder& decoder,
                                                     preamble_search& search,
                                                     const sample_history& input,
                                                     const frame& current,
                                                     std::int64_t scanned,
                                                     bool patient);

    //! Returns the header of the frame that starts here, if it was read.
    std::optional<frame_header> header_at(const position& start) const;
    //! Drops the work on frames that start before this position.
    void drop_before(double start);
    void forget();

private:
    struct job {
        frame work;
        sample_history input{ 0 };
        frame_decoder::result packet;
        std::exception_ptr failure;
    };

    //! Returns the number of the job for this frame, or d_end.
    std::uint64_t job_at(const position& start) const;
    double wanted_end(const frame& current) const;
    void plan(preamble_search& search, const sample_history& input);
    void find_next(preamble_search& search, const sample_history& input);
    void follow(const frame& found);

    frame_decoder& decoder_of(std::size_t member);

    modem d_modem;
    receiver_settings d_settings;
    frame_decoder::knowledge d_known;
    frame_timing d_timing;
    frame_decoder* d_own = nullptr; //!< the decoder of the receiver's thread
    std::vector<std::unique_ptr<frame_decoder>> d_helpers;

    std::deque<position> d_waiting;
    std::int64_t d_scanned = 0;
    double d_taken_until = 0;
    position d_successor{};      //!< of the newest frame that was found
    std::optional<frame> d_next; //!< a frame that has no job yet
    std::vector<job> d_jobs;
    std::uint64_t d_oldest = 0;
    std::uint64_t d_end = 0;
    task_queue d_queue;
};

} // namespace gr::nfdm
