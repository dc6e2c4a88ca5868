// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/radio_channel.h"

#include "modem/upconvert.h"
#include "modulation/bandwidth.h"
#include "modulation/shaper.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The limits of a channel's width, as fractions of the sample rate.
constexpr double narrowest_channel = 0.01, widest_channel = 0.8;
//! A channel keeps this far from DC, as a fraction of the sample rate, which clears even
//! a DC blocker of 32 taps. Up to the second width, its far edge then stays within 0.44.
constexpr double dc_clearance = 0.04, widest_beside_dc = 0.4;
//! The pulses' 99% band fills this share of the channel. Recordings depend on it, so it
//! must never change.
constexpr double channel_fill = 0.94;
//! The filter is flat to 0.55 of the channel's width from its centre, and 74 dB down from
//! 0.75 on. So it leaves the pulses nearly as they are.
constexpr double channel_cutoff = 0.65, channel_transition = 0.1;
//! The mask reaches this many widths from the centre.
constexpr double mask_reach = channel_cutoff + channel_transition;
//! It leaves room for the filter's overshoot and for rare patterns.
constexpr double radio_peak = 0.7;
//! Above this ratio of the rates, resampling first is quicker than searching at the
//! radio's rate.
constexpr double most_direct_ratio = 4;
//! The receiver takes a stream at this many times the channel's width, or more.
constexpr double least_rate_in_widths = 2.5;

double ratio_of(const modem& shared, const receiver_settings& asked)
{
    if (!asked.sample_rate) {
        return asked.rate_ratio;
    }
    const std::optional<double> sent = shared.sample_rate();
    if (!sent || asked.rate_ratio != 1) {
        refuse("the receiver's sample_rate needs a modem with a sample_rate or a link, "
               "and takes the place of rate_ratio");
    }
    return require_range("sample_rate", *asked.sample_rate, 1e-3, 1e15) / *sent;
}

interpolator filter_of(double band, double oversampling)
{
    // The rounding of the position is then 60 dB below the signal.
    const auto phases = static_cast<std::size_t>(std::ceil(2048 * band));
    return { phases,
             16 * static_cast<std::size_t>(
                      std::ceil(2.75 / (channel_transition * band) / 16)),
             std::min({ channel_cutoff * band, oversampling / 2, 0.5 }) };
}

} // namespace

diagnostic place_channel(modem_settings& settings)
{
    if (!settings.sample_rate) {
        if (settings.bandwidth || settings.frequency_offset_hz) {
            refuse("bandwidth and frequency_offset_hz are in hertz, so they need a "
                   "sample_rate");
        }
        return {};
    }
    const double rate = require_range("sample_rate", *settings.sample_rate, 1e-3, 1e15);
    const bool placed = settings.frequency_offset_hz || settings.frequency_offset != 0;
    double& offset = settings.frequency_offset;
    if (const auto hertz = settings.frequency_offset_hz) {
        if (offset != 0 && !(std::abs(offset - *hertz / rate) < 1e-12)) {
            refuse("frequency_offset is a fraction of the sample rate, and "
                   "frequency_offset_hz contradicts it; give one of them");
        }
        offset = require_range("frequency_offset_hz",
                               *hertz,
                               -modem::most_offset * rate,
                               modem::most_offset * rate) /
                 rate;
    }
    settings.peak = settings.peak || settings.link ? settings.peak : radio_peak;
    diagnostic warning;
    if (settings.bandwidth) {
        const double width = *settings.bandwidth / rate;
        if (!(width > narrowest_channel * (1 - 1e-9) &&
              width < widest_channel * (1 + 1e-9))) {
            refuse("bandwidth is {:g} Hz, but must be from 1% to 80% of the sample rate, "
                   "which is {:g} to {:g} Hz",
                   *settings.bandwidth,
                   narrowest_channel * rate,
                   widest_channel * rate);
        }
        if (settings.link || settings.peak > 1.0) {
            refuse("a bandwidth is for a radio, so it goes with neither a link, which "
                   "fixes the pulses' width, nor a peak above 1");
        }
        if (!placed && settings.real) {
            offset = std::min(mask_reach * width + dc_clearance, 0.25);
        } else if (!placed && width < widest_beside_dc * (1 + 1e-9)) {
            offset = width / 2 + dc_clearance;
        } else if (!placed) {
            warning =
                diagnose("channel_on_dc",
                         "the channel fills {percent:.0f}% of the sample rate, so it is "
                         "centred on DC, where a radio's notch or leakage disturbs it; a "
                         "sample rate of {sample_rate:g} Hz leaves room beside DC",
                         arg("percent", 100 * width),
                         arg("sample_rate", *settings.bandwidth / widest_beside_dc));
        }
        const double reach = settings.real ? mask_reach * width : width / 2;
        if (std::abs(offset) + reach > 0.5 + 1e-9 ||
            (settings.real && std::abs(offset) < reach - 1e-9)) {
            refuse("a {}channel of {:g} Hz at {:g} Hz does not fit between {:g} and {:g} "
                   "Hz; lower the bandwidth, change the offset or raise the sample rate",
                   settings.real ? "real signal's filtered " : "",
                   *settings.bandwidth,
                   offset * rate,
                   settings.real ? 0 : -rate / 2,
                   rate / 2);
        }
    }
    settings.frequency_offset_hz = settings.frequency_offset_hz.value_or(offset * rate);
    return warning;
}

channel_shaper::channel_shaper(const modulation& sent, double width)
    : band(std::max(band_of(*shaper::of(sent), true), 1e-3) / channel_fill),
      oversampling(band / width),
      d_each(sent.polarisations()),
      d_filter(filter_of(band, oversampling))
{
}

std::size_t channel_shaper::samples(std::size_t frame) const
{
    return static_cast<std::size_t>(static_cast<double>(frame + 2 * tail()) *
                                    oversampling);
}

std::vector<cfloat> channel_shaper::shape(const std::vector<cfloat>& frame) const
{
    const std::size_t count = frame.size() / d_each;
    std::vector<cfloat> padded(count + 4 * tail() + 1);
    std::vector<cfloat> out(samples(count) * d_each);
    for (std::size_t p = 0; p < d_each; ++p) {
        take_polarisation(
            frame.data(), d_each, p, count, &padded[tail() + d_filter.lead()]);
        for (std::size_t n = 0; n < samples(count); ++n) {
            out[n * d_each + p] =
                d_filter.at(padded.data(), static_cast<double>(n) / oversampling);
        }
    }
    return out;
}

channel_tuner::channel_tuner(const modem& shared, const receiver_settings& asked)
    : inner(shared),
      settings(asked),
      ratio(ratio_of(shared, asked)),
      d_oversampling(shared.oversampling())
{
    settings.rate_ratio = ratio * d_oversampling;
    settings.sample_rate.reset();
    const auto channel = std::exchange(inner.d_channel, nullptr);
    if (!channel) {
        return;
    }
    modem_settings& plain = inner.d_settings;
    const double width = channel->band / d_oversampling;
    const double needed = 2 * std::abs(plain.frequency_offset) + width;
    if (!(ratio >= needed - 1e-9) || settings.rate_ratio > resampler::most_ratio) {
        const double sent = plain.sample_rate.value_or(1);
        refuse("the receiver's sample rate is {:g} Hz, but this channel needs {:g} to "
               "{:g} Hz",
               ratio * sent,
               needed * sent,
               resampler::most_ratio * sent / d_oversampling);
    }
    d_tail = static_cast<double>(channel->tail()) * settings.rate_ratio;
    plain.sample_rate = plain.bandwidth = plain.frequency_offset_hz = std::nullopt;
    plain.continuous = false; // The filter's tails lie between the frames.
    plain.frequency_offset *= d_oversampling;
    const double reach = std::abs(plain.frequency_offset) +
                         channel->band * least_rate_in_widths * rate_converter::passband;
    if (reach < rate_converter::passband * std::min(settings.rate_ratio, 1.0) &&
        settings.rate_ratio <= most_direct_ratio) {
        return;
    }
    d_shift = std::exchange(plain.frequency_offset, 0) / settings.rate_ratio;
    plain.real = false;
    const double rate = std::min(
        std::max(settings.rate_ratio, least_rate_in_widths * channel->band), 1.0);
    d_step = settings.rate_ratio / rate;
    settings.rate_ratio = rate;
    settings.max_frequency_error = std::clamp(
        rate_converter::passband - channel->band / rate / 2,
        0.0,
        require_range("max_frequency_error", asked.max_frequency_error, 0, 0.5) * d_step);
    restart();
}

void channel_tuner::restart()
{
    d_position = 0;
    if (d_step != 1) {
        d_resampler.emplace(d_step, inner.sent().polarisations());
    }
}

std::vector<cfloat> channel_tuner::pass(const cfloat* x, std::size_t count, bool last)
{
    const std::size_t each = inner.sent().polarisations();
    std::vector<cfloat> y(x, x + count * each);
    shift_in_runs(y.data(), count, each, d_position, 0, -2 * pi * d_shift, 1);
    d_position += count;
    d_samples += count;
    if (d_resampler) {
        y = d_resampler->pass(y, last);
    }
    if (last) {
        restart();
    }
    return y;
}

void channel_tuner::convert(packet& found) const
{
    burst& estimates = found.estimates;
    estimates.start = estimates.start * d_step - d_tail;
    found.end *= d_step;
    for (double* frequency : { &estimates.frequency_error,
                               &estimates.linewidth,
                               &estimates.tone_frequency }) {
        *frequency /= d_oversampling;
    }
    estimates.tone_frequency += estimates.tone_db > burst().tone_db ? d_shift * ratio : 0;
    estimates.frequency_drift /= d_oversampling * d_oversampling;
    for (double* time : { &estimates.echo_delay,
                          &estimates.muted_samples,
                          &estimates.dgd_samples,
                          &estimates.iq_skew_samples }) {
        *time *= d_oversampling;
    }
}

receiver_status channel_tuner::converted(receiver_status status) const
{
    status.frequency_error /= d_step;
    status.samples = is_active() ? d_samples : status.samples;
    return status;
}

} // namespace gr::nfdm
