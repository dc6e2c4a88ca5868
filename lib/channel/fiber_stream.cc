// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fiber_stream.h"

#include "dsp/polarisations.h"
#include "support/numbers.h"
#include "support/require.h"

#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/sinc.hpp>

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The limit on the Kerr phase of a pulse's peak between two amplifiers, in radians. The
//! count of split steps grows faster than this phase, and beyond the limit a pulse takes
//! seconds. The built-in modulations stay under 2 rad on their links.
constexpr double most_kerr_phase = 25;

//! The interpolator is a sinc under a Kaiser window, which reaches this many samples to
//! either side. Up to 0.43 of the sample rate its error is 2e-7. The resampler's 2e-4 is
//! too much, since bound solitons amplify an error of the input a hundredfold.
constexpr std::int64_t interpolator_reach = 32;
constexpr double kaiser_beta = 14;

//! A finer grid that takes over in the middle of a stream fades its input in over this
//! many samples. An abrupt start would spread over the whole band.
constexpr std::int64_t fade_samples = 64;

//! A fainter field at the edge of the output's band changes no decision.
constexpr double least_output_aliasing = 0.01;

matrix<double> interpolator_taps(std::size_t oversampling)
{
    matrix<double> taps(oversampling, 2 * interpolator_reach);
    for (std::size_t phase = 0; phase < taps.rows(); ++phase) {
        for (std::size_t i = 0; i < taps.cols(); ++i) {
            const double t =
                static_cast<double>(i + 1) - interpolator_reach -
                static_cast<double>(phase) / static_cast<double>(oversampling);
            const double inside = std::sqrt(1 - std::pow(t / interpolator_reach, 2));
            taps(phase, i) = boost::math::sinc_pi(pi * t) *
                             boost::math::cyl_bessel_i(0, kaiser_beta * inside) /
                             boost::math::cyl_bessel_i(0, kaiser_beta);
        }
    }
    return taps;
}

} // namespace

fiber_stream::fiber_stream(link fiber, const grid& g, const fiber_stages::settings& asked)
    : d_link(std::move(fiber)),
      d_grid(g),
      d_settings(asked),
      d_longest_section(noise_sites(d_link).longest_section())
{
    start_at(0, 1);
    d_memory = d_stages->memory() + fade_samples;
}

fiber_stream::~fiber_stream() = default;

void fiber_stream::require_usable(const std::vector<cfloat>& x, std::size_t polarisations)
{
    whole_samples("x", x.size(), polarisations);
    if (const auto bad = std::find_if_not(x.begin(), x.end(), is_usable);
        bad != x.end()) {
        refuse("x[{}] is {}, but must be finite and below 1e6 in size",
               (bad - x.begin()) / polarisations,
               to_text(*bad));
    }
}

bool fiber_stream::affordable(const link& fiber, const grid& g, double peak_amplitude)
{
    const stage_plan plan(fiber, g);
    return plan.is_short() && fiber.noise_variance(g) <= 1e12 &&
           peak_amplitude * peak_amplitude * plan.sites.longest_section() <
               most_kerr_phase;
}

void fiber_stream::start_at(std::int64_t origin, std::int64_t oversampling)
{
    const grid fine = oversampling == 1
                          ? d_grid
                          : grid(2, 0, d_grid.dt() / static_cast<double>(oversampling));
    d_stages = std::make_unique<fiber_stages>(d_link, fine, d_settings, oversampling);
    d_oversampling = oversampling;
    d_taps = oversampling > 1 ? interpolator_taps(oversampling) : matrix<double>();
    d_origin = origin;
    d_latency = (d_stages->hop() + d_stages->memory()) / oversampling +
                (oversampling > 1 ? interpolator_reach + 1 : 0);
}

void fiber_stream::refine()
{
    // These are the input samples that can have spoilt the next output.
    const auto at = [this](std::int64_t index) {
        return d_input.begin() + (std::clamp(index, d_first, d_written) - d_first) *
                                     static_cast<std::int64_t>(polarisations());
    };
    const auto first = at(d_read - d_memory);
    const auto last = at(d_read + static_cast<std::int64_t>(d_latency));
    const bool too_strong = std::any_of(first, last, [this](cfloat sample) {
        return std::norm(sample) * d_longest_section >= most_kerr_phase;
    });
    if (d_oversampling < most_oversampling && !too_strong) {
        try {
            start_at(std::max(d_read - d_memory, -interpolator_reach),
                     2 * d_oversampling);
            return;
        } catch (const diagnostic_error&) {
            // The finer grid is past the limit for this link.
            d_said.insert("undersampled");
        }
    }
    d_error = diagnose(
        "field_too_narrow",
        "the fibre compresses the pulses after sample {sample} further than a grid with "
        "dt = {dt:.3g} can hold, and no finer one is affordable; the samples must be in "
        "normalised units, and the link's time_scale_ps must suit them",
        arg("sample", d_read),
        arg("dt", d_grid.dt() / static_cast<double>(d_oversampling)));
    std::fill(first, last, cfloat());
    d_settings.seed += d_read + 1;
    start_at(d_read, 1);
}

void fiber_stream::restart()
{
    if (d_oversampling > 1) {
        d_settings.seed += d_written;
        start_at(0, 1);
    } else {
        d_stages->restart(d_written);
    }
    d_input.clear();
    d_first = d_origin = d_written = d_read = 0;
    d_peak_power = 0;
    d_progress = 0;
    d_finished = false;
}

void fiber_stream::set_noise(bool noise)
{
    d_settings.noise = noise;
    d_stages->set_noise(noise);
}

double fiber_stream::progress(std::size_t samples)
{
    const auto lead_in = static_cast<double>(d_stages->memory());
    const auto all =
        static_cast<double>((samples - d_origin) * d_oversampling) + 2 * lead_in;
    const double done = static_cast<double>(d_stages->position()) + lead_in;
    d_progress = std::clamp(done / all, d_progress, 1.0);
    return d_progress;
}

diagnostic fiber_stream::take_warning()
{
    const auto is_new = [this](const char* code) { return d_said.insert(code).second; };
    if (d_replaced && is_new("unusable_samples")) {
        return diagnose("unusable_samples",
                        "the input holds samples that are not finite or above 1e6 in "
                        "size; they enter the fibre as zero");
    }
    if (const double phase = d_peak_power * d_longest_section;
        phase >= most_kerr_phase && is_new("launch_too_strong")) {
        return diagnose(
            "launch_too_strong",
            "the samples are so strong for this link that their peak's Kerr phase is "
            "about {phase:.0f} rad in a span, so the fibre will be very slow; they must "
            "be in normalised units, and the link's time_scale_ps must suit them",
            arg("phase", phase));
    }
    if (d_stages->aliased_at()) {
        return {}; // A finer grid is about to take over.
    }
    if (const double share = d_stages->edge_share();
        share > 0 && is_new("undersampled")) {
        return diagnose(
            "undersampled",
            "the spectrum reaches the edge of the grid's band, with {share:.1g} of the "
            "field, so the result may be wrong by that much; sample more finely",
            arg("share", share));
    }
    if (const double share = d_stages->output_edge_share();
        share > least_output_aliasing && is_new("undersampled")) {
        return diagnose(
            "undersampled",
            "the output samples are right, but too far apart for the pulses "
            "that the fibre has made, whose spectrum has {share:.1g} of the field at the "
            "edge of the band; sample more finely to analyse them",
            arg("share", share));
    }
    return {};
}

//! Returns the index of the first input sample that the stages have yet to take.
std::int64_t fiber_stream::simulated() const
{
    return d_origin + std::max<std::int64_t>(d_stages->position(), 0) / d_oversampling;
}

std::size_t fiber_stream::room() const
{
    const std::int64_t most =
        d_stages->hop() * d_stages->most_hops() + interpolator_reach;
    return std::max<std::int64_t>(simulated() + most - d_written, 0);
}

std::size_t fiber_stream::write(const cfloat* in, std::size_t count)
{
    const std::size_t each = polarisations();
    if (const std::int64_t spent =
            std::min(d_read - d_memory, simulated()) - interpolator_reach - d_first;
        spent > (d_written - d_first) / 2) {
        d_input.erase(d_input.begin(),
                      d_input.begin() + spent * static_cast<std::int64_t>(each));
        d_first += spent;
    }
    count = std::min(count, room());
    for (std::size_t i = 0; i < count * each; ++i) {
        const bool usable = is_usable(in[i]);
        d_peak_power = std::max(
            d_peak_power, std::norm(d_input.emplace_back(usable ? in[i] : cfloat())));
        d_replaced = d_replaced || !usable;
    }
    d_written += static_cast<std::int64_t>(count);
    return count;
}

//! Returns how many samples on the stages' grid follow from the input so far.
std::int64_t fiber_stream::fine_written() const
{
    const std::int64_t reach = d_oversampling > 1 ? interpolator_reach : 0;
    return std::max<std::int64_t>(d_written + (d_finished ? reach : -reach) - d_origin,
                                  0) *
           d_oversampling;
}

//! Returns how many hops can be simulated now. After the end, zeros flush the fibre.
std::int64_t fiber_stream::hops_ready() const
{
    const std::int64_t flush = d_finished ? d_stages->memory() + d_stages->hop() - 1 : 0;
    return std::min((fine_written() + flush - d_stages->position()) / d_stages->hop(),
                    d_stages->most_hops());
}

//! Returns the index up to which the output is simulated, and untouched by aliasing.
std::int64_t fiber_stream::output_end() const
{
    const std::int64_t fine =
        d_stages->aliased_at().value_or(d_stages->position() - d_stages->memory());
    return std::min(d_origin + (fine + d_oversampling - 1) / d_oversampling, d_written);
}

bool fiber_stream::starved() const
{
    return output_end() <= d_read && !d_stages->aliased_at() && hops_ready() <= 0;
}

//! Returns a value of the input on the finer grid.
cfloat fiber_stream::interpolated(std::int64_t fine, std::size_t polarisation) const
{
    const double* taps = &d_taps(fine % d_oversampling, 0);
    const std::int64_t first = d_origin + fine / d_oversampling - interpolator_reach + 1;
    cdouble sum;
    for (std::int64_t n = std::max(first, d_first);
         n < std::min(first + 2 * interpolator_reach, d_written);
         ++n) {
        sum += taps[n - first] *
               cdouble(d_input[(n - d_first) * polarisations() + polarisation]);
    }
    const double faded =
        static_cast<double>(fine) / static_cast<double>(d_oversampling * fade_samples);
    const bool fading = d_origin > -interpolator_reach && faded < 1;
    return cfloat(fading ? std::pow(std::sin(pi / 2 * faded), 2) * sum : sum);
}

void fiber_stream::simulate(std::int64_t hops)
{
    const auto each = static_cast<std::int64_t>(polarisations());
    const std::int64_t first = d_stages->position();
    const std::int64_t last = first + hops * d_stages->hop();
    // Zeros precede and follow the stream.
    const std::int64_t from = std::clamp<std::int64_t>(0, first, last);
    const std::int64_t to = std::clamp(fine_written(), from, last);
    cfloat* next = std::fill_n(d_stages->batch(), (from - first) * each, cfloat());
    if (d_oversampling == 1 && from < to) {
        next = std::copy_n(
            &d_input[(d_origin + from - d_first) * each], (to - from) * each, next);
    }
    for (std::int64_t i = from * each; d_oversampling > 1 && i < to * each; ++i) {
        *next++ = interpolated(i / each, i % each);
    }
    std::fill_n(next, (last - to) * each, cfloat());
    d_batch_first = first - d_stages->memory();
    d_stages->advance(hops, d_finished ? std::optional(fine_written()) : std::nullopt);
}

std::size_t fiber_stream::read(cfloat* out, std::size_t capacity)
{
    const std::size_t each = polarisations();
    std::size_t count = 0;
    for (bool worked = false;
         !d_error && count < capacity && !(d_finished && d_read == d_written);) {
        if (const std::int64_t end = output_end(); d_read < end) {
            for (; d_read < end && count < capacity; ++d_read, ++count) {
                const std::int64_t fine = (d_read - d_origin) * d_oversampling;
                std::copy_n(d_stages->batch() + (fine - d_batch_first) * each,
                            each,
                            out + count * each);
            }
        } else if (d_stages->aliased_at()) {
            refine();
        } else if (count > 0 || (worked && d_pausing) || hops_ready() <= 0) {
            break; // What is ready leaves before more is simulated.
        } else {
            simulate(hops_ready());
            worked = true;
        }
    }
    return count;
}

} // namespace gr::nfdm
