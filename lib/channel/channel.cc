// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel.h"

#include "channel/fiber_stream.h"
#include "channel/link_z.h"
#include "channel/stages.h"
#include "kernels/noise.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

void pass_fiber(fiber_stream& stream,
                const propagation_observer& observer,
                std::vector<cfloat>& x,
                bool last)
{
    const auto warn = [&] {
        while (const diagnostic warning = stream.take_warning()) {
            observer.tell(warning);
        }
        if (const diagnostic error = stream.take_error()) {
            throw diagnostic_error(error);
        }
    };
    const std::size_t each = stream.polarisations();
    const std::uint64_t first_in = stream.samples_in();
    const std::uint64_t first_out = stream.samples_out();
    const std::uint64_t end = first_in + x.size() / each;
    std::vector<cfloat> y((end - first_out) * each);
    while (last ? stream.samples_out() < end
                : stream.samples_in() < end || !stream.starved()) {
        stream.write(x.data() + (stream.samples_in() - first_in) * each,
                     end - stream.samples_in());
        warn();
        if (last && stream.samples_in() == end) {
            stream.finish();
        }
        stream.read(y.data() + (stream.samples_out() - first_out) * each,
                    end - stream.samples_out());
        if (observer.progress) {
            observer.progress(stream.progress(end));
        }
    }
    warn();
    y.resize((stream.samples_out() - first_out) * each);
    x = std::move(y);
}

channel_stage
fiber_stage(const grid& g, std::size_t polarisations, const channel_settings& s)
{
    const fiber_stages::settings asked{
        s.seed, s.amplifier_noise, s.accuracy, s.threads, polarisations
    };
    const auto stream = std::make_shared<fiber_stream>(s.link.value(), g, asked);
    stream->pause_often();
    return [stream, observer = s.observer](std::vector<cfloat>& x, bool last) {
        pass_fiber(*stream, observer, x, last);
    };
}

channel_stage noise_stage(receiver_noise noise, double variance)
{
    return [noise, variance](std::vector<cfloat>& x, bool /*last*/) mutable {
        noise.add(x.data(), x.data(), x.size(), variance);
    };
}

typical_signal typical_signal_of(const modulation& sent, const channel_settings& settings)
{
    // This many samples give a transmitter's loss to a few thousandths of a decibel.
    constexpr std::size_t enough_samples = 1U << 15U;
    typical_signal signal{ sent.polarisations(), {}, sent.peak_amplitude(), sent };
    if (settings.transceiver && settings.ends != link_ends::receiver) {
        std::vector<std::uint8_t> bits(ceil_div(enough_samples, sent.grid().samples()) *
                                       sent.bits_per_pulse());
        random_bits(random_key(0, random_stream::set_up), 0, bits.size(), bits.data());
        signal.samples = shaper::of(sent, link_z(sent, settings.link))->shape_all(bits);
    }
    return signal;
}

} // namespace

void receiver_noise::add(const cfloat* in,
                         cfloat* out,
                         std::size_t count,
                         double variance)
{
    kernels::add_noise(in, out, count, variance, d_key, d_index);
    d_index += count;
}

channel::channel(const grid& g,
                 const typical_signal& signal,
                 const channel_settings& settings)
    : d_polarisations(signal.polarisations)
{
    const double sample_rate =
        settings.link ? settings.link->sample_rate(g) : settings.sample_rate;
    if (settings.transceiver && settings.ends != link_ends::receiver) {
        d_stages.push_back(transmitter_stage(settings, sample_rate, signal));
    }
    if (settings.channels != 1) {
        d_stages.push_back(wdm_stage(signal.sent.value(), settings));
    } else if (settings.link) {
        d_stages.push_back(fiber_stage(g, d_polarisations, settings));
    }
    if (require_noise_variance(settings.noise_variance) > 0) {
        d_stages.push_back(
            noise_stage(receiver_noise(settings.seed), settings.noise_variance));
    }
    if (settings.transceiver && settings.ends != link_ends::transmitter) {
        d_stages.push_back(receiver_stage(settings, sample_rate, signal));
    }
}

channel::channel(const modulation& sent, const channel_settings& settings)
    : channel(sent.grid(), typical_signal_of(sent, settings), settings)
{
    d_transmitter = shaper::of(sent, link_z(sent, settings.link));
}

std::vector<cfloat> channel::send(const std::vector<std::uint8_t>& bits, bool last)
{
    std::vector<cfloat> y = carry(d_transmitter->shape_all(bits), last);
    y.insert(y.begin(), d_partial_pulse.begin(), d_partial_pulse.end());
    const std::size_t whole = y.size() - y.size() % d_transmitter->length();
    d_partial_pulse.assign(y.data() + whole, y.data() + y.size());
    y.resize(whole);
    return y;
}

std::vector<cfloat> channel::carry(std::vector<cfloat> x, bool last)
{
    for (const auto& stage : d_stages) {
        stage(x, last);
    }
    return x;
}

} // namespace gr::nfdm
