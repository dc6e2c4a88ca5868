// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/sample_ports.h"
#include "blocks/signal_scale.h"

#include <deque>

namespace gr::nfdm {

//! A block whose output lags behind its input. It holds the tags until their samples come
//! out. Its core works in normalised units, and the output gets the input's scale again.
class lagging_block : virtual public gr::block
{
public:
    explicit lagging_block(std::size_t polarisations)
        : d_ports(polarisations, sample_ports::both)
    {
        set_tag_propagation_policy(TPP_DONT);
        enlarge_buffers(*this);
    }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            restart();
            d_waiting.clear();
            d_input_scale = d_output_scale = {};
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(required, starved() && !items_before_end(*this) ? 1 : 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::size_t each = d_ports.size();
        const std::size_t offered = d_input_scale.next_run(
            *this, std::min(d_ports.available(ninput_items), room()));
        d_input.resize(offered * each);
        scale_samples(d_ports.read(input_items, offered),
                      d_input.size(),
                      1 / d_input_scale.value(),
                      d_input.data());
        const std::size_t taken = write(d_input);
        get_tags_in_window(d_tags, 0, 0, taken);
        d_waiting.insert(d_waiting.end(), d_tags.begin(), d_tags.end());
        consume_each(static_cast<int>(taken));

        const bool ended = items_before_end(*this) == 0U;
        cfloat* out = d_ports.out_buffer(output_items);
        const std::size_t given = read(out, d_ports.limit(noutput_items), ended);
        for (std::size_t done = 0; done < given;) {
            const std::uint64_t first = nitems_written(0);
            for (; !d_waiting.empty() && d_waiting[0].offset <= first + done;
                 d_waiting.pop_front()) {
                d_output_scale.take(d_waiting[0]);
                d_ports.tag(*this, d_waiting[0]);
            }
            const std::size_t end =
                d_waiting.empty()
                    ? given
                    : std::min<std::size_t>(given, d_waiting[0].offset - first);
            cfloat* run = out + done * each;
            scale_samples(run, (end - done) * each, d_output_scale.value(), run);
            done = end;
        }
        d_ports.write(out, given, output_items);
        return ended && given == 0 && is_drained() ? WORK_DONE : static_cast<int>(given);
    }

private:
    virtual void restart() = 0;
    //! Whether read() needs more input to go on.
    virtual bool starved() const = 0;
    //! The most samples that write() is to be offered.
    virtual std::size_t room() const = 0;
    //! Returns how many of the samples it has taken. It may keep their memory.
    virtual std::size_t write(std::vector<cfloat>& x) = 0;
    //! Returns how many samples it has given.
    virtual std::size_t read(cfloat* out, std::size_t capacity, bool input_ended) = 0;
    virtual bool is_drained() const = 0;

    sample_ports d_ports;
    std::vector<cfloat> d_input;
    std::vector<tag_t> d_tags;
    std::deque<tag_t> d_waiting;
    signal_scale d_input_scale;
    signal_scale d_output_scale;
};

} // namespace gr::nfdm
