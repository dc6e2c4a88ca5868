// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/confirm.h"

#include "channel/link_simulator.h"
#include "design/hardware.h"
#include "detect/pipeline.h"
#include "modem/simulated_bench.h"

namespace gr::nfdm {
namespace {

channel_settings channel_for(const alphabet& symbols, const design_request& request)
{
    return { request.link,
             request.snr_db ? symbols.noise_variance(*request.snr_db) : 0,
             0,
             link_simulator::run_accuracy,
             request.threads };
}

//! \param batch takes a seed and the counts, and adds some pulses to them
template <class Batch>
error_counts count_until(const alphabet& symbols,
                         std::uint64_t seed,
                         const stopping_rule& until,
                         Batch batch)
{
    error_counts counts;
    while (static_cast<double>(counts.bit_errors) < until.errors &&
           static_cast<double>(counts.pulses * symbols.grid().samples()) <
               until.samples &&
           !until.stopped) {
        batch(random_word(seed, counts.pulses), counts);
    }
    return counts;
}

} // namespace

error_counts simulate_bench(const alphabet& symbols,
                            const design_request& request,
                            const transceiver_parameters& hardware,
                            const stopping_rule& until)
{
    // Each batch sets up a receiver, which then takes a third of its time.
    constexpr double batch_samples = 1U << 19U;
    const auto batch =
        std::max(static_cast<std::size_t>(std::min(batch_samples, until.samples)) /
                     symbols.grid().samples(),
                 simulated_bench::burst_pulses);
    channel_settings settings = channel_for(symbols, request);
    settings.transceiver = transceiver(hardware);
    settings.sample_rate = sample_rate_for(request, symbols.grid(), symbols.bandwidth());
    const simulated_bench bench(symbols, settings, { "joint" });
    return count_until(
        symbols, request.seed, until, [&](std::uint64_t seed, error_counts& counts) {
            const simulated_bench::result made = bench.run(batch, seed);
            counts.add(made.sent.data(),
                       made.decided[0].bits.data(),
                       batch,
                       symbols.bits_per_pulse());
        });
}

error_counts simulate_stream(const alphabet& symbols,
                             const design_request& request,
                             const stopping_rule& until)
{
    if (has_hardware(request)) {
        error_counts worst;
        for (const transceiver_parameters& hardware : margin_ends(request)) {
            const error_counts own = simulate_bench(symbols, request, hardware, until);
            worst = worst.bits == 0 ||
                            own.bit_error_rate().value > worst.bit_error_rate().value
                        ? own
                        : worst;
        }
        return until.stopped ? error_counts() : worst;
    }
    // The first and last pulse of a batch lack a neighbour. In a batch this long, they
    // have a negligible effect on the error rate.
    constexpr std::size_t batch = 2048;
    channel_settings settings = channel_for(symbols, request);
    demodulator detector(
        symbols, settings.noise_variance, "joint", request.link, 1, untracked);
    std::vector<std::uint8_t> sent(batch * symbols.bits_per_pulse());
    std::vector<std::uint8_t> decided(sent.size());
    return count_until(
        symbols, request.seed, until, [&](std::uint64_t seed, error_counts& counts) {
            random_bits(seed, 0, sent.size(), sent.data());
            settings.seed = seed;
            detector.detect_into(
                channel(symbols, settings).send(sent).data(), batch, { decided.data() });
            counts.add(sent.data(), decided.data(), batch, symbols.bits_per_pulse());
        });
}

} // namespace gr::nfdm
