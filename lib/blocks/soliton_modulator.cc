// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/soliton_modulator.h>

#include "blocks/block_support.h"
#include "signal/pulse_shaper.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::nfdm {
namespace {

class soliton_modulator_impl : public soliton_modulator
{
public:
    explicit soliton_modulator_impl(const alphabet& symbols)
        : gr::block("soliton_modulator",
                    io_signature::make(1, 1, sizeof(std::uint8_t)),
                    io_signature::make(1, 1, sizeof(cfloat))),
          d_shaper(symbols)
    {
        set_relative_rate(d_shaper.samples(), d_shaper.bits());
        set_tag_propagation_policy(TPP_DONT);
        enlarge_buffers(*this);
    }

    bool start() override
    {
        d_offset = starts_afresh(*this) ? 0 : d_offset;
        return true;
    }

    bool stop() override
    {
        if (const std::size_t left = std::exchange(d_left, 0);
            left > 0 && left < d_shaper.bits()) {
            d_logger->warn("the stream ended with {} trailing bits, short of the {} of a "
                           "pulse; they were not sent",
                           left,
                           d_shaper.bits());
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(d_shaper.bits());
        d_left = items_before_end(*this).value_or(0);
    }

    // A pulse's bits are consumed with its last sample, so the stream cannot end within
    // it.
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* bits = static_cast<const std::uint8_t*>(input_items[0]);
        const auto room = static_cast<std::size_t>(noutput_items);
        std::size_t used = 0;
        std::size_t done = 0;
        while (done < room &&
               used + d_shaper.bits() <= static_cast<std::size_t>(ninput_items[0])) {
            if (d_offset == 0) {
                begin_pulse(bits + used, nitems_read(0) + used, nitems_written(0) + done);
            }
            const std::size_t count =
                std::min(d_shaper.samples() - d_offset, room - done);
            std::copy_n(
                d_pulse + d_offset, count, static_cast<cfloat*>(output_items[0]) + done);
            done += count;
            d_offset = (d_offset + count) % d_shaper.samples();
            used += d_offset == 0 ? d_shaper.bits() : 0;
        }
        consume_each(static_cast<int>(used));
        return static_cast<int>(done);
    }

private:
    void begin_pulse(const std::uint8_t* bits,
                     std::uint64_t first_bit,
                     std::uint64_t first_sample)
    {
        if (!d_warned && *std::max_element(bits, bits + d_shaper.bits()) > 1) {
            d_logger->warn("the input holds bytes other than 0 and 1, and only their "
                           "lowest bit is sent; unpack bytes to bits first");
            d_warned = true;
        }
        d_pulse = d_shaper.shape(bits);
        get_tags_in_range(d_tags, 0, first_bit, first_bit + d_shaper.bits());
        for (tag_t& tag : d_tags) {
            tag.offset = first_sample;
            add_item_tag(0, tag);
        }
    }

    pulse_shaper d_shaper;
    const cfloat* d_pulse = nullptr;
    std::size_t d_offset = 0;
    std::size_t d_left = 0; //!< of an input that has ended
    std::vector<tag_t> d_tags;
    bool d_warned = false;
};

} // namespace

soliton_modulator::sptr soliton_modulator::make(const alphabet& symbols)
{
    if (symbols.bits_per_pulse() == 0) {
        refuse(
            "the alphabet has one symbol and no psk, so it carries no bits to modulate");
    }
    return gnuradio::make_block_sptr<soliton_modulator_impl>(symbols);
}

} // namespace gr::nfdm
