// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel.h"

#include "channel/fiber_stream.h"
#include "channel/transceiver_stages.h"
#include "channel/wdm_stage.h"
#include "kernels/noise.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

class fiber_stage final : public channel_stage
{
public:
    fiber_stage(const grid& g, std::size_t polarisations, const channel_settings& s)
        : d_stream(s.link.value(),
                   g,
                   { s.seed, s.amplifier_noise, s.accuracy, s.threads, polarisations }),
          d_observer(s.observer)
    {
        d_stream.pause_often();
    }

    void pass(std::vector<cfloat>& x, bool last) override
    {
        const std::size_t each = d_stream.polarisations();
        const std::uint64_t first_in = d_stream.samples_in();
        const std::uint64_t first_out = d_stream.samples_out();
        const std::uint64_t end = first_in + x.size() / each;
        std::vector<cfloat> y((end - first_out) * each);
        while (last ? d_stream.samples_out() < end
                    : d_stream.samples_in() < end || !d_stream.starved()) {
            d_stream.write(x.data() + (d_stream.samples_in() - first_in) * each,
                           end - d_stream.samples_in());
            warn();
            if (last && d_stream.samples_in() == end) {
                d_stream.finish();
            }
            d_stream.read(y.data() + (d_stream.samples_out() - first_out) * each,
                          end - d_stream.samples_out());
            if (d_observer.progress) {
                d_observer.progress(d_stream.progress(end));
            }
        }
        warn();
        y.resize((d_stream.samples_out() - first_out) * each);
        x = std::move(y);
    }

private:
    void warn()
    {
        while (const diagnostic warning = d_stream.take_warning()) {
            d_observer.tell(warning);
        }
        if (const diagnostic error = d_stream.take_error()) {
            throw diagnostic_error(error);
        }
    }

    fiber_stream d_stream;
    propagation_observer d_observer;
};

class noise_stage final : public channel_stage
{
public:
    explicit noise_stage(const channel_settings& s)
        : d_noise(s.seed, s.noise_stream),
          d_variance(s.noise_variance)
    {
    }

    void pass(std::vector<cfloat>& x, bool /*last*/) override
    {
        d_noise.add(x.data(), x.data(), x.size(), d_variance);
    }

private:
    receiver_noise d_noise;
    double d_variance;
};

typical_signal typical_signal_of(const modulation& sent, const channel_settings& settings)
{
    // This many samples give a transmitter's loss to a few thousandths of a decibel.
    constexpr std::size_t enough_samples = 1U << 15U;
    typical_signal signal{ sent.polarisations(), {}, sent.peak_amplitude(), sent };
    if (settings.transceiver && settings.ends != link_ends::receiver) {
        std::vector<std::uint8_t> bits(ceil_div(enough_samples, sent.grid().samples()) *
                                       sent.bits_per_pulse());
        random_bits(random_key(0, random_stream::set_up), 0, bits.size(), bits.data());
        signal.samples =
            shaper::of(sent, settings.link ? settings.link->z() : 0)->shape_all(bits);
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
        d_stages.push_back(std::make_unique<fiber_stage>(g, d_polarisations, settings));
    }
    if (require_noise_variance(settings.noise_variance) > 0) {
        d_stages.push_back(std::make_unique<noise_stage>(settings));
    }
    if (settings.transceiver && settings.ends != link_ends::transmitter) {
        d_stages.push_back(receiver_stage(settings, sample_rate, signal));
    }
}

channel::channel(const modulation& sent, const channel_settings& settings)
    : channel(sent.grid(), typical_signal_of(sent, settings), settings)
{
    d_transmitter = shaper::of(sent, settings.link ? settings.link->z() : 0);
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
        stage->pass(x, last);
    }
    return x;
}

} // namespace gr::nfdm
