// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/tracking_report.h"

namespace gr::nfdm {

void tracking_report::report(burst& out)
{
    out.mirrored = d_state.mirrored(0) || d_state.mirrored(1);
    out.one_mirrored = d_state.mirrored(0) != d_state.mirrored(1);
    out.polarisation_missing = d_state.polarisation_missing;
    report_carrier(out);
    report_pulses(out);
    if (d_state.polarisations > 1) {
        report_polarisations(out);
    }
}

void tracking_report::report_carrier(burst& out) const
{
    const auto length = static_cast<double>(d_format.samples());
    const alignment first = d_state.near(0);
    const alignment last = d_state.near(length);
    const double span = last.position(length) - first.position(0);
    out.start = static_cast<double>(first.origin) + first.position(0);
    out.phase = std::remainder(first.carrier(first.position(0)), 2 * pi);
    out.clock_error_ppm = (span / length - 1) * 1e6;
    out.frequency_error =
        ((last.carrier(last.position(length)) - first.carrier(first.position(0))) /
             (2 * pi) -
         d_format.frequency_offset * length) /
        span;
    out.frequency_drift = d_state.phase.curvature() / (2 * pi);
    out.linewidth = d_state.phase.walk() / (2 * pi);

    const auto [low, high] = d_state.log_gain.range();
    out.gain = first.gain * std::exp((low + high) / 2 - d_state.log_gain.at(0).first);
    out.gain_wander_db = high - low < 1e-6 ? 0 : decibels(std::exp(high - low));
    out.snr_db = decibels(d_expected.symbols.mean_power() / d_state.noise_variance);
    out.noise_variance = std::max(d_state.noise_variance - d_expected.link_variance, 0.0);
    out.muted_samples = std::round(d_burst.preamble.muted());
}

void tracking_report::report_pulses(burst& out)
{
    tracker& pulses = d_burst.pulses;
    const std::size_t count = d_format.pulses;
    std::size_t matched = 0;
    std::size_t examined = 0;
    for (std::size_t p = 0; p < count; ++p) {
        matched += pulses.matched(p) ? 1 : 0;
        examined += pulses.examined(p) ? 1 : 0;
    }
    out.matched = static_cast<double>(matched) /
                  static_cast<double>(std::max<std::size_t>(examined, 1));
}

void tracking_report::report_polarisations(burst& out) const
{
    // This is the angle on the Poincare sphere, where a Jones matrix and its negative are
    // the same rotation.
    const auto degrees = [](const jones_matrix& m) {
        const auto angles = m.special().rotation_angles();
        return std::abs(std::remainder(std::hypot(angles[0], angles[1], angles[2]), pi)) *
               360 / pi;
    };
    const auto rotation_at = [&](std::size_t n) {
        return jones_matrix::rotation(d_state.near(static_cast<double>(n)).rotation);
    };
    const jones_matrix axes = d_state.axes * d_state.response[0] * rotation_at(0);
    out.polarisations = d_format.polarisations;
    out.rotation_deg = degrees(axes);
    out.rotation_drift_deg =
        degrees(rotation_at(0).adjoint() * rotation_at(d_format.samples()));
    out.pdl_db =
        decibels(std::exp(2 * std::acosh(std::max(axes.special().power() / 2, 1.0))));
    // The differential group delay is the slope of the rotation over frequency. Across a
    // fiftieth of the sample rate, a delay of up to 25 samples rotates the polarisation
    // by less than 180 degrees.
    constexpr std::size_t side = channel_state::bins / 100;
    out.dgd_samples = degrees(d_state.response[side] *
                              d_state.inverse_response(channel_state::bins - side)) /
                      360 * channel_state::bins / (2 * side);
}

} // namespace gr::nfdm
