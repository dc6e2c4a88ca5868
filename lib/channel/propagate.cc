// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/propagate.h>

#include "channel/channel.h"
#include "channel/fiber_stream.h"
#include "dsp/correlate.h"
#include "dsp/polarisations.h"
#include "dsp/whole_capture.h"
#include "support/numbers.h"

namespace gr::nfdm {
namespace {

//! A smaller loss of energy is not reported. The tails of any stream lose a little.
constexpr double least_lost_share = 0.02;
//! The Kerr effect changes the spectrum between the two filters, so their loss is known
//! only to about this share of itself.
constexpr double filter_loss_tolerance = 0.5;

//! Returns the shares of the signal's energy and of white noise that pass the link's
//! filters. The noise meets only the receive filter.
std::pair<double, double> filter_shares(const link& fiber,
                                        const grid& g,
                                        const std::vector<cfloat>& x,
                                        std::size_t polarisations)
{
    if (fiber.parameters().transmit_filter_ghz == 0 &&
        fiber.parameters().receive_filter_ghz == 0) {
        return { 1, 1 };
    }
    const std::size_t count = x.size() / polarisations;
    const std::size_t size = std::size_t{ 1 }
                             << ceil_log2(std::clamp<std::size_t>(count, 256, 65536));
    whole_capture block(size, polarisations);
    std::vector<double> power(size);
    for (std::size_t first = 0; first < count; first += size) {
        block.write(&x[first * polarisations], std::min(size, count - first));
        block.to_bins();
        for (const whole_capture::buffer& bins : block.bins) {
            for (std::size_t n = 0; n < size; ++n) {
                power[n] += std::norm(bins[n]);
            }
        }
    }
    double signal = 0;
    double noise = 0;
    for (std::size_t n = 0; n < size; ++n) {
        const double omega =
            2 * pi * signed_bin(n, size) / (static_cast<double>(size) * g.dt());
        const double received = std::pow(fiber.filter_gain(true, omega), 2);
        signal += power[n] * received * std::pow(fiber.filter_gain(false, omega), 2);
        noise += received / static_cast<double>(size);
    }
    return { signal / (static_cast<double>(size) * energy_of(x)), noise };
}

//! The fibre keeps the energy, so what the output lacks has left the array's ends.
diagnostic lost_energy(const link& fiber,
                       const grid& g,
                       const std::vector<cfloat>& x,
                       const std::vector<cfloat>& y,
                       bool noisy,
                       std::size_t polarisations)
{
    const double sent = energy_of(x);
    const auto [passed, noise_passed] = filter_shares(fiber, g, x, polarisations);
    const double variance = noisy ? fiber.noise_variance(g, polarisations) : 0;
    const double noise = variance * noise_passed * static_cast<double>(y.size());
    const double lost =
        passed * sent + noise - energy_of(y) / launch_gains(fiber.parameters()).back();
    const double deviation = std::sqrt(variance * (2 * sent + noise));
    if (!(lost >
          sent * (least_lost_share + filter_loss_tolerance * passed * (1 - passed)) +
              5 * deviation)) {
        return {};
    }
    return diagnose("pulse_leaves_window",
                    "{percent:.0f}% of the energy has drifted or dispersed past the ends "
                    "of the samples, and is lost; pad them with zeros",
                    arg("percent", std::min(100 * lost / (passed * sent), 100.0)));
}

} // namespace

std::vector<cfloat>
add_noise(std::vector<cfloat> x, double noise_variance, std::uint64_t seed)
{
    receiver_noise(seed).add(
        x.data(), x.data(), x.size(), require_noise_variance(noise_variance));
    return x;
}

std::vector<cfloat> propagate(const link& fiber,
                              const grid& g,
                              const std::vector<cfloat>& x,
                              std::uint64_t seed,
                              bool noise,
                              double accuracy,
                              int threads,
                              const propagation_observer& observer,
                              std::size_t polarisations)
{
    fiber_stream::require_usable(x, polarisations);
    channel_settings settings{ fiber, 0, seed, accuracy, threads, noise };
    settings.observer = observer;
    std::vector<cfloat> y = channel(g, polarisations, settings).carry(x);
    if (const diagnostic lost = lost_energy(fiber, g, x, y, noise, polarisations)) {
        observer.tell(lost);
    }
    return y;
}

} // namespace gr::nfdm
