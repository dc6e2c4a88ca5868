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

//! Returns the delay in samples of the band edge, omega = pi / dt, over the longest
//! section.
double section_spread(const link& fiber, const grid& g)
{
    return greatest_delay(fiber, pi / g.dt()) * noise_sites(fiber).longest_section() /
           g.dt();
}

//! The least dispersive spread of a stage, in samples. Short stages have short blocks, so
//! the small steps that an isolated pulse needs are not wasted on long runs of zeros. But
//! each stage adds some 130 samples to the guard intervals, a quarter of this value.
constexpr double least_spread = 512;

std::size_t pieces_of_section(const link& fiber, const grid& g)
{
    return static_cast<std::size_t>(
        std::clamp(section_spread(fiber, g) / (2 * least_spread), 1.0, 128.0));
}

std::size_t pieces_in_stage(const link& fiber, const grid& g)
{
    return static_cast<std::size_t>(
        std::min(std::ceil(least_spread / section_spread(fiber, g)),
                 static_cast<double>(noise_sites(fiber).sections_per_span())));
}

//! Returns the count of stages, and the delay spread of each in samples.
std::pair<double, double> stages_of(const link& fiber, const grid& g)
{
    const std::size_t cuts = pieces_of_section(fiber, g);
    const std::size_t each = pieces_in_stage(fiber, g);
    return {
        ceil_div(noise_sites(fiber).sections() * cuts, each),
        static_cast<double>(each) * section_spread(fiber, g) / static_cast<double>(cuts) +
            link_filters::reach(fiber, g.dt()) + birefringence::reach(fiber, g.dt())
    };
}

std::size_t guard_for(const link& fiber, const grid& g, int threads)
{
    const auto [stages, spread] = stages_of(fiber, g);
    const double limit = std::min(
        131072.0,
        3e7 / (stages +
               64.0 * (std::max(threads, 1) +
                       static_cast<double>(fiber.parameters().span_changes.size()))));
    if (const double each = stages / static_cast<double>(fiber.parameters().spans);
        !(spread <= limit)) {
        refuse("dispersion and the filters spread this grid's band over {:.3g} samples "
               "in one span, but "
               "the limit is {:.0f}; use a coarser grid, shorter spans or a longer "
               "time_scale_ps",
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

fiber_stages::fiber_stages(const link& fiber,
                           const grid& g,
                           const settings& asked,
                           std::size_t oversampling)
    : d_polarisations(require_polarisations(asked.polarisations)),
      d_oversampling(oversampling),
      d_sites(fiber),
      d_pieces(pieces_of_section(fiber, g)),
      d_stage_pieces(pieces_in_stage(fiber, g)),
      d_stages(ceil_div(d_sites.sections() * d_pieces, d_stage_pieces)),
      d_guard(guard_for(fiber, g, asked.threads)),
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
      d_birefringence(fiber, d_sites, d_pieces, g.dt(), block_for(d_guard), asked.seed),
      d_team(asked.threads),
      d_workspaces(d_team.size(), workspace(block_for(d_guard), d_polarisations)),
      d_capacity(d_hop * d_team.size() * (asked.threads > 1 && d_hop < 32768 ? 8 : 1)),
      d_overlaps(d_stages, values(2 * d_guard)),
      d_input(values(d_capacity)),
      d_from(values(2 * d_guard + d_capacity)),
      d_to(d_from.size()),
      d_hop_usages(d_capacity / d_hop)
{
    for (std::size_t kind = 0; kind < d_sites.kinds().size(); ++kind) {
        d_steppers.emplace_back(
            fiber, d_sites, kind, d_pieces, g.dt(), block_for(d_guard), d_accuracy);
    }
    restart();
    for (std::size_t i = 0; i < taper_length; ++i) {
        d_taper.push_back(static_cast<float>(std::pow(
            std::sin(pi / 2 * (static_cast<double>(i) + 0.5) / taper_length), 2)));
    }
}

fiber_stages::~fiber_stages() = default;

bool fiber_stages::is_short(const link& fiber, const grid& g)
{
    // Filling and flushing the link costs one guard interval for each pair of stages.
    const auto [stages, spread] = stages_of(fiber, g);
    return (spread + 2 * taper_length) * stages * (stages + 64) < 8e6;
}

void fiber_stages::restart()
{
    d_key += d_written;
    std::fill_n(d_overlaps.data(), d_stages * d_overlaps.cols(), cfloat());
    // Zeros precede the stream, since noise from before its start disperses into it.
    d_lead_in = d_stages * d_guard;
    d_position = -static_cast<std::int64_t>(d_lead_in);
    d_waiting = d_ready = d_ready_end = d_written = d_read = 0;
    d_finished = false;
    d_usage = {};
    d_launch_edge = d_output_edge = 0;
    d_aliased_at.reset();
}

double fiber_stages::progress(std::size_t samples) const
{
    const auto lead_in = static_cast<double>(d_stages * d_guard);
    return std::min((static_cast<double>(d_position) + lead_in) /
                        (static_cast<double>(samples) + 2 * lead_in),
                    1.0);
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
            d_aliased_at =
                std::clamp<std::int64_t>(first + static_cast<std::int64_t>(hop * d_hop),
                                         static_cast<std::int64_t>(d_read),
                                         static_cast<std::int64_t>(d_written));
        }
    }
}

//! Adds one site's noise to the block whose hop begins at the stream index `first`.
void fiber_stages::add_noise(std::size_t site,
                             std::int64_t first,
                             split_step::workspace& work) const
{
    for (std::size_t p = 0; d_noise && d_sites.share(site) > 0 && p < d_polarisations;
         ++p) {
        split_step::buffer& field = work.field[p];
        split_step::buffer& noisy = d_oversampling > 1 ? work.increment : field;
        const std::size_t size = field.size();
        if (d_oversampling > 1) {
            std::fill(noisy.begin(), noisy.end(), cfloat());
        }
        kernels::add_noise(noisy.data(),
                           noisy.data(),
                           size,
                           d_sites.share(site) * d_noise_variance,
                           random_word(d_key, site + (p << 32U)),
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

std::size_t fiber_stages::write(const cfloat* in, std::size_t count)
{
    count = d_lead_in > 0 ? 0 : std::min(count, d_capacity - d_waiting);
    std::copy_n(in, values(count), d_input.data() + values(d_waiting));
    d_waiting += count;
    d_written += count;
    return count;
}

std::size_t fiber_stages::read(cfloat* out, std::size_t capacity)
{
    while (d_ready == d_ready_end && !aliased() && !(d_finished && d_read == d_written)) {
        std::size_t zeros = std::min(d_lead_in, d_capacity - d_waiting);
        d_lead_in -= zeros;
        if (d_finished) {
            const std::int64_t needed =
                static_cast<std::int64_t>(d_written + d_stages * d_guard) - d_position;
            zeros = std::min(ceil_div(needed, d_hop) * d_hop, d_capacity) - d_waiting;
        }
        std::fill_n(d_input.data() + values(d_waiting), values(zeros), cfloat());
        d_waiting += zeros;
        if (d_waiting < d_hop) {
            break;
        }
        advance(d_waiting / d_hop);
        if (d_pausing) {
            break;
        }
    }
    const std::size_t count = std::min<std::uint64_t>(
        { capacity, d_ready_end - d_ready, d_aliased_at.value_or(UINT64_MAX) - d_read });
    std::copy_n(d_from.data() + values(d_ready), values(count), out);
    d_ready += count;
    d_read += count;
    return count;
}

void fiber_stages::advance(std::size_t hops)
{
    const std::size_t count = hops * d_hop;
    const std::size_t overlap = 2 * d_guard;
    std::copy_n(d_input.data(), values(count), d_from.data() + values(overlap));
    std::copy(d_input.data() + values(count),
              d_input.data() + values(d_waiting),
              d_input.data());
    d_waiting -= count;

    // This is the stream index of d_from[overlap]. Each stage delays by one guard
    // interval.
    std::int64_t first = d_position;
    d_position += static_cast<std::int64_t>(count);
    std::fill(d_hop_usages.begin(), d_hop_usages.end(), hop_usage());
    for (std::size_t stage = 0; stage < d_stages; ++stage) {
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
    const auto place = [&](std::uint64_t index) {
        return overlap +
               std::clamp<std::int64_t>(static_cast<std::int64_t>(index) - first,
                                        0,
                                        static_cast<std::int64_t>(count));
    };
    d_ready = place(d_read);
    d_ready_end = place(d_written);
}

void fiber_stages::cross_stage(std::size_t stage,
                               std::int64_t first,
                               const cfloat* in,
                               cfloat* out,
                               workspace& buffers,
                               hop_usage& usage) const
{
    split_step::workspace& work = buffers.whole;
    const std::size_t end =
        std::min((stage + 1) * d_stage_pieces, d_sites.sections() * d_pieces);
    const auto margin = static_cast<std::int64_t>(
        std::min(d_stages - 1 - stage, most_margin_guards) * d_guard);
    // This is how far the block lies outside the stream and its margins.
    const std::int64_t beyond =
        std::max(-(first + static_cast<std::int64_t>(d_hop)),
                 d_finished ? first - static_cast<std::int64_t>(d_written) : INT64_MIN) -
        margin;
    if (beyond >= 0) {
        std::fill_n(out, values(d_hop), cfloat());
        if (d_noise && beyond < static_cast<std::int64_t>(d_hop + 2 * d_guard)) {
            double share = 0;
            for (std::size_t site = 0; site <= end / d_pieces; ++site) {
                share += d_sites.share(site);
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

    for (std::size_t piece = stage * d_stage_pieces; piece < end; ++piece) {
        d_steppers[d_sites.kind_of(piece / d_pieces)].cross(
            piece, d_noise ? d_noise_variance : 0, buffers);
        d_birefringence.after_piece(piece, work);
        if ((piece + 1) % d_pieces == 0) {
            add_noise((piece + 1) / d_pieces, first, work);
        }
    }
    usage.fibre = work.usage;
    if (stage + 1 == d_stages) {
        d_filters.apply(true, work);
        d_birefringence.at_end(work);
        usage.output_edge = d_oversampling > 1 ? edge_power(work, d_oversampling) : 0;
    }
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        put_polarisation(&work.field[p][d_guard], d_polarisations, p, d_hop, out);
    }
}

} // namespace gr::nfdm
