// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/modem.h>

#include "channel/link_z.h"
#include "modem/convention.h"
#include "modem/frame_format.h"
#include "modem/radio_channel.h"
#include "modem/upconvert.h"
#include "modulation/bandwidth.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "support/interruption.h"
#include "support/require.h"
#include "support/text.h"

#include <sys/mman.h>

// This file checks a modem's settings, and is its transmitter.

namespace gr::nfdm {
namespace {

//! The stated rate is that of packets of this many bytes.
constexpr std::size_t usual_bytes = 1500;
//! The peak is measured on a burst of at most this many pulses.
constexpr std::size_t measured_pulses = 2048;
constexpr std::size_t most_burst_values = std::size_t{ 1 } << 28U;

//! Page faults would take three quarters of the time for a long transmission. The advice
//! covers the whole huge pages within the memory.
void prefer_huge_pages(void* memory, std::size_t bytes)
{
    constexpr std::size_t huge_page = 1U << 21U;
    if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
        madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    }
}

modem_settings checked(const modulation& sent, modem_settings settings)
{
    settings.code = plain_word(settings.code);
    if (const auto known = modem::codes();
        std::count(known.begin(), known.end(), settings.code) == 0) {
        refuse("code is {}, but must be one of {}",
               quote(settings.code),
               fmt::join(known, ", "));
    }
    require_range("frequency_offset",
                  settings.frequency_offset,
                  -modem::most_offset,
                  modem::most_offset);
    settings.convention = is_conjugate(settings.convention) ? "engineering" : "physics";
    require_range("peak", settings.peak.value_or(1), 1e-6, 1e6);
    if (settings.model) {
        settings.model->require_for(sent, settings.link);
        settings.link = settings.link ? settings.link : settings.model->link();
        if (settings.model->pulses() == 0) {
            settings.model.reset();
        }
    }
    if (settings.real && sent.polarisations() > 1) {
        refuse("a real signal needs one polarisation");
    }
    if (settings.real && !settings.bandwidth) {
        const double offset =
            std::abs(settings.frequency_offset_hz && settings.sample_rate
                         ? *settings.frequency_offset_hz / *settings.sample_rate
                         : settings.frequency_offset);

        // The channel filter needs this much between the signal and its mirror image.
        const double edge = 0.75 * band_of(*shaper::of(sent)) + 0.02;
        if (settings.link || edge > 0.25) {
            refuse("a real signal needs no link, and a bandwidth below "
                   "0.3 of the sample rate");
        }
        if (offset < edge || offset > 0.5 - edge) {
            refuse("frequency_offset is {:g}, but a real signal of this bandwidth needs "
                   "{:.3f} to {:.3f}",
                   settings.frequency_offset,
                   edge,
                   0.5 - edge);
        }
    }
    return settings;
}

} // namespace

modem::modem(modulation sent, modem_settings settings)
    : modem(std::move(sent), std::move(settings), 0)
{
    if (d_sent.bits_per_pulse() == 0) {
        refuse("the alphabet has one symbol and no data on b, so it carries no packets");
    }
}

modem::modem(modulation sent, modem_settings settings, std::uint32_t raw_pulses)
    : d_sent(std::move(sent)),
      d_settings(checked(d_sent, std::move(settings))),
      d_format(std::make_shared<const frame_format>(
          d_sent, d_settings.code, link_z(d_sent, d_settings.link), raw_pulses > 0)),
      d_raw_pulses(raw_pulses)
{
    if (const diagnostic warning = place_channel(d_settings)) {
        d_diagnostics.push_back(warning);
    }
    if (d_settings.bandwidth) {
        d_channel = std::make_shared<const channel_shaper>(
            d_sent, *d_settings.bandwidth / sample_rate().value());
    }
}

std::vector<std::string> modem::codes()
{
    std::vector<std::string> names = ldpc_code::rates();
    names.insert(names.begin(), "none");
    return names;
}

modem modem::with_frequency_offset(double frequency_offset) const
{
    modem moved = *this;
    moved.d_settings.frequency_offset = frequency_offset;
    if (d_settings.sample_rate) {
        moved.d_settings.frequency_offset_hz = frequency_offset * *d_settings.sample_rate;
    }
    moved.d_settings = checked(d_sent, moved.d_settings);
    place_channel(moved.d_settings);
    return moved;
}

double modem::scale() const
{
    return d_settings.peak ? *d_settings.peak / d_sent.peak_amplitude() : 1;
}

std::optional<double> modem::sample_rate() const
{
    return d_settings.link && !d_settings.sample_rate
               ? d_settings.link->sample_rate(d_sent.grid())
               : d_settings.sample_rate;
}

double modem::oversampling() const { return d_channel ? d_channel->oversampling : 1; }

double modem::bits_per_sample() const
{
    const std::size_t bytes = std::min(usual_bytes, max_bytes());
    return static_cast<double>(8 * bytes) / static_cast<double>(burst_samples(bytes));
}

std::optional<double> modem::bit_rate() const
{
    const std::optional<double> rate = sample_rate();
    return rate ? std::optional(*rate * bits_per_sample()) : std::nullopt;
}

double modem::occupied_band() const
{
    return d_sent.scheme().bandwidth() / oversampling();
}

double modem::papr_db() const
{
    std::vector<std::uint8_t> data(std::min(
        { usual_bytes, max_bytes(), measured_pulses * d_sent.bits_per_pulse() / 16 }));
    for (std::size_t i = 0; i < data.size(); ++i) {
        data[i] = static_cast<std::uint8_t>(random_word(0, i));
    }
    const std::vector<cfloat> x = transmit({ data });
    double peak = 0;
    double sum = 0;
    for (const cfloat sample : x) {
        peak = std::max<double>(peak, std::norm(sample));
        sum += std::norm(sample);
    }
    return decibels(peak * static_cast<double>(x.size()) / sum);
}

double modem::ebn0_db(double snr_db) const
{
    return snr_db + decibels(static_cast<double>(d_sent.polarisations()) /
                             (bits_per_sample() * oversampling()));
}

std::size_t modem::max_bytes() const
{
    // A narrow channel stretches the bursts.
    const double room =
        static_cast<double>(most_burst_values) /
        (oversampling() *
         static_cast<double>(
             d_sent.polarisations() *
             d_format->samples({ static_cast<std::uint32_t>(d_format->max_bytes()) })));
    return static_cast<std::size_t>(static_cast<double>(d_format->max_bytes()) *
                                    std::min(room, 1.0));
}

std::size_t modem::burst_samples(std::size_t bytes) const
{
    if (bytes > max_bytes()) {
        throw diagnostic_error(
            diagnose("packet_too_long",
                     "a packet has {bytes} bytes, but this modem's limit is {limit}",
                     arg("bytes", bytes),
                     arg("limit", max_bytes())));
    }
    const std::size_t samples = d_format->samples({ static_cast<std::uint32_t>(bytes) });
    return d_channel ? d_channel->samples(samples) : samples;
}

//! Applies the channel, the convention, the peak and the frequency offset.
void modem::finish(std::vector<cfloat>& frame, std::uint64_t first_sample) const
{
    if (d_channel) {
        frame = d_channel->shape(frame);
    }
    const double cycles =
        d_settings.continuous
            ? std::fmod(d_settings.frequency_offset * static_cast<double>(first_sample),
                        1)
            : 0;
    upconvert(
        *this, frame.data(), frame.size() / d_sent.polarisations(), 0, 2 * pi * cycles);
    if (d_settings.real) {
        std::transform(
            frame.begin(), frame.end(), frame.begin(), [](cfloat x) { return x.real(); });
    }
    if (d_settings.sample_rate && d_settings.peak <= 1.0 && !d_settings.link) {
        fit_within_unity(frame);
    }
}

std::vector<cfloat> modem::transmit(const std::vector<std::vector<std::uint8_t>>& packets,
                                    std::uint64_t first_number,
                                    std::uint64_t first_sample) const
{
    std::size_t total = 0;
    for (const auto& data : packets) {
        total += burst_samples(data.size());
    }
    std::vector<cfloat> x;
    if (packets.size() > 1) {
        x.reserve(total * d_sent.polarisations());
        prefer_huge_pages(x.data(), x.capacity() * sizeof(cfloat));
    }
    for (const auto& data : packets) {
        checkpoint();
        std::vector<cfloat> frame =
            d_format->frame({ static_cast<std::uint32_t>(data.size()),
                              static_cast<std::uint16_t>(first_number++) },
                            data.data());
        finish(frame, first_sample + x.size() / d_sent.polarisations());
        if (packets.size() == 1) {
            return frame;
        }
        x.insert(x.end(), frame.begin(), frame.end());
    }
    return x;
}

std::vector<cfloat> modem::idle_frame(std::uint64_t first_sample) const
{
    std::vector<cfloat> frame = d_format->frame({ frame_header::idle, 0 }, nullptr);
    finish(frame, first_sample);
    return frame;
}

modem_receiver modem::receiver(const receiver_settings& settings) const
{
    return modem_receiver(*this, settings);
}

} // namespace gr::nfdm
