// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fiber_stream.h"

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

//! Each doubling makes a pulse four to eight times slower, so beyond this it takes
//! minutes.
constexpr std::size_t most_oversampling = 16;

//! The interpolator is a sinc under a Kaiser window, which reaches this many samples to
//! either side. Up to 0.43 of the sample rate its error is 2e-7. The resampler's 2e-4 is
//! too much, since bound solitons amplify an error of the input a hundredfold.
constexpr std::int64_t interpolator_reach = 32;
constexpr double kaiser_beta = 14;

//! A finer grid that takes over in the middle of a stream fades its input in over this
//! many samples. An abrupt start would spread over the whole band.
constexpr std::int64_t fade_samples = 64;

//! Samples pass to and from the stages in pieces of this size.
constexpr std::int64_t piece_samples = 8192;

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
    d_memory = static_cast<std::int64_t>(d_stages->memory()) + fade_samples;
    d_output.resize(piece_samples * polarisations());
}

fiber_stream::~fiber_stream() = default;

bool fiber_stream::affordable(const link& fiber, const grid& g, double peak_amplitude)
{
    return fiber_stages::is_short(fiber, g) && fiber.noise_variance(g) <= 1e12 &&
           peak_amplitude * peak_amplitude * noise_sites(fiber).longest_section() <
               most_kerr_phase;
}

double fiber_stream::launch_kerr_phase() const
{
    return d_peak_power * d_longest_section;
}

void fiber_stream::start_at(std::int64_t origin, std::size_t oversampling)
{
    const grid fine = oversampling == 1
                          ? d_grid
                          : grid(2, 0, d_grid.dt() / static_cast<double>(oversampling));
    d_stages = std::make_unique<fiber_stages>(d_link, fine, d_settings, oversampling);
    if (d_pausing) {
        d_stages->pause_often();
    }
    d_oversampling = oversampling;
    d_taps = oversampling > 1 ? interpolator_taps(oversampling) : matrix<double>();
    d_origin = d_fed = origin;
    d_fine.clear();
    d_fine_read = 0;
    d_latency = d_stages->latency() / oversampling +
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
        d_stages->restart();
    }
    d_input.clear();
    d_first = d_origin = d_fed = d_written = d_read = d_fine_read = 0;
    d_peak_power = 0;
    d_progress = 0;
    d_finished = false;
}

void fiber_stream::pause_often()
{
    d_pausing = true;
    d_stages->pause_often();
}

void fiber_stream::set_noise(bool noise)
{
    d_settings.noise = noise;
    d_stages->set_noise(noise);
}

double fiber_stream::progress(std::size_t samples)
{
    d_progress =
        std::max(d_progress, d_stages->progress((samples - d_origin) * d_oversampling));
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
    if (launch_kerr_phase() >= most_kerr_phase && is_new("launch_too_strong")) {
        return diagnose(
            "launch_too_strong",
            "the samples are so strong for this link that their peak's Kerr phase is "
            "about {phase:.0f} rad in a span, so the fibre will be very slow; they must "
            "be in normalised units, and the link's time_scale_ps must suit them",
            arg("phase", launch_kerr_phase()));
    }
    if (d_stages->is_aliasing()) {
        return {}; // A finer grid is about to take over.
    }
    if (const double share = d_stages->edge_share();
        share > 0 && is_new("undersampled")) {
        return diagnose("undersampled",
                        "the spectrum reaches the edge of the grid's band, with "
                        "{share:.1g} of the field, "
                        "so the result may be wrong by that much; sample more finely",
                        arg("share", share));
    }
    if (const double share = d_stages->output_edge_share();
        share > least_output_aliasing && is_new("undersampled")) {
        return diagnose("undersampled",
                        "the output samples are right, but too far apart for the pulses "
                        "that the fibre has made, "
                        "whose spectrum has {share:.1g} of the field at the edge of the "
                        "band; sample more "
                        "finely to analyse them",
                        arg("share", share));
    }
    return {};
}

std::size_t fiber_stream::room() const
{
    return std::max<std::int64_t>(static_cast<std::int64_t>(d_stages->capacity()) +
                                      interpolator_reach - (d_written - d_fed),
                                  0);
}

std::size_t fiber_stream::write(const cfloat* in, std::size_t count)
{
    const std::size_t each = polarisations();
    if (const std::int64_t spent =
            std::min(d_read - d_memory, d_fed) - interpolator_reach - d_first;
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

//! Returns the index up to which the stages can be given input.
std::int64_t fiber_stream::feedable() const
{
    return d_oversampling == 1
               ? d_written
               : d_written + (d_finished ? interpolator_reach : -interpolator_reach);
}

bool fiber_stream::starved() const
{
    return d_stages->starved() && !d_stages->aliased() && d_fine.empty() &&
           d_fed >= feedable();
}

//! Appends the finer grid's samples from one input sample up to the next.
void fiber_stream::interpolate(std::int64_t index)
{
    const std::size_t each = polarisations();
    const std::int64_t first = index - interpolator_reach + 1;
    const double faded = d_origin > -interpolator_reach
                             ? static_cast<double>(index - d_origin) / fade_samples
                             : 1;
    for (std::size_t phase = 0; phase < d_oversampling; ++phase) {
        const double between = static_cast<double>(phase) /
                               static_cast<double>(d_oversampling * fade_samples);
        const double gain =
            std::pow(std::sin(pi / 2 * std::min(faded + between, 1.0)), 2);
        for (std::size_t p = 0; p < each; ++p) {
            cdouble sum;
            for (std::int64_t n = std::max(first, d_first);
                 n < std::min(first + 2 * interpolator_reach, d_written);
                 ++n) {
                sum +=
                    d_taps(phase, n - first) * cdouble(d_input[(n - d_first) * each + p]);
            }
            d_fine.emplace_back(gain * sum);
        }
    }
}

//! Gives the stages as much input as they take.
void fiber_stream::feed()
{
    const std::size_t each = polarisations();
    if (d_oversampling == 1) {
        d_fed += static_cast<std::int64_t>(d_stages->write(
            d_input.data() + (d_fed - d_first) * each, d_written - d_fed));
    }
    while (d_oversampling > 1) {
        for (; d_fine.size() < piece_samples * each && d_fed < feedable(); ++d_fed) {
            interpolate(d_fed);
        }
        const std::size_t taken = d_stages->write(d_fine.data(), d_fine.size() / each);
        if (taken == 0) {
            break;
        }
        d_fine.erase(d_fine.begin(),
                     d_fine.begin() + static_cast<std::ptrdiff_t>(taken * each));
    }
    if (d_finished && d_fed >= feedable() && d_fine.empty()) {
        d_stages->finish();
    }
}

//! Reads from the stages, and keeps the samples that lie on the input's grid and are new.
std::size_t fiber_stream::take_output(cfloat* out, std::size_t capacity)
{
    const std::size_t each = polarisations();
    const auto step = static_cast<std::int64_t>(d_oversampling);
    const std::int64_t next = (d_read - d_origin) * step - d_fine_read;
    const auto wanted = std::min(
        static_cast<std::int64_t>(std::min<std::size_t>(capacity, piece_samples)),
        d_written - d_read);
    const auto given = static_cast<std::int64_t>(
        d_stages->read(d_output.data(), std::min(next + wanted * step, piece_samples)));
    d_fine_read += given;
    std::size_t count = 0;
    for (std::int64_t n = next; n < given; n += step) {
        std::copy_n(&d_output[n * each], each, out + each * count++);
    }
    d_read += static_cast<std::int64_t>(count);
    return count;
}

std::size_t fiber_stream::read(cfloat* out, std::size_t capacity)
{
    std::size_t count = 0;
    while (!d_error && count < capacity && !(d_finished && d_read == d_written)) {
        feed();
        count += take_output(out + count * polarisations(), capacity - count);
        if (d_stages->aliased()) {
            refine();
        }
        // What is ready leaves before more is simulated.
        if (!d_stages->has_output() &&
            (count > 0 || d_pausing || (!d_finished && starved()))) {
            break;
        }
    }
    return count;
}

} // namespace gr::nfdm
