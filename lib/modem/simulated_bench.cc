// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/simulated_bench.h"

#include "detect/pipeline.h"
#include "modem/frame_format.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! This sequence does not repeat within the longest simulation.
constexpr int bench_order = 31;
//! The zeros before and after the bursts, into which filters and dispersion spread them.
constexpr std::size_t bench_guard = 1024;

} // namespace

simulated_bench::simulated_bench(const modulation& sent,
                                 channel_settings settings,
                                 std::vector<std::string> rules,
                                 const std::optional<model>& trained)
    : d_modem(sent, { "none", settings.link }),
      d_channel(std::move(settings))
{
    const double sample_rate =
        d_channel.link ? d_channel.link->sample_rate(sent.grid())
                       : require_range("sample_rate", d_channel.sample_rate, 1e-3, 1e15);
    const double offset =
        d_channel.transceiver
            ? std::abs(d_channel.transceiver->parameters().frequency_offset_hz)
            : 0;
    d_receiver = { 1,
                   std::min(d_receiver.max_frequency_error + offset / sample_rate, 0.5),
                   d_channel.threads,
                   trained,
                   bench_order,
                   std::move(rules) };
}

simulated_bench::result simulated_bench::run(std::size_t pulses, std::uint64_t seed) const
{
    const modulation& sent = d_modem.sent();
    const std::size_t each =
        std::min({ burst_pulses,
                   pulses,
                   d_modem.format().data_pulses(
                       { static_cast<std::uint32_t>(d_modem.max_bytes()) }) });
    const std::size_t bursts = ceil_div(pulses, std::max<std::size_t>(each, 1));
    const auto first = static_cast<std::uint16_t>(random_word(seed, 0));
    std::vector<cfloat> x = d_modem.test_pattern(bench_order, bursts, each, first);
    x.insert(x.begin(), bench_guard * sent.polarisations(), 0);
    x.resize(x.size() + bench_guard * sent.polarisations());
    channel_settings settings = d_channel;
    settings.seed = seed;
    x = channel(sent, settings).carry(std::move(x));
    modem_receiver receiver = d_modem.receiver(d_receiver);
    const std::vector<packet> found =
        receiver.process(x.data(), x.size() / sent.polarisations(), true);

    const std::size_t bits = sent.bits_per_pulse();
    result made{ std::vector<std::uint8_t>(pulses * bits),
                 { d_receiver.rules.size(), blank_detection(sent, pulses, false) },
                 receiver.status().launch_error_db,
                 receiver.take_diagnostics() };
    random_bits(seed, 0, made.sent.size(), made.sent.data());
    for (detection& decided : made.decided) {
        std::fill(decided.erased.begin(), decided.erased.end(), 1);
    }
    for (const packet& one : found) {
        const std::size_t start =
            std::min(static_cast<std::uint16_t>(one.number - first) * each, pulses);
        const std::size_t count =
            std::min({ each, pulses - start, one.sent_bits.size() / bits });
        std::copy_n(one.sent_bits.data(), count * bits, made.sent.data() + start * bits);
        for (std::size_t rule = 0; rule < made.decided.size(); ++rule) {
            const detection& own = one.detections[rule];
            detection& all = made.decided[rule];
            std::copy_n(own.bits.data(), count * bits, all.bits.data() + start * bits);
            std::copy_n(own.llrs.data(), count * bits, all.llrs.data() + start * bits);
            std::copy_n(own.erased.data(), count, all.erased.data() + start);
            for (const auto part :
                 { &detection::eigenvalues, &detection::b, &detection::points }) {
                const std::size_t width =
                    std::min((own.*part).cols(), (all.*part).cols());
                std::copy_n((own.*part).data(),
                            count * width,
                            (all.*part).data() + start * width);
            }
        }
    }
    return made;
}

} // namespace gr::nfdm
