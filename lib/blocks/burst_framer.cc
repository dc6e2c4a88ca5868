// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/burst_framer.h>

#include "blocks/packet_end.h"
#include "blocks/pending.h"
#include "blocks/radio_tags.h"
#include "blocks/sample_ports.h"
#include "blocks/signal_scale.h"
#include "modem/framer.h"
#include "support/numbers.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>

namespace gr::nfdm {
namespace {

class burst_framer_impl : public burst_framer, public grid_source
{
public:
    burst_framer_impl(framer core)
        : gr::block("burst_framer",
                    sample_ports::signature(core.shared().sent().polarisations()),
                    sample_ports::signature(core.shared().sent().polarisations())),
          d_core(std::move(core)),
          d_first(d_core.shared()),
          d_ports(d_core.shared().sent().polarisations(), sample_ports::both),
          d_grid(d_core.shared().sent().grid()),
          d_watch_range(d_core.shared().parameters().peak.value_or(HUGE_VAL) <= 1),
          d_offset(d_core.shared().parameters().frequency_offset)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_core.samples(),
                          d_core.shared().raw_pulses() * d_grid.samples());
        enlarge_buffers(*this);
        accept_frequency_offsets(*this);
    }

    void set_frequency_offset(double frequency_offset) override
    {
        d_offset = require_range("frequency_offset",
                                 frequency_offset,
                                 -modem::most_offset,
                                 modem::most_offset);
    }

    void set_link(const std::optional<link>& fiber) override
    {
        const modem_settings& first = d_first.parameters();
        d_next.put(framer(d_first.sent(),
                          d_first.raw_pulses(),
                          first.peak,
                          d_offset,
                          fiber,
                          first.convention));
    }

    const grid& source_grid() const override { return d_grid; }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_core.restart();
            d_packet.close();
            d_last.reset();
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(required,
                              !d_core.needs_input() || items_before_end(*this) ||
                                      left_in_packet() == 0U
                                  ? 0
                                  : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        cfloat* out = d_ports.out_buffer(output_items);
        const bool ended = items_before_end(*this) == 0U;
        const std::size_t position = d_core.position();
        if (position == 0) {
            d_next.take_into(d_core);
            d_core.set_frequency_offset(d_offset);
        }
        const std::size_t count = available(d_ports.available(ninput_items));
        const bool completing = left_in_packet() == 0U;
        const auto [taken, given] = d_core.advance(d_ports.read(input_items, count),
                                                   count,
                                                   ended || completing,
                                                   out,
                                                   d_ports.limit(noutput_items));
        d_ports.write(out, given, output_items);
        if (given == 0) {
            return ended ? WORK_DONE : 0;
        }
        tag(position, taken, given);
        if (d_watch_range && std::any_of(out, out + given * d_ports.size(), [](cfloat x) {
                return std::max(std::abs(x.real()), std::abs(x.imag())) > 1.0001F;
            })) {
            d_logger->warn(
                "samples pass the range of +-1, so a radio will clip them; lower peak");
            d_watch_range = false;
        }
        consume_each(static_cast<int>(taken));
        if (d_core.position() == 0 && left_in_packet() == 0U) {
            d_packet.close();
            d_last.reset();
        }
        return static_cast<int>(given);
    }

private:
    std::optional<std::uint64_t> left_in_packet()
    {
        return !detail() ? std::nullopt
               : d_last  ? *d_last - nitems_read(0)
                         : d_packet.left(nitems_read(0));
    }

    //! Returns how many of the input samples belong to the current packet, and so come
    //! before the next one.
    std::size_t available(std::size_t count)
    {
        const std::uint64_t position = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, count);
        d_packet.look(d_tags, position, count);
        const std::size_t within = d_core.into_pulse();
        for (const tag_t& tag : d_tags) {
            const std::size_t place = tag.offset - position;
            if (place > 0 && packet_length(tag)) {
                count = std::min(count, place);
            }
            if (pmt::eq(tag.key, d_end_key) && !d_last && place < count) {
                d_last =
                    position +
                    ceil_div(within + place + 1, d_grid.samples()) * d_grid.samples() -
                    within;
            }
        }
        return std::min<std::uint64_t>(count, left_in_packet().value_or(count));
    }

    void mark(std::uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        d_ports.tag(*this, make_tag(offset, key, value));
    }

    void tag(std::size_t position, std::size_t taken, std::size_t given)
    {
        const std::uint64_t first = nitems_written(0);
        if (position == 0) {
            if (d_core.shared().scale() != 1) {
                d_ports.tag(*this, signal_scale::tag(first, d_core.shared().scale()));
            }
            mark(first, d_start_key, pmt::PMT_T);
            mark(
                first, d_length_key, pmt::from_long(static_cast<long>(d_core.samples())));
        }
        get_tags_in_window(d_tags, 0, 0, position == 0 ? 1 : taken);
        for (tag_t& tag : d_tags) {
            tag.offset += first - nitems_read(0);
            const bool leads =
                std::count(d_leading_keys.begin(), d_leading_keys.end(), tag.key) > 0 &&
                tag.offset == first && position <= d_core.lead();
            const bool replaced = pmt::eq(tag.key, d_start_key) ||
                                  pmt::eq(tag.key, d_end_key) ||
                                  pmt::eq(tag.key, d_length_key);
            if (const auto time = pmt::eq(tag.key, d_leading_keys[0])
                                      ? radio_time::of(tag.value)
                                      : std::nullopt) {
                tag.value = time->tuple();
            }
            if (!replaced && leads == (position == 0)) {
                d_ports.tag(*this, tag);
            }
        }
        if (d_core.position() == 0) {
            mark(first + given - 1, d_end_key, pmt::PMT_T);
        }
    }

    framer d_core;
    const modem d_first; //!< has the settings that never change
    pending<framer> d_next;
    sample_ports d_ports;
    grid d_grid;
    packet_end d_packet;
    //! The input offset at the end of the pulse that has the tag "tx_eob".
    std::optional<std::uint64_t> d_last;
    bool d_watch_range;
    std::atomic<double> d_offset;
    std::vector<tag_t> d_tags;
    const pmt::pmt_t d_start_key = pmt::mp("tx_sob");
    const pmt::pmt_t d_end_key = pmt::mp("tx_eob");
    const pmt::pmt_t d_length_key = pmt::mp("packet_len");
    const std::array<pmt::pmt_t, 3> d_leading_keys{ pmt::mp("tx_time"),
                                                    pmt::mp("tx_freq"),
                                                    pmt::mp("tx_command") };
};

} // namespace

burst_framer::sptr burst_framer::make(const modulation& symbols,
                                      std::int64_t pulses_per_burst,
                                      std::optional<double> peak,
                                      double frequency_offset,
                                      const std::optional<nfdm::link>& link,
                                      const std::string& convention)
{
    return gnuradio::make_block_sptr<burst_framer_impl>(
        framer(symbols, pulses_per_burst, peak, frequency_offset, link, convention));
}

} // namespace gr::nfdm
