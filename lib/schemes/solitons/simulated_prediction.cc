// SPDX-License-Identifier: GPL-3.0-or-later
// This file predicts an error rate by simulation, where the union bound cannot be
// trusted.
#include "channel/channel.h"
#include "channel/link_noise.h"
#include "support/interruption.h"
#include "support/require.h"

#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/prediction.h>

namespace gr::nfdm {
namespace {

//! This many errors give a rate to 10%.
constexpr std::uint64_t sufficient_errors = 100;
//! With this many, a rate is off by a factor of two in one run of a hundred.
constexpr std::uint64_t telling_errors = 15;
//! A simulation ends after this many samples times solitons, or samples times spans.
//! Either takes a few seconds.
constexpr std::size_t most_white_work = std::size_t{ 1 } << 29U;
constexpr std::size_t most_link_work = std::size_t{ 1 } << 25U;
constexpr std::size_t samples_in_batch = std::size_t{ 1 } << 16U;

error_counts simulated_errors(const alphabet& symbols,
                              double noise_variance,
                              const std::string& rule,
                              const std::optional<link>& fiber)
{
    const modulation sent(symbols);
    // The detector's set-up has learnt from the noise of another seed.
    channel route(
        sent,
        { fiber ? std::optional(fiber->aligned()) : std::nullopt, noise_variance, 1 });
    demodulator detector(sent, noise_variance, rule, fiber);
    const std::size_t each = sent.bits_per_pulse();
    const std::size_t batch = ceil_div(samples_in_batch, sent.pulse_length());
    const std::size_t most = (fiber ? most_link_work / noise_sites(*fiber).sections()
                                    : most_white_work / (symbols.max_eigenvalues() + 1)) /
                             sent.pulse_length();
    error_counts counts;
    std::vector<std::uint8_t> bits(batch * each);
    std::vector<std::uint8_t> in_flight;
    for (std::size_t done = 0; done < most && counts.symbol_errors < sufficient_errors;
         done += batch) {
        checkpoint();
        random_bits(1, done, bits.size(), bits.data());
        in_flight.insert(in_flight.end(), bits.begin(), bits.end());
        const std::vector<cfloat> y = route.send(bits, done + batch >= most);
        const std::vector<std::uint8_t> decided =
            detector.detect(y.data(), y.size()).bits;
        counts.add(in_flight.data(), decided.data(), decided.size() / each, each);
        in_flight.erase(in_flight.begin(),
                        in_flight.begin() + static_cast<std::ptrdiff_t>(decided.size()));
    }
    return counts;
}

} // namespace

prediction predict(const modulation& symbols,
                   double noise_variance,
                   const std::string& rule,
                   const std::optional<link>& fiber,
                   const std::optional<model>& trained)
{
    prediction bound = union_bound(symbols, noise_variance, rule, fiber, trained);
    if (!bound.diagnostic || trained || symbols.bits_per_pulse() == 0) {
        return bound;
    }
    const error_counts counts =
        simulated_errors(*symbols.as<alphabet>(), noise_variance, rule, fiber);
    const auto rate = counts.symbol_error_rate();
    if (counts.symbol_errors >= telling_errors) {
        return { rate.value, {} };
    }
    const diagnostic warning = diagnose(
        "unreliable_prediction",
        "{bound}; a simulation shows only that it lies between {low:.1e} and {high:.1e}",
        arg("bound", bound.diagnostic.message),
        arg("low", rate.low),
        arg("high", rate.high));
    return { counts.symbol_errors > 0 ? rate.value
                                      : std::min(bound.symbol_error_rate, rate.high),
             warning };
}

double predict_error_rate(const modulation& symbols,
                          double noise_variance,
                          const std::string& rule,
                          const std::optional<link>& fiber,
                          const std::optional<model>& trained)
{
    return predict(symbols, noise_variance, rule, fiber, trained).symbol_error_rate;
}

} // namespace gr::nfdm
