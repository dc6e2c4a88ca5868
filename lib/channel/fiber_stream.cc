// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/fiber_stream.h"

#include "kernels/noise.h"
#include "support/numbers.h"
#include "support/require.h"
#include <gnuradio/nfdm/propagate.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! A block fades out over this many samples, or its cut would ring across the guards.
constexpr std::size_t taper_length = 48;

bool is_usable(cfloat sample) { return std::norm(sample) < 1e12F; }

//! The samples that the band's edge, omega = pi / dt, moves by in a span, at 2 omega.
double spread_of(const link& fiber, const grid& g)
{
    return 2 * pi * fiber.z() /
           (static_cast<double>(fiber.parameters().spans) * g.dt() * g.dt());
}

std::size_t guard_for(const link& fiber, const grid& g, int threads)
{
    const auto spans = static_cast<double>(fiber.parameters().spans);
    const double spread = spread_of(fiber, g);
    const double limit = std::min(131072.0, 3e7 / (spans + 64.0 * std::max(threads, 1)));
    if (!(spread <= limit)) {
        refuse("dispersion spreads this grid's band over {:.3g} samples in one span, but "
               "the limit is {:.0f}; use a coarser grid, shorter spans or a longer "
               "time_scale_ps",
               spread,
               limit);
    }
    return static_cast<std::size_t>(spread + 3 * std::sqrt(spread)) + taper_length + 16;
}

std::size_t block_for(std::size_t guard)
{
    return std::size_t{ 1 } << ceil_log2(std::max<std::size_t>(6 * guard, 2048));
}

} // namespace

fiber_stream::fiber_stream(const link& fiber,
                           const grid& g,
                           std::uint64_t seed,
                           bool noise,
                           double accuracy,
                           int threads)
    : d_sites(fiber),
      d_spans(fiber.parameters().spans),
      d_guard(guard_for(fiber, g, threads)),
      d_hop(block_for(d_guard) - 2 * d_guard),
      d_noise_variance(
          require_range("the link's noise variance", fiber.noise_variance(g), 0, 1e12)),
      d_key(random_key(seed, random_stream::amplifier_noise)),
      d_noise(noise),
      d_stepper(fiber, g.dt(), block_for(d_guard), accuracy),
      d_team(threads),
      d_workspaces(d_team.size(),
                   { split_step::buffer(block_for(d_guard)),
                     split_step::buffer(block_for(d_guard)) }),
      d_overlaps(d_spans, 2 * d_guard),
      d_input(d_hop * d_team.size() * (threads > 1 && d_hop < 32768 ? 8 : 1)),
      d_from(2 * d_guard + d_input.size()),
      d_to(d_from.size())
{
    restart();
    for (std::size_t i = 0; i < taper_length; ++i) {
        d_taper.push_back(static_cast<float>(std::pow(
            std::sin(pi / 2 * (static_cast<double>(i) + 0.5) / taper_length), 2)));
    }
}

bool fiber_stream::affordable(const link& fiber, const grid& g)
{
    // Filling and draining the link costs a guard for each pair of spans.
    const auto spans = static_cast<double>(fiber.parameters().spans);
    return (spread_of(fiber, g) + 2 * taper_length) * spans * (spans + 64) < 8e6 &&
           fiber.noise_variance(g) <= 1e12;
}

void fiber_stream::restart()
{
    d_key += d_written;
    std::fill_n(d_overlaps.data(), d_spans * d_overlaps.cols(), cfloat());
    d_lead_in =
        d_spans * d_guard; // noise from before the stream's start disperses into it
    d_position = -static_cast<std::int64_t>(d_lead_in);
    d_waiting = d_ready = d_ready_end = d_written = d_read = 0;
    d_finished = false;
}

std::size_t fiber_stream::write(const cfloat* in, std::size_t count)
{
    if (d_lead_in > 0) {
        return 0;
    }
    count = std::min(count, d_input.size() - d_waiting);
    for (std::size_t i = 0; i < count; ++i) {
        const bool usable = is_usable(in[i]);
        d_input[d_waiting++] = usable ? in[i] : cfloat();
        d_replaced += usable ? 0 : 1;
    }
    d_written += count;
    return count;
}

std::size_t fiber_stream::read(cfloat* out, std::size_t room)
{
    while (d_ready == d_ready_end && !(d_finished && d_read == d_written)) {
        std::size_t darkness = std::min(d_lead_in, d_input.size() - d_waiting);
        d_lead_in -= darkness;
        if (d_finished) {
            const std::int64_t needed =
                static_cast<std::int64_t>(d_written + d_spans * d_guard) - d_position;
            darkness =
                std::min(ceil_div(needed, d_hop) * d_hop, d_input.size()) - d_waiting;
        }
        std::fill_n(d_input.data() + d_waiting, darkness, cfloat());
        d_waiting += darkness;
        if (d_waiting < d_hop) {
            break;
        }
        advance(d_waiting / d_hop);
    }
    const std::size_t count = std::min(room, d_ready_end - d_ready);
    std::copy_n(d_from.data() + d_ready, count, out);
    d_ready += count;
    d_read += count;
    return count;
}

void fiber_stream::advance(std::size_t hops)
{
    const std::size_t count = hops * d_hop;
    const std::size_t overlap = 2 * d_guard;
    std::copy_n(d_input.data(), count, d_from.data() + overlap);
    std::copy(d_input.data() + count, d_input.data() + d_waiting, d_input.data());
    d_waiting -= count;

    std::int64_t first =
        d_position; // the index of d_from[overlap]; each span delays by a guard
    d_position += static_cast<std::int64_t>(count);
    for (std::size_t span = 0; span < d_spans; ++span) {
        std::copy_n(&d_overlaps(span, 0), overlap, d_from.data());
        std::copy_n(d_from.data() + count, overlap, &d_overlaps(span, 0));
        first -= static_cast<std::int64_t>(d_guard);
        d_team.for_each(hops, [&](std::size_t hop, std::size_t member) {
            const std::size_t offset = hop * d_hop;
            cross_span(span,
                       first + static_cast<std::int64_t>(offset),
                       &d_from[offset],
                       &d_to[overlap + offset],
                       d_workspaces[member]);
        });
        std::swap(d_from, d_to);
    }
    const auto place = [&](std::uint64_t index) {
        return overlap +
               std::clamp<std::int64_t>(static_cast<std::int64_t>(index) - first,
                                        0,
                                        static_cast<std::int64_t>(count));
    };
    d_ready = place(d_read);
    d_ready_end = place(d_written);
}

void fiber_stream::cross_span(std::size_t span,
                              std::int64_t first,
                              const cfloat* in,
                              cfloat* out,
                              workspace& work) const
{
    if (first + static_cast<std::int64_t>(d_hop + (d_spans - 1 - span) * d_guard) <= 0) {
        std::fill_n(out, d_hop, cfloat()); // too early to reach the stream's first sample
        return;
    }
    auto& field = work.field;
    const auto add_noise = [&](std::size_t site) {
        if (d_noise && d_sites.share(site) > 0) {
            kernels::add_noise(field.data(),
                               field.data(),
                               field.size(),
                               d_sites.share(site) * d_noise_variance,
                               random_word(d_key, site),
                               first - d_guard);
        }
    };
    std::copy_n(in, field.size(), field.data());
    for (std::size_t i = 0; i < taper_length; ++i) {
        field[i] *= d_taper[i];
        field[field.size() - 1 - i] *= d_taper[i];
    }
    if (span == 0) {
        add_noise(0);
    }
    for (std::size_t section = 1; section <= d_sites.sections_per_span(); ++section) {
        d_stepper.cross_section(field, work.scratch);
        add_noise(span * d_sites.sections_per_span() + section);
    }
    std::copy_n(field.data() + d_guard, d_hop, out);
}

std::vector<cfloat> propagate(const link& fiber,
                              const grid& g,
                              const std::vector<cfloat>& x,
                              std::uint64_t seed,
                              bool noise,
                              double accuracy,
                              int threads)
{
    if (const auto bad = std::find_if_not(x.begin(), x.end(), is_usable);
        bad != x.end()) {
        refuse("x[{}] is {}, but must be finite and below 1e6 in size",
               bad - x.begin(),
               to_text(*bad));
    }
    fiber_stream stream(fiber, g, seed, noise, accuracy, threads);
    std::vector<cfloat> y(x.size());
    while (stream.samples_out() < y.size()) {
        stream.write(x.data() + stream.samples_in(), x.size() - stream.samples_in());
        if (stream.samples_in() == x.size()) {
            stream.finish();
        }
        stream.read(y.data() + stream.samples_out(), y.size() - stream.samples_out());
    }
    return y;
}

} // namespace gr::nfdm
