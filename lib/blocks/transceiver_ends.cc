// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/coherent_receiver.h>
#include <gnuradio/nfdm/optical_transmitter.h>

#include "blocks/lagging_block.h"
#include "channel/channel.h"

#include <mutex>

namespace gr::nfdm {
namespace {

template <class Interface>
class transceiver_end : public Interface, public lagging_block
{
public:
    transceiver_end(const char* name, modulation sent, const channel_settings& settings)
        : gr::block(name,
                    sample_ports::signature(sent.polarisations()),
                    sample_ports::signature(sent.polarisations())),
          lagging_block(sent.polarisations()),
          d_sent(std::move(sent)),
          d_settings(settings),
          d_core(d_sent, settings)
    {
    }

    void set_transceiver(const transceiver& hardware) override
    {
        const std::lock_guard lock(d_mutex);
        d_next = channel(
            d_sent,
            end_settings(
                hardware, d_settings.ends, d_settings.sample_rate, ++d_settings.seed));
        d_settings.transceiver = hardware;
    }

private:
    void restart() override
    {
        const std::lock_guard lock(d_mutex);
        d_core = channel(d_sent, d_settings);
        d_next.reset();
        d_ready.clear();
        d_given = 0;
        d_ended = false;
    }

    bool starved() const override { return d_given == d_ready.size(); }
    std::size_t room() const override { return starved() ? SIZE_MAX : 0; }
    bool is_drained() const override { return d_ended; }

    std::size_t write(std::vector<cfloat>& x) override
    {
        d_input.swap(x);
        return d_input.size() / d_sent.polarisations();
    }

    std::size_t read(cfloat* out, std::size_t capacity, bool input_ended) override
    {
        if (starved() && !d_ended) {
            const std::lock_guard lock(d_mutex);
            d_ended = input_ended;
            d_ready = d_core.carry(std::move(d_input), d_ended || d_next);
            d_given = 0;
            if (d_next) {
                d_core = *std::exchange(d_next, std::nullopt);
            }
        }
        const std::size_t values =
            std::min(capacity * d_sent.polarisations(), d_ready.size() - d_given);
        std::copy_n(d_ready.data() + d_given, values, out);
        d_given += values;
        return values / d_sent.polarisations();
    }

    modulation d_sent;
    std::mutex d_mutex; //!< guards the next two
    channel_settings d_settings;
    std::optional<channel> d_next;
    channel d_core;
    std::vector<cfloat> d_input;
    std::vector<cfloat> d_ready;
    std::size_t d_given = 0; //!< the values of d_ready that were read
    bool d_ended = false;
};

} // namespace

optical_transmitter::sptr optical_transmitter::make(const transceiver& hardware,
                                                    const modulation& sent,
                                                    double sample_rate,
                                                    std::uint64_t seed)
{
    return gnuradio::make_block_sptr<transceiver_end<optical_transmitter>>(
        "optical_transmitter",
        sent,
        end_settings(hardware, link_ends::transmitter, sample_rate, seed));
}

coherent_receiver::sptr coherent_receiver::make(const transceiver& hardware,
                                                const modulation& sent,
                                                double sample_rate,
                                                std::uint64_t seed)
{
    return gnuradio::make_block_sptr<transceiver_end<coherent_receiver>>(
        "coherent_receiver",
        sent,
        end_settings(hardware, link_ends::receiver, sample_rate, seed));
}

} // namespace gr::nfdm
