// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/fiber_stages.h"

#include <atomic>
#include <set>
#include <utility>

namespace gr::nfdm {

/*!
 * Simulates a fibre link on a continuous stream, on a grid that is fine enough for what
 * the fibre makes of the pulses.
 *
 * It starts on the grid of the samples. If their spectrum outgrows that grid, it goes
 * back to before the first output that would be spoilt, and continues on a grid twice as
 * fine. The output is always the field at the times of the input samples, and depends
 * neither on how the input is divided between calls nor on the count of threads. A sample
 * holds one value per polarisation, interleaved, and all counts are in samples.
 */
class NFDM_API fiber_stream
{
public:
    //! Each doubling makes a pulse four to eight times slower, so beyond this it takes
    //! minutes.
    static constexpr std::int64_t most_oversampling = 16;

    fiber_stream(link fiber, const grid& g, const fiber_stages::settings& asked);
    ~fiber_stream(); //!< It is not inline, since the library does not export the stages.

    std::size_t polarisations() const { return d_settings.polarisations; }

    //! Returns whether a sample is finite and small enough not to overflow single
    //! precision. Other samples enter the fibre as zero.
    static bool is_usable(cfloat sample) { return std::norm(sample) < 1e12F; }

    static void require_usable(const std::vector<cfloat>& x, std::size_t polarisations);

    //! Returns whether this link and grid are cheap enough to simulate during set-up.
    static bool affordable(const link& fiber, const grid& g, double peak_amplitude);

    //! Returns how many samples write() accepts now.
    std::size_t room() const;
    //! Queues up to `count` samples, and returns how many it accepted. If it accepts
    //! none, call read() to advance the simulation.
    std::size_t write(const cfloat* in, std::size_t count);
    //! Declares the end of the input, so that read() flushes the remaining samples.
    void finish() { d_finished = true; }
    //! Writes up to `capacity` samples to `out`, and returns their count. Unless
    //! pause_often() was called, zero means that more input is needed or the stream has
    //! ended.
    std::size_t read(cfloat* out, std::size_t capacity);
    //! Returns whether read() needs more input before it can make progress.
    bool starved() const;
    //! Clears the fibre for a new stream, which gets different noise.
    void restart();

    std::uint64_t samples_in() const { return d_written; }
    std::uint64_t samples_out() const { return d_read; }

    //! Returns how far the output may lag behind the input. Any thread may call this.
    std::size_t latency() const { return d_latency; }
    //! Returns the fraction of the work that is done, for a stream of this many samples.
    double progress(std::size_t samples);
    /*!
     * Returns a new warning, or an empty diagnostic if there is none. Each is given once.
     * The warnings report unusable samples, an input so strong that the simulation will
     * be very slow, and a spectrum that has reached the edge of the grid's band.
     */
    diagnostic take_warning();
    //! Returns the error that no affordable grid holds the field, if read() has stopped
    //! at one. The input near that place is replaced by zeros, and the stream can then go
    //! on.
    diagnostic take_error() { return std::exchange(d_error, {}); }

    //! Makes read() return after each batch of blocks, even if it has no output yet.
    void pause_often() { d_pausing = true; }

    void set_noise(bool noise);

private:
    void start_at(std::int64_t origin, std::int64_t oversampling);
    void refine();
    cfloat interpolated(std::int64_t fine, std::size_t polarisation) const;
    std::int64_t fine_written() const;
    std::int64_t hops_ready() const;
    std::int64_t output_end() const;
    std::int64_t simulated() const;
    void simulate(std::int64_t hops);

    link d_link;
    grid d_grid;
    fiber_stages::settings d_settings;
    double d_longest_section;
    std::unique_ptr<fiber_stages> d_stages;
    std::int64_t d_oversampling = 1;
    matrix<double> d_taps;       //!< a row for each position between two input samples
    std::int64_t d_memory = 0;   //!< how far before the output a finer grid must start
    std::vector<cfloat> d_input; //!< the samples from d_first on
    //! These four are indices of input samples. The stages start at d_origin.
    std::int64_t d_first = 0, d_origin = 0, d_written = 0, d_read = 0;
    std::int64_t d_batch_first =
        0; //!< the index on the stages' grid of their latest output
    std::atomic<std::size_t> d_latency{ 0 };
    double d_progress = 0;
    float d_peak_power = 0;
    bool d_replaced = false;
    bool d_finished = false;
    bool d_pausing = false;
    std::set<std::string> d_said;
    diagnostic d_error;
};

} // namespace gr::nfdm
