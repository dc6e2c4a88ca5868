// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/soliton_modulator.h>

#include <gnuradio/nfdm/carrier_modulator.h>

#include "blocks/packet_end.h"
#include "blocks/pending.h"
#include "blocks/sample_ports.h"
#include "channel/link_z.h"
#include "modulation/shaper.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

template <class Block>
class modulator_impl : public Block, virtual public gr::block, public grid_source
{
public:
    modulator_impl(const char* name, const modulation& sent, double link_z)
        : gr::block(name,
                    io_signature::make(1, 1, sizeof(std::uint8_t)),
                    sample_ports::signature(sent.polarisations())),
          d_sent(sent),
          d_shaper(shaper::of(sent, link_z)),
          d_ports(d_shaper->polarisations(), sample_ports::none),
          d_padded(d_shaper->bits())
    {
        set_relative_rate(d_shaper->samples(), d_shaper->bits());
        set_tag_propagation_policy(TPP_DONT);
        enlarge_buffers(*this);
    }

    const grid& source_grid() const override { return d_sent.grid(); }

    //! This implements the member of the blocks that have one.
    void set_link(const std::optional<link>& fiber) // NOLINT(modernize-use-override)
    {
        d_next.put(shaper::of(d_sent, link_z(d_sent, fiber)));
    }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_offset = 0;
            d_packet.close();
        }
        return true;
    }

    bool stop() override
    {
        if (const std::size_t left = std::exchange(d_left, 0);
            left > 0 && left < d_shaper->bits()) {
            d_logger->warn("the stream ended with {} trailing bits, short of the {} of a "
                           "pulse; they were not sent",
                           left,
                           d_shaper->bits());
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        // A packet may be shorter than a pulse, and its length tag is visible only once
        // its first bit has arrived.
        required[0] = static_cast<int>(d_waiting ? bits_at(nitems_read(0)) : 1);
        d_left = items_before_end(*this).value_or(0);
    }

    // A pulse's bits are consumed only when its last sample is output, so that the stream
    // cannot end within a pulse.
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* bits = static_cast<const std::uint8_t*>(input_items[0]);
        const auto capacity = static_cast<std::size_t>(noutput_items);
        std::size_t used = 0;
        std::size_t done = 0;
        const auto available = static_cast<std::size_t>(ninput_items[0]);
        get_tags_in_window(d_lengths, 0, 0, available, d_length_key);
        while (done < capacity) {
            const std::uint64_t position = nitems_read(0) + used;
            if (d_offset == 0) {
                if (d_packet.left(position) == 0U) {
                    d_packet.close();
                }
                d_packet.look(d_lengths, position, available - used);
                d_taken = bits_at(position);
                d_waiting = used < available && used + d_taken > available;
                if (used + d_taken > available) {
                    break;
                }
                std::fill(std::copy_n(bits + used, d_taken, d_padded.begin()),
                          d_padded.end(),
                          0);
                begin_pulse(d_padded.data(), position, nitems_written(0) + done);
            }
            const std::size_t count =
                std::min(d_shaper->samples() - d_offset, capacity - done);
            d_ports.write(d_pulse + d_offset * d_ports.size(), count, output_items, done);
            done += count;
            d_offset = (d_offset + count) % d_shaper->samples();
            used += d_offset == 0 ? d_taken : 0;
        }
        consume_each(static_cast<int>(used));
        return static_cast<int>(done);
    }

private:
    //! Returns the number of input bits for the pulse at this position. The last pulse of
    //! a packet may have fewer, and is padded with zeros.
    std::size_t bits_at(std::uint64_t position) const
    {
        return std::min<std::uint64_t>(
            d_shaper->bits(), d_packet.left(position).value_or(d_shaper->bits()));
    }

    void begin_pulse(const std::uint8_t* bits,
                     std::uint64_t first_bit,
                     std::uint64_t first_sample)
    {
        if (!d_warned && *std::max_element(bits, bits + d_shaper->bits()) > 1) {
            d_logger->warn("the input holds bytes other than 0 and 1, and only their "
                           "lowest bit is sent; unpack bytes to bits first");
            d_warned = true;
        }
        d_next.take_into(d_shaper);
        d_pulse = d_shaper->shape(bits);
        get_tags_in_range(d_tags, 0, first_bit, first_bit + d_taken);
        for (tag_t& tag : d_tags) {
            if (const auto left = d_packet.left(first_bit); left && packet_length(tag)) {
                tag.value = pmt::from_long(static_cast<long>(
                    ceil_div(*left, d_shaper->bits()) * d_shaper->samples()));
            }
            tag.offset = first_sample;
            d_ports.tag(*this, tag);
        }
    }

    modulation d_sent;
    std::unique_ptr<shaper> d_shaper;
    pending<std::unique_ptr<shaper>> d_next;
    sample_ports d_ports;
    std::vector<std::uint8_t> d_padded;
    packet_end d_packet;
    const pmt::pmt_t d_length_key = pmt::mp("packet_len");
    std::vector<tag_t> d_lengths;
    std::size_t d_taken = 0; //!< the input bits of the current pulse
    bool d_waiting = false;  //!< whether a pulse's remaining bits are awaited
    const cfloat* d_pulse = nullptr;
    std::size_t d_offset = 0;
    std::size_t d_left = 0; //!< the bits left on an input that has ended
    std::vector<tag_t> d_tags;
    bool d_warned = false;
};

} // namespace

soliton_modulator::sptr soliton_modulator::make(const alphabet& symbols)
{
    if (symbols.bits_per_pulse() == 0) {
        refuse("the alphabet has one symbol and no data on b, so it carries no bits to "
               "modulate");
    }
    return gnuradio::make_block_sptr<modulator_impl<soliton_modulator>>(
        "soliton_modulator", symbols, 0);
}

carrier_modulator::sptr carrier_modulator::make(const carriers& sent,
                                                const std::optional<nfdm::link>& link)
{
    return gnuradio::make_block_sptr<modulator_impl<carrier_modulator>>(
        "carrier_modulator", sent, link_z(sent, link));
}

} // namespace gr::nfdm
