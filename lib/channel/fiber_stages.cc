// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/fiber_stages.h"

#include "dsp/polarisations.h"
#include "kernels/filter.h"
#include "kernels/noise.h"
#include "support/numbers.h"

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

//! Each block is tapered over this many samples at both ends. An abrupt edge would ring
//! across the guard intervals.
constexpr std::size_t taper_length = 48;

//! The least dispersive spread of a stage, in samples. Short stages have short blocks, so
//! the small steps that an isolated pulse needs are not wasted on long runs of zeros. But
//! each stage adds some 130 samples to the guard intervals, a quarter of this value.
constexpr double least_spread = 512;

std::size_t guard_for(const link& fiber, const stage_plan& plan, int threads)
{
    const auto stages = static_cast<double>(plan.stages);
    const double spread = plan.spread;
    const double limit = std::min(
        131072.0,
        3e7 / (stages +
               64.0 * (std::max(threads, 1) +
                       static_cast<double>(fiber.parameters().span_changes.size()))));
    if (const double each = stages / static_cast<double>(fiber.parameters().spans);
        !(spread <= limit)) {
        refuse("dispersion and the filters spread this grid's band over {:.3g} samples "
               "in one span, but the limit is {:.0f}; use a coarser grid, shorter spans "
               "or a longer time_scale_ps",
               spread * each,
               limit * each);
    }
    return static_cast<std::size_t>(spread + 3 * std::sqrt(spread)) + taper_length + 16;
}

//! Outside the stream, the fibre is simulated for this many guard intervals. Whatever
//! leaves that margin only moves further away, and what enters it is white noise, which
//! can be drawn afresh. Without the limit, the work would grow as the square of the
//! link's length.
constexpr std::size_t most_margin_guards = 20;

//! Pulses that are cut off have some field at the edge of the band from the start. On
//! their links, the built-in schemes raise its power by a factor of up to 5.5, with
//! errors below 0.3%.
constexpr double harmless_edge_growth = 9;
//! The strongest of many blocks of noise stays well below this multiple of the mean
//! power.
constexpr double aliasing_noise_margin = 4;

std::size_t block_for(std::size_t guard)
{
    return std::size_t{ 1 } << ceil_log2(std::max<std::size_t>(6 * guard, 2048));
}

} // namespace

stage_plan::stage_plan(const link& fiber, const grid& g) : sites(fiber)
{
    // This is the delay of the band edge over the longest section, in samples.
    const double delay =
        greatest_delay(fiber, pi / g.dt()) * sites.longest_section() / g.dt();
    pieces = static_cast<std::size_t>(std::clamp(delay / (2 * least_spread), 1.0, 128.0));
    stage_pieces = static_cast<std::size_t>(std::min(
        std::ceil(least_spread / delay), static_cast<double>(sites.sections_per_span())));
    stages = ceil_div(sites.sections() * pieces, stage_pieces);
    spread = static_cast<double>(stage_pieces) * delay / static_cast<double>(pieces) +
             link_filters::reach(fiber, g.dt()) + birefringence::reach(fiber, g.dt());
}

bool stage_plan::is_short() const
{
    // Filling and flushing the link costs one guard interval for each pair of stages.
    return (spread + 2 * taper_length) * static_cast<double>(stages * (stages + 64)) <
           8e6;
}

fiber_stages::fiber_stages(const link& fiber,
                           const grid& g,
                           const settings& asked,
                           std::size_t oversampling)
    : d_polarisations(require_polarisations(asked.polarisations)),
      d_oversampling(oversampling),
      d_plan(fiber, g),
      d_guard(guard_for(fiber, d_plan, asked.threads)),
      d_hop(block_for(d_guard) - 2 * d_guard),
      d_noise_variance(require_range("the link's noise variance",
                                     fiber.noise_variance(g, d_polarisations),
                                     0,
                                     1e12)),
      d_key(random_key(asked.seed, random_stream::amplifier_noise)),
      d_noise(asked.noise),
      d_accuracy(asked.accuracy),
      d_transform(block_for(d_guard)),
      d_filters(fiber, g.dt(), block_for(d_guard)),
      d_birefringence(layout(fiber, g), asked.seed),
      d_team(asked.threads),
      d_workspaces(d_team.size(), workspace(block_for(d_guard), d_polarisations)),
      d_hop_usages(d_team.size() * (asked.threads > 1 && d_hop < 32768 ? 8 : 1)),
      d_overlaps(d_plan.stages, values(2 * d_guard)),
      d_from(values(2 * d_guard + d_hop * d_hop_usages.size())),
      d_to(d_from.size())
{
    for (std::size_t kind = 0; kind < d_plan.sites.kinds().size(); ++kind) {
        d_steppers.emplace_back(layout(fiber, g), kind);
    }
    restart(0);
    for (std::size_t i = 0; i < taper_length; ++i) {
        d_taper.push_back(static_cast<float>(std::pow(
            std::sin(pi / 2 * (static_cast<double>(i) + 0.5) / taper_length), 2)));
    }
}

fiber_layout fiber_stages::layout(const link& fiber, const grid& g) const
{
    return { fiber, d_plan.sites, d_plan.pieces, g.dt(), block_for(d_guard), d_accuracy };
}

void fiber_stages::restart(std::uint64_t samples)
{
    d_key += samples;
    std::fill_n(d_overlaps.data(), d_plan.stages * d_overlaps.cols(), cfloat());
    d_position = -memory();
    d_usage = {};
    d_launch_edge = d_output_edge = 0;
    d_aliased_at.reset();
}

double fiber_stages::significant(const split_step::band_usage& usage,
                                 double noise_margin) const
{
    // The field at the band edge is about as large as the part that has aliased. Below
    // 1e-4 of the whole field, the block's own taper could be the cause.
    const double share = std::sqrt(usage.edge / usage.total);
    // Aliasing is also harmless below the amplifier noise in that sixteenth of the band.
    const double noise =
        d_noise ? d_noise_variance *
                      std::pow(static_cast<double>(d_hop + 2 * d_guard), 2) / 16
                : 0;
    return share > std::max(d_accuracy, 1e-4) && usage.edge > noise_margin * noise ? share
                                                                                   : 0;
}

//! Returns the power in the outermost sixteenth of a band that is `oversampling` times
//! narrower than the grid's, on the side that has more.
double fiber_stages::edge_power(split_step::workspace& work,
                                std::size_t oversampling) const
{
    const std::size_t size = work.field[0].size();
    const std::size_t width = size / oversampling / 16;
    std::array<double, 2> sides{};
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        d_transform.forward(work.field[p], work.bins[p]);
        for (const std::size_t side : { 0, 1 }) {
            const cfloat* bins = &work.bins[p][side == 0 ? 7 * width : size - 8 * width];
            sides[side] += kernels::overlap(bins, bins, width).real();
        }
    }
    return std::max(sides[0], sides[1]);
}

//! The hops are judged in order, so that the verdict does not depend on how many were
//! simulated at once. \param first the stream index of the first hop's output
void fiber_stages::judge_bands(std::size_t hops, std::int64_t first)
{
    for (std::size_t hop = 0; hop < hops; ++hop) {
        const hop_usage& own = d_hop_usages[hop];
        d_usage = { std::max(d_usage.total, own.fibre.total),
                    std::max(d_usage.edge, own.fibre.edge) };
        d_launch_edge = std::max(d_launch_edge, own.launch_edge);
        d_output_edge = std::max(d_output_edge, own.output_edge);
        if (!d_aliased_at && own.fibre.edge > harmless_edge_growth * d_launch_edge &&
            significant({ d_usage.total, own.fibre.edge }, aliasing_noise_margin) > 0) {
            d_aliased_at = first + static_cast<std::int64_t>(hop * d_hop);
        }
    }
}

//! Adds one site's noise to the block whose hop begins at the stream index `first`.
void fiber_stages::add_noise(std::size_t site,
                             std::int64_t first,
                             split_step::workspace& work) const
{
    for (std::size_t p = 0;
         d_noise && d_plan.sites.share(site) > 0 && p < d_polarisations;
         ++p) {
        split_step::buffer& field = work.field[p];
        split_step::buffer& noisy = d_oversampling > 1 ? work.noise : field;
        const std::size_t size = field.size();
        if (d_oversampling > 1) {
            std::fill(noisy.begin(), noisy.end(), cfloat());
        }
        kernels::add_noise(noisy.data(),
                           noisy.data(),
                           size,
                           d_plan.sites.share(site) * d_noise_variance,
                           site_key(d_key, site, p),
                           first - d_guard);
        if (d_oversampling > 1) {
            const std::size_t kept = size / d_oversampling / 2;
            d_transform.forward(noisy, work.bins[p]);
            std::fill_n(&work.bins[p][kept], size - 2 * kept, cfloat());
            d_transform.inverse(work.bins[p], noisy);
            for (std::size_t n = 0; n < size; ++n) {
                field[n] += noisy[n] / static_cast<float>(size);
            }
        }
    }
}

void fiber_stages::advance(std::size_t hops, std::optional<std::int64_t> end)
{
    const std::size_t count = hops * d_hop;
    const std::size_t overlap = 2 * d_guard;
    d_end = end;
    // This is the stream index of d_from[overlap]. Each stage delays by one guard
    // interval.
    std::int64_t first = d_position;
    d_position += static_cast<std::int64_t>(count);
    std::fill(d_hop_usages.begin(), d_hop_usages.end(), hop_usage());
    for (std::size_t stage = 0; stage < d_plan.stages; ++stage) {
        std::copy_n(&d_overlaps(stage, 0), values(overlap), d_from.data());
        std::copy_n(
            d_from.data() + values(count), values(overlap), &d_overlaps(stage, 0));
        first -= static_cast<std::int64_t>(d_guard);
        d_team.for_each(hops, [&](std::size_t hop, std::size_t member) {
            const std::size_t offset = hop * d_hop;
            cross_stage(stage,
                        first + static_cast<std::int64_t>(offset),
                        &d_from[values(offset)],
                        &d_to[values(overlap + offset)],
                        d_workspaces[member],
                        d_hop_usages[hop]);
        });
        std::swap(d_from, d_to);
    }
    judge_bands(hops, first);
}

void fiber_stages::cross_stage(std::size_t stage,
                               std::int64_t first,
                               const cfloat* in,
                               cfloat* out,
                               workspace& buffers,
                               hop_usage& usage) const
{
    split_step::workspace& work = buffers.whole;
    const std::size_t end = std::min((stage + 1) * d_plan.stage_pieces,
                                     d_plan.sites.sections() * d_plan.pieces);
    const auto margin = static_cast<std::int64_t>(
        std::min(d_plan.stages - 1 - stage, most_margin_guards) * d_guard);
    // This is how far the block lies outside the stream and its margins.
    const std::int64_t beyond =
        std::max(-(first + hop()), d_end ? first - *d_end : INT64_MIN) - margin;
    if (beyond >= 0) {
        std::fill_n(out, values(d_hop), cfloat());
        if (d_noise && beyond < static_cast<std::int64_t>(d_hop + 2 * d_guard)) {
            double share = 0;
            for (std::size_t site = 0; site <= end / d_plan.pieces; ++site) {
                share += d_plan.sites.share(site);
            }
            kernels::add_noise(out,
                               out,
                               values(d_hop),
                               share * d_noise_variance,
                               random_word(~d_key, stage),
                               first * d_polarisations);
        }
        return;
    }
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        auto& field = work.field[p];
        take_polarisation(in, d_polarisations, p, field.size(), field.data());
        for (std::size_t i = 0; i < taper_length; ++i) {
            field[i] *= d_taper[i];
            field[field.size() - 1 - i] *= d_taper[i];
        }
    }
    if (stage == 0) {
        usage.launch_edge = edge_power(work, 1);
        d_filters.apply(false, work);
        add_noise(0, first, work);
    }
    work.usage = usage.fibre;

    for (std::size_t piece = stage * d_plan.stage_pieces; piece < end; ++piece) {
        d_steppers[d_plan.sites.kind_of(piece / d_plan.pieces)].cross(
            piece, d_noise ? d_noise_variance : 0, buffers);
        d_birefringence.after_piece(piece, work);
        if ((piece + 1) % d_plan.pieces == 0) {
            add_noise((piece + 1) / d_plan.pieces, first, work);
        }
    }
    usage.fibre = work.usage;
    if (stage + 1 == d_plan.stages) {
        d_filters.apply(true, work);
        d_birefringence.at_end(work);
        usage.output_edge = d_oversampling > 1 ? edge_power(work, d_oversampling) : 0;
        for (split_step::buffer& field : work.field) {
            kernels::multiply(field.data(),
                              field.data(),
                              field.size(),
                              static_cast<float>(std::sqrt(d_plan.sites.gains().back())));
        }
    }
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        put_polarisation(&work.field[p][d_guard], d_polarisations, p, d_hop, out);
    }
}

} // namespace gr::nfdm
