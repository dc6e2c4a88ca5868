// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/preamble_fit.h"
#include "support/linear_algebra.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {

void preamble_fit::measure(const cfloat* restored)
{
    const std::size_t size = length();
    const auto samples = static_cast<double>(size);
    std::array<double, segments> errors{};
    std::array<double, segments> gains{};
    std::array<double, segments> powers{};
    for (std::size_t i = 0; i < segments; ++i) {
        segment& s = d_segments[i];
        s.time =
            static_cast<double>(d_expected.format.guard + i * size) + (samples - 1) / 2;
        s.seen = compare(part_of(restored, i),
                         part_of(d_expected.preamble.data(), i),
                         d_expected.format.sweep > 0 ? 0 : d_expected.lag());
        errors[i] = s.seen.error;
        gains[i] = std::abs(s.seen.gain);
        powers[i] = gains[i] * gains[i] * s.seen.energy + s.seen.error;
    }
    // The medians are taken over the second half, since part of the first may be
    // missing.
    const auto median = [](std::array<double, segments> values) {
        std::nth_element(values.begin() + segments / 2,
                         values.begin() + 3 * segments / 4,
                         values.end());
        return values[3 * segments / 4];
    };
    const double error = median(errors);
    const double gain = median(gains);
    const double power = median(powers);
    d_error_power =
        error / (samples * static_cast<double>(d_expected.format.polarisations));

    double noise = 0;
    double count = 0;
    bool begun = false;
    d_muted = 0;
    for (std::size_t i = 0; i < segments; ++i) {
        segment& s = d_segments[i];
        // Find the amplitude without the noise, for which the smallest error is a bound.
        const double floor =
            *std::min_element(errors.begin() + segments / 2, errors.end());
        const double size_seen =
            std::sqrt(std::max(powers[i] - floor, 0.0) / std::max(power - floor, 1e-30));
        s.present = std::abs(size_seen - 1) <= gain_tolerance;
        s.valid =
            errors[i] <= glitch * error + glitch_share * gain * gain * s.seen.energy &&
            std::abs(gains[i] - gain) <= gain_tolerance * gain && gain > 0;
        if (s.valid && errors[i] <= glitch * error) {
            noise +=
                noise_in(part_of(restored, i), part_of(d_expected.preamble.data(), i));
            count += 1;
        }
        // After a wholly muted segment, the first one that holds any of the preamble is
        // partly muted.
        d_muted += begun        ? 0
                   : !s.present ? samples * std::max(1 - gains[i] / gain, 0.0)
                   : i > 0 && !s.valid
                       ? samples * std::max(1 - size_seen * size_seen, 0.0)
                       : 0;
        s.present = s.present && (begun || i == 0 || s.valid);
        begun = begun || std::abs(size_seen - 1) <= gain_tolerance;
    }
    d_noise_variance = count > 0 ? noise / count : d_error_power;
}

bool preamble_fit::flat() const
{
    const std::size_t first =
        std::min(ceil_div(static_cast<std::size_t>(d_muted), length()), segments / 2);
    return std::all_of(
        d_segments.begin() + first, d_segments.end(), [](const segment& s) {
            return std::abs(std::abs(s.seen.gain) - 1) <= flat_tolerance;
        });
}

std::array<double, max_polarisations>
preamble_fit::correlated_power(const cfloat* restored) const
{
    jones_matrix sum = jones_matrix() * 0.0;
    for (std::size_t i = segments / 2; i < segments; ++i) {
        sum = sum +
              outer_product(part_of(restored, i), part_of(d_expected.preamble.data(), i));
    }
    return { inner(sum.rows[0], sum.rows[0]).real(),
             inner(sum.rows[1], sum.rows[1]).real() };
}

std::optional<jones_matrix> preamble_fit::mixing(const cfloat* restored,
                                                 bool measured) const
{
    // Below this limit one axis is 26 dB weaker than the other, as when a channel is
    // dead.
    constexpr double least_determinant = 0.05;
    jones_matrix found = jones_matrix() * 0.0;
    jones_matrix sent = found;
    for (std::size_t i = 0; i < segments; ++i) {
        if (measured ? d_segments[i].valid : i >= segments / 2) {
            const planar_run expected = part_of(d_expected.preamble.data(), i);
            found =
                found +
                outer_product(part_of(restored, i), expected) *
                    std::polar(1.0, measured ? -std::arg(d_segments[i].seen.gain) : 0);
            sent = sent + outer_product(expected, expected);
        }
    }
    if (std::abs(sent.determinant()) < least_determinant * sent.power()) {
        // A preamble with one state of polarisation shows only where that state goes. The
        // channel is then taken for a rotation.
        const auto aligned = [](const jones& state) {
            const double size = std::sqrt(inner(state, state).real()) + 1e-30;
            return jones_matrix{ { jones{ state[0] / size, -std::conj(state[1]) / size },
                                   jones{ state[1] / size,
                                          std::conj(state[0]) / size } } };
        };
        const jones state =
            sent * (sent.rows[0][0].real() > sent.rows[1][1].real() ? jones{ 1, 0 }
                                                                    : jones{ 0, 1 });
        found = aligned(found * state) * aligned(state).adjoint();
    } else {
        found = found * sent.inverse();
    }
    if (!(std::abs(found.determinant()) > least_determinant * found.power())) {
        return std::nullopt;
    }
    const jones_matrix special = found.special();
    return special * (special.trace().real() < 0 ? -1.0 : 1.0);
}

void preamble_fit::correct(alignment& radio) const
{
    const burst_format& format = d_expected.format;
    const auto middle = static_cast<double>(format.guard + format.half);
    const auto span = static_cast<double>(format.half);
    Eigen::Matrix3d information = 1e-6 * Eigen::Matrix3d::Identity();
    Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
    double gain = 0;
    double count = 0;
    cdouble last = 1;
    double phase = 0;
    for (const segment& s : d_segments) {
        if (s.valid) {
            phase += std::arg(s.seen.gain / last);
            last = s.seen.gain;
            // A sweep's frequency is that of the first polarisation alone.
            const double frequency = format.sweep *
                                     (0.5 - std::abs(s.time + 0.5 - middle) / span) /
                                     static_cast<double>(format.polarisations);
            const Eigen::Vector3d effect(
                1, (s.time - middle) / span, -2 * pi * frequency);
            for (Eigen::Index i = 0; i < effect.size(); ++i) {
                information.col(i) += effect * effect[i];
            }
            gradient += effect * phase;
            gain += std::abs(s.seen.gain);
            count += 1;
        }
    }
    if (count == 0) {
        return;
    }
    Eigen::Vector3d step = gradient;
    cholesky(information);
    solve_factored(information, step);
    radio.gain = std::clamp(radio.gain * gain / count, 1e-20, 1e20);
    radio.phase += step[0] - step[1] / span * radio.position(middle);
    radio.rate += step[1] / span;
    radio.delay +=
        std::clamp(format.sweep > 0 ? step[2] : pulse_delay().first, -16.0, 16.0);
}

std::pair<double, double> preamble_fit::pulse_delay() const
{
    double sum = 0;
    double slope = 1e-30;
    for (const segment& s : d_segments) {
        if (s.valid && s.seen.slope > 0) {
            sum += s.seen.delay * s.seen.slope;
            slope += s.seen.slope;
        }
    }
    return { sum / slope, slope };
}

} // namespace gr::nfdm
