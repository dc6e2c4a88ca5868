// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/stages.h"

#include "channel/back_propagation.h"
#include "channel/span.h"
#include "dsp/whole_capture.h"
#include "modulation/scheme.h"
#include "support/require.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! Four-wave mixing fills three times the occupied band. At a sample rate of twice that
//! band, what aliases still misses all channels.
constexpr double wdm_oversampling = 2;
//! The work grows as the cube of the band. The limit is on the phase that a span's
//! dispersion gives to the band's edge, which standard fibre reaches at about 1 THz.
constexpr double most_edge_phase = 1e4;
constexpr double most_upsampling = 64;
//! An error of the field at -50 dB is far below the interference from the neighbours.
constexpr double wdm_accuracy = 3e-3;

class multiplexed_fiber
{
public:
    multiplexed_fiber(modulation sent, channel_settings settings)
        : d_sent(std::move(sent)),
          d_settings(std::move(settings)),
          d_link(d_settings.link.value()),
          d_middle(require_range("channels", d_settings.channels, 1, 1001) / 2)
    {
        const double rate = d_link.sample_rate(d_sent.grid());
        const double band = d_sent.scheme().bandwidth();
        d_spacing = require_range("spacing", d_settings.spacing_hz, 0, 1e15) / rate;
        if (d_spacing < band) {
            refuse("the channels would overlap: the spacing is {:g} Hz, but 99% of a "
                   "channel's power takes {:.4g} Hz",
                   d_settings.spacing_hz,
                   band * rate);
        }
        const double whole = 2 * static_cast<double>(d_middle) * d_spacing + band;
        const double edge = pi * whole / d_sent.grid().dt();
        const double widest =
            std::min(whole *
                         std::sqrt(most_edge_phase *
                                   static_cast<double>(d_link.parameters().spans) /
                                   d_link.unsigned_z()) /
                         edge,
                     most_upsampling / wdm_oversampling);
        if (whole > widest) {
            refuse("{} channels take {:.4g} Hz, but on this link a band wider than "
                   "{:.3g} Hz is too slow to simulate",
                   d_settings.channels,
                   whole * rate,
                   widest * rate);
        }
        d_upsampling = static_cast<std::size_t>(std::ceil(wdm_oversampling * whole));
        d_walk_off = d_sent.grid().samples() +
                     static_cast<std::size_t>(greatest_delay(d_link, edge) *
                                              d_link.unsigned_z() / d_sent.grid().dt());
    }

    void operator()(std::vector<cfloat>& x, bool last)
    {
        d_held.insert(d_held.end(), x.begin(), x.end());
        x = last ? cross(std::exchange(d_held, {})) : std::vector<cfloat>();
    }

private:
    double filter_gain(bool receive, double frequency) const
    {
        return d_link.filter_gain(receive, 2 * pi * frequency / d_sent.grid().dt());
    }

    std::vector<cfloat> neighbour(std::size_t index, std::size_t samples) const
    {
        const std::uint64_t key =
            random_word(random_key(d_settings.seed, random_stream::neighbours), index);
        const std::size_t pulse = d_sent.grid().samples();
        std::vector<std::uint8_t> bits((samples / pulse + 2) * d_sent.bits_per_pulse());
        random_bits(key, 0, bits.size(), bits.data());
        std::vector<cfloat> x = shaper::of(d_sent, d_link.z())->shape_all(bits);
        x.erase(x.begin(),
                x.begin() + static_cast<std::ptrdiff_t>(random_word(key, 1) % pulse *
                                                        d_sent.polarisations()));
        x.resize(samples * d_sent.polarisations());
        return x;
    }

    //! Adds a channel to the bins of the whole band, and returns its energy.
    double multiplex(whole_capture& own, std::size_t index, whole_capture& all) const
    {
        const auto length = static_cast<double>(own.length());
        const double offset =
            std::round((static_cast<double>(index) - static_cast<double>(d_middle)) *
                       d_spacing * length);
        const double phase =
            index == d_middle
                ? 0
                : static_cast<double>(random_word(d_settings.seed, index) % 6283) / 1000;
        const auto factors = own.factors_of(
            [&](double f) { return std::polar(filter_gain(false, f), phase); });
        own.to_bins();
        double energy = 0;
        for (std::size_t p = 0; p < own.bins.size(); ++p) {
            for (std::size_t n = 0; n < own.length(); ++n) {
                const cfloat bin = product(own.bins[p][n], factors[n]);
                all.bins[p][place_in(all, signed_bin(n, own.length()) + offset)] += bin;
                energy += std::norm(bin);
            }
        }
        return energy * length;
    }

    static std::size_t place_in(const whole_capture& all, double bin)
    {
        return static_cast<std::size_t>(bin + static_cast<double>(2 * all.length())) %
               all.length();
    }

    //! \param others the power that is not simulated without neighbours, summed over the
    //! polarisations
    void demultiplex(whole_capture& all, double others, whole_capture& own) const
    {
        // Cross-phase modulation is twice as strong as self-phase modulation within a
        // polarisation, and equally strong between the two.
        const double phase =
            (own.bins.size() > 1 ? 1.5 : 2) * kerr_phase(d_link) * others;
        const auto factors = own.factors_of([&](double f) {
            return std::polar(2 * std::abs(f) > d_spacing
                                  ? 0
                                  : filter_gain(true, f) /
                                        static_cast<double>(d_upsampling),
                              -phase);
        });
        all.to_bins();
        for (std::size_t p = 0; p < own.bins.size(); ++p) {
            for (std::size_t n = 0; n < own.length(); ++n) {
                own.bins[p][n] = product(
                    all.bins[p][place_in(all, signed_bin(n, own.length()))], factors[n]);
            }
        }
        own.to_field();
    }

    channel_settings fiber_settings() const
    {
        link_parameters bare = d_link.parameters();
        bare.transmit_filter_ghz = bare.receive_filter_ghz = 0;
        channel_settings settings{
            link(bare),         0,
            d_settings.seed,    std::max(d_settings.accuracy, wdm_accuracy),
            d_settings.threads, d_settings.amplifier_noise
        };
        settings.observer.progress = d_settings.observer.progress;
        settings.observer.report = [this](const diagnostic& warning) {
            if (warning.code != "undersampled") { // The sample rate allows for aliasing.
                d_settings.observer.tell(warning);
            }
        };
        return settings;
    }

    std::vector<cfloat> cross(const std::vector<cfloat>& x) const
    {
        const std::size_t each = d_sent.polarisations();
        const std::size_t samples = x.size() / each;
        // The neighbours go on to either side for as long as they can reach the middle
        // channel.
        const std::size_t used = samples + 2 * d_walk_off;
        whole_capture own(whole_capture::fast_length(used), each);
        whole_capture all(own.length() * d_upsampling, each);
        double others = 0;
        for (std::size_t index = 0; index < d_settings.channels; ++index) {
            if (index == d_middle) {
                own.write(x.data(), samples, d_walk_off);
            } else {
                own.write(neighbour(index, used).data(), used);
            }
            const double energy = multiplex(own, index, all);
            others += index == d_middle ? 0 : energy / static_cast<double>(used);
        }
        all.to_field();
        const grid fine(2, 0, d_sent.grid().dt() / static_cast<double>(d_upsampling));
        all.write(channel(fine, each, fiber_settings())
                      .carry(all.read(used * d_upsampling))
                      .data(),
                  used * d_upsampling);
        // On average, half of the noise in the added band is present.
        others += d_settings.amplifier_noise
                      ? static_cast<double>(each * (d_upsampling - 1)) *
                            d_link.noise_variance(d_sent.grid(), each) / 2
                      : 0;
        demultiplex(all, others, own);
        return own.read(samples, d_walk_off);
    }

    modulation d_sent;
    channel_settings d_settings;
    link d_link;
    std::size_t d_middle;
    double d_spacing; //!< as a fraction of the modulation's sample rate
    std::size_t d_upsampling;
    std::size_t d_walk_off; //!< in the modulation's samples
    std::vector<cfloat> d_held;
};

} // namespace

channel_stage wdm_stage(const modulation& sent, const channel_settings& settings)
{
    if (!settings.link) {
        refuse("several channels need a link to share");
    }
    return multiplexed_fiber(sent, settings);
}

} // namespace gr::nfdm
