// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/coherent_receiver.h>
#include <gnuradio/nfdm/optical_transmitter.h>

#include "blocks/tags_in_flight.h"
#include "channel/channel.h"

#include <mutex>

namespace gr::nfdm {
namespace {

template <class Interface>
class transceiver_end : public Interface
{
public:
    transceiver_end(const char* name, modulation sent, const channel_settings& settings)
        : gr::block(name,
                    sample_ports::signature(sent.polarisations()),
                    sample_ports::signature(sent.polarisations())),
          d_sent(std::move(sent)),
          d_settings(settings),
          d_core(d_sent, settings),
          d_ports(d_sent.polarisations(), sample_ports::to_read)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        enlarge_buffers(*this);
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

    bool start() override
    {
        keep_buffers_large(*this);
        if (const std::lock_guard lock(d_mutex); starts_afresh(*this)) {
            d_core = channel(d_sent, d_settings);
            d_next.reset();
            d_ready.clear();
            d_in_flight = {};
            d_scale = {};
            d_given = 0;
            d_ended = false;
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(required, left() > 0 || items_before_end(*this) ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (left() == 0 && !d_ended) {
            refill(input_items, d_scale.next_run(*this, d_ports.available(ninput_items)));
        }
        const std::size_t count = std::min<std::size_t>(noutput_items, left());
        d_ports.write(d_ready.data() + d_given * d_ports.size(), count, output_items);
        d_in_flight.give(*this, d_ports, output_items, count);
        d_given += count;
        return d_ended && count == 0 ? gr::block::WORK_DONE : static_cast<int>(count);
    }

private:
    std::size_t left() const { return d_ready.size() / d_ports.size() - d_given; }

    void refill(const gr_vector_const_void_star& inputs, std::size_t count)
    {
        const cfloat* x =
            d_scale.normalised(d_ports.read(inputs, count), count * d_ports.size());
        d_ready.assign(x, x + count * d_ports.size());
        d_given = 0;
        this->get_tags_in_window(d_tags, 0, 0, count);
        d_in_flight.take(d_tags);
        this->consume_each(static_cast<int>(count));
        d_ended = items_before_end(*this) == 0U;
        const std::lock_guard lock(d_mutex);
        d_ready = d_core.carry(std::move(d_ready), d_ended || d_next);
        if (d_next) {
            d_core = std::move(*d_next);
            d_next.reset();
        }
    }

    modulation d_sent;
    std::mutex d_mutex; //!< guards the next two
    channel_settings d_settings;
    std::optional<channel> d_next;
    channel d_core;
    sample_ports d_ports;
    std::vector<cfloat> d_ready;
    std::size_t d_given = 0;
    bool d_ended = false;
    std::vector<tag_t> d_tags;
    signal_scale d_scale;
    tags_in_flight d_in_flight;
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
