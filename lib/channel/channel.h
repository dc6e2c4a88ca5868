// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modulation/shaper.h"
#include "support/numbers.h"
#include <gnuradio/nfdm/propagate.h>
#include <gnuradio/nfdm/transceiver.h>

#include <algorithm>
#include <optional>

namespace gr::nfdm {

enum class link_ends : std::uint8_t { both, transmitter, receiver };

struct channel_settings {
    std::optional<nfdm::link> link{};
    double noise_variance = 0; //!< of the noise that the receiver adds
    std::uint64_t seed = 0;
    double accuracy = default_accuracy; //!< of the fibre's simulation
    int threads = 1;
    bool amplifier_noise = true;
    propagation_observer observer{};
    std::optional<nfdm::transceiver> transceiver{};
    link_ends ends = link_ends::both; //!< those of the transceiver that are simulated
    double sample_rate = 0;           //!< a transceiver needs it if there is no link
    //! The count of WDM channels on the link, of which the middle one is received.
    std::size_t channels = 1;
    double spacing_hz = 0;
};

//! Returns the settings of a channel that is one end of a transceiver alone.
inline channel_settings end_settings(const transceiver& hardware,
                                     link_ends end,
                                     double sample_rate,
                                     std::uint64_t seed)
{
    channel_settings settings{ std::nullopt, 0, seed };
    settings.transceiver = hardware;
    settings.ends = end;
    settings.sample_rate = sample_rate;
    return settings;
}

//! The signal for which a transceiver's full scale and launch power are set.
struct typical_signal {
    std::size_t polarisations;
    std::vector<cfloat> samples{};
    double peak = 1;
    std::optional<modulation> sent{}; //!< WDM neighbours need it
};

//! Raises the power of samples by this many decibels.
inline void amplify(std::vector<cfloat>& x, double db)
{
    const auto gain = static_cast<float>(std::pow(10, db / 20));
    std::transform(
        x.begin(), x.end(), x.begin(), [gain](cfloat value) { return gain * value; });
}

//! One element of a channel. It replaces the next samples of a stream with the output
//! that is ready. With `last`, the stream ends, and the output is complete.
using channel_stage = std::function<void(std::vector<cfloat>& x, bool last)>;

//! White Gaussian noise, by default the receiver's, which depends only on the seed and
//! the sample's index.
class NFDM_API receiver_noise
{
public:
    explicit receiver_noise(std::uint64_t seed,
                            random_stream stream = random_stream::receiver_noise)
        : d_key(random_key(seed, stream))
    {
    }

    //! Adds noise to the next `count` values of the stream. `out` may be `in`.
    void add(const cfloat* in, cfloat* out, std::size_t count, double variance);

private:
    std::uint64_t d_key;
    std::uint64_t d_index = 0;
};

/*!
 * A simulated link from end to end: the transmitter and its hardware, the fibre, the
 * receiver's noise, and its hardware.
 *
 * Every simulation in the library and the command runs through this class, so an
 * impairment that is added as a stage reaches all of them. Successive calls continue one
 * stream until one of them is the `last`. The fibre holds samples back until then, and
 * with WDM it holds all of them.
 */
class NFDM_API channel
{
public:
    channel(const modulation& sent, const channel_settings& settings);

    //! Builds a channel without a transmitter, for samples that were made elsewhere.
    channel(const grid& g,
            const typical_signal& signal,
            const channel_settings& settings);
    //! Does the same for settings without a transceiver.
    channel(const grid& g, std::size_t polarisations, const channel_settings& settings)
        : channel(g, typical_signal{ polarisations }, settings)
    {
    }

    //! Modulates bits, and returns the whole pulses that have arrived.
    std::vector<cfloat> send(const std::vector<std::uint8_t>& bits, bool last = true);

    //! Takes samples, and returns those that have arrived.
    std::vector<cfloat> carry(std::vector<cfloat> x, bool last = true);

    std::size_t polarisations() const { return d_polarisations; }

private:
    std::size_t d_polarisations;
    std::unique_ptr<shaper> d_transmitter;
    std::vector<channel_stage> d_stages;
    std::vector<cfloat> d_partial_pulse;
};

} // namespace gr::nfdm
