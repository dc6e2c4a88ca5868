// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/birefringence.h"
#include "channel/half_band_step.h"
#include "channel/link_filters.h"
#include "support/thread_team.h"

#include <optional>

namespace gr::nfdm {

/*!
 * Simulates a fibre link on a continuous stream at one sample rate. The link is divided
 * into stages, and the stream passes through each by overlap-save. A stage is a span, or
 * a part of a span if the dispersion is strong.
 *
 * Each block has a guard interval at both ends, as long as the largest delay that
 * dispersion causes within one stage. Blocks and noise are tied to absolute sample
 * indices, so the output depends neither on how the input is divided between calls nor on
 * the count of threads. Output sample n is aligned with input sample n. A sample holds
 * one value per polarisation, interleaved, and all counts are in samples.
 */
class fiber_stages
{
public:
    struct settings {
        std::uint64_t seed;
        bool noise;
        double accuracy;
        int threads;
        std::size_t polarisations;
    };

    //! \param oversampling how many times finer the grid is than that of the user's
    //! samples. The amplifiers' noise fills only the band of those samples.
    fiber_stages(const link& fiber,
                 const grid& g,
                 const settings& asked,
                 std::size_t oversampling);

    ~fiber_stages();

    //! Returns whether filling and flushing this link is cheap on this grid.
    static bool is_short(const link& fiber, const grid& g);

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
    bool starved() const { return d_ready == d_ready_end && d_waiting < d_hop; }
    bool has_output() const { return d_ready < d_ready_end; }
    //! The most samples that write() takes at once.
    std::size_t capacity() const { return d_capacity; }
    //! Clears the fibre for a new stream, which gets different noise.
    void restart();

    /*!
     * Whether the spectrum has outgrown the grid's band on the fibre. read() then gives
     * only the samples that aliasing has not touched.
     */
    bool aliased() const { return d_aliased_at == d_read; }
    //! Whether aliased() holds, or will once the samples that are ready have been read.
    bool is_aliasing() const { return d_aliased_at.has_value(); }
    //! The largest part of the field that has reached the edge of the band, or 0 if that
    //! is harmless.
    double edge_share() const { return significant(d_usage, 1); }
    //! The same for the output, and for the edge of the band of the user's samples.
    double output_edge_share() const
    {
        return significant({ d_usage.total, d_output_edge }, 4);
    }

    //! Returns how many samples before an output sample can have influenced it.
    std::size_t memory() const { return d_stages * d_guard; }
    //! Returns how far the output may lag behind the input, in samples.
    std::size_t latency() const { return d_hop + memory(); }
    //! Returns the fraction of the work that is done, for a stream of this many samples.
    double progress(std::size_t samples) const;
    //! Makes read() return after each batch of blocks, even if it has no output yet.
    void pause_often() { d_pausing = true; }

    void set_noise(bool noise) { d_noise = noise; }

private:
    using workspace = half_band_step::workspace;

    //! How one hop has used the band, on its way through all stages.
    struct hop_usage {
        split_step::band_usage fibre;
        double launch_edge = 0;
        double output_edge = 0;
    };

    void advance(std::size_t hops);
    void judge_bands(std::size_t hops, std::int64_t first);
    double significant(const split_step::band_usage& usage, double noise_margin) const;
    double edge_power(split_step::workspace& work, std::size_t oversampling) const;
    void
    add_noise(std::size_t site, std::int64_t first, split_step::workspace& work) const;
    void cross_stage(std::size_t stage,
                     std::int64_t first,
                     const cfloat* in,
                     cfloat* out,
                     workspace& buffers,
                     hop_usage& usage) const;

    //! Returns the count of complex values in this many samples.
    std::size_t values(std::size_t samples) const { return samples * d_polarisations; }

    std::size_t d_polarisations;
    std::size_t d_oversampling;
    noise_sites d_sites;
    std::size_t d_pieces; //!< the count of equal pieces into which each section is cut
    std::size_t d_stage_pieces;
    std::size_t d_stages;
    std::size_t d_guard;
    std::size_t d_hop; //!< the count of new samples in each block
    double d_noise_variance;
    std::uint64_t d_key;
    bool d_noise;
    double d_accuracy;
    std::deque<half_band_step> d_steppers; //!< for each kind of span
    fft<float> d_transform;
    link_filters d_filters;
    birefringence d_birefringence;
    thread_team d_team;
    std::vector<workspace> d_workspaces;
    std::vector<float> d_taper;

    //! The capacity of d_input, in samples.
    std::size_t d_capacity;
    //! The last two guard intervals of each stage's input.
    matrix<cfloat> d_overlaps;
    //! Collects the input until it fills a whole hop.
    std::vector<cfloat> d_input;
    //! The current stage's input, after two guard intervals that receive its overlap.
    std::vector<cfloat> d_from;
    //! The current stage's output, in the same layout.
    std::vector<cfloat> d_to;
    std::size_t d_waiting = 0;
    std::size_t d_lead_in = 0;   //!< zeros still to be sent ahead of the stream
    std::int64_t d_position = 0; //!< the stream index of d_input[0]
    std::size_t d_ready = 0;     //!< the start of the unread output in d_from
    std::size_t d_ready_end = 0;
    std::uint64_t d_written = 0;
    std::uint64_t d_read = 0;
    std::vector<hop_usage> d_hop_usages;
    //! These three are the largest of all hops so far.
    split_step::band_usage d_usage;
    double d_launch_edge = 0;
    double d_output_edge = 0;
    std::optional<std::uint64_t> d_aliased_at; //!< the first output sample that is spoilt
    bool d_finished = false;
    bool d_pausing = false;
};

} // namespace gr::nfdm
