// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/birefringence.h"
#include "channel/half_band_step.h"
#include "channel/link_filters.h"
#include "support/thread_team.h"

#include <optional>

namespace gr::nfdm {

//! The division of a link into stages, for a grid.
struct stage_plan {
    stage_plan(const link& fiber, const grid& g);

    //! Returns whether filling and flushing the link is cheap.
    bool is_short() const;

    noise_sites sites;
    std::size_t pieces; //!< the count of equal pieces into which each section is cut
    std::size_t stage_pieces;
    std::size_t stages;
    double spread; //!< the largest delay within a stage, in samples
};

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

    //! The count of new samples in each block, and the most blocks in one batch.
    std::int64_t hop() const { return static_cast<std::int64_t>(d_hop); }
    std::int64_t most_hops() const
    {
        return static_cast<std::int64_t>(d_hop_usages.size());
    }
    //! The stream index of the next input. It starts at -memory(), since noise from
    //! before the stream disperses into it.
    std::int64_t position() const { return d_position; }
    //! Holds a batch's input before advance(), and its output afterwards. That output
    //! starts memory() samples before the input did.
    cfloat* batch() { return &d_from[values(2 * d_guard)]; }
    //! Simulates a batch. \param end the length of the stream, once that is known
    void advance(std::size_t hops, std::optional<std::int64_t> end);
    //! Clears the fibre after a stream of this length. The next one gets different noise.
    void restart(std::uint64_t samples);

    //! The first output sample that is spoilt, if the spectrum has outgrown the grid's
    //! band on the fibre.
    std::optional<std::int64_t> aliased_at() const { return d_aliased_at; }
    //! The largest part of the field that has reached the edge of the band, or 0 if that
    //! is harmless.
    double edge_share() const { return significant(d_usage, 1); }
    //! The same for the output, and for the edge of the band of the user's samples.
    double output_edge_share() const
    {
        return significant({ d_usage.total, d_output_edge }, 4);
    }

    //! Returns how many samples before an output sample can have influenced it.
    std::int64_t memory() const
    {
        return static_cast<std::int64_t>(d_plan.stages * d_guard);
    }

    void set_noise(bool noise) { d_noise = noise; }

private:
    using workspace = half_band_step::workspace;

    //! How one hop has used the band, on its way through all stages.
    struct hop_usage {
        split_step::band_usage fibre;
        double launch_edge = 0;
        double output_edge = 0;
    };

    fiber_layout layout(const link& fiber, const grid& g) const;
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
    stage_plan d_plan;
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

    std::vector<hop_usage> d_hop_usages;
    //! The last two guard intervals of each stage's input.
    matrix<cfloat> d_overlaps;
    //! The current stage's input, after two guard intervals that receive its overlap.
    std::vector<cfloat> d_from;
    //! The current stage's output, in the same layout.
    std::vector<cfloat> d_to;
    std::int64_t d_position = 0;
    std::optional<std::int64_t> d_end;
    //! These three are the largest of all hops so far.
    split_step::band_usage d_usage;
    double d_launch_edge = 0;
    double d_output_edge = 0;
    std::optional<std::int64_t> d_aliased_at;
};

} // namespace gr::nfdm
