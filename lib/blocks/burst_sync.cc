// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/burst_sync.h>

#include "blocks/block_support.h"
#include "blocks/burst_tags.h"
#include "blocks/in_flight.h"
#include "blocks/live_receiver.h"
#include "blocks/sample_ports.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>
#include <utility>

namespace gr::nfdm {
namespace {

class burst_sync_impl : public burst_sync, public item_holder
{
public:
    //! Makes the synchronizer for a frequency offset and a link.
    using maker = std::function<synchronizer(double, const std::optional<link>&)>;

    burst_sync_impl(maker make_core,
                    double frequency_offset,
                    const std::optional<link>& fiber,
                    const modulation& sent,
                    std::size_t burst_samples,
                    double rate_ratio,
                    int threads)
        : gr::block("burst_sync",
                    sample_ports::signature(sent.polarisations()),
                    sample_ports::signature(sent.polarisations())),
          d_make_core(std::move(make_core)),
          d_core(d_make_core(frequency_offset, fiber), sent.polarisations(), d_logger),
          d_offset(frequency_offset),
          d_link(fiber),
          d_ports(sent.polarisations(), sample_ports::to_read),
          d_most_held(6 * burst_samples * threads),
          d_carrier(sent, rate_ratio)
    {
        set_tag_propagation_policy(TPP_DONT);
        // The threads must not wait while a batch of bursts leaves.
        enlarge_buffers(*this, threads > 1 ? 4 : 1);
        message_port_register_out(d_port);
        accept_frequency_offsets(*this);
    }

    void set_frequency_offset(double frequency_offset) override
    {
        const std::lock_guard setting(d_setter_mutex);
        if (frequency_offset != d_offset) {
            replace(frequency_offset, d_link);
        }
    }

    void set_link(const std::optional<link>& fiber) override
    {
        const std::lock_guard setting(d_setter_mutex);
        replace(d_offset, fiber);
    }

    std::size_t most_held() const override { return d_most_held; }

    std::uint64_t bursts() const override { return d_bursts; }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_core.restart();
            d_carrier.restart();
            d_waiting.clear();
            d_given = 0;
            d_ended = false;
        }
        d_running = true;
        return true;
    }

    bool stop() override
    {
        d_running = false;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(
            required,
            !d_waiting.empty() || d_core.holding() || items_before_end(*this) ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_waiting.empty() && !d_ended) {
            feed(input_items, d_ports.available(ninput_items));
        }
        if (d_waiting.empty()) {
            return d_ended ? WORK_DONE : 0;
        }
        auto& [payload, tags] = d_waiting.front();
        const std::size_t samples = payload.size() / d_ports.size();
        const std::size_t count = std::min<std::size_t>(noutput_items, samples - d_given);
        d_ports.write(&payload[d_given * d_ports.size()], count, output_items);
        for (; !tags.empty() && tags.front().offset < d_given + count; tags.pop_front()) {
            tags.front().offset += nitems_written(0) - d_given;
            d_ports.tag(*this, tags.front());
        }
        d_given = (d_given + count) % samples;
        if (d_given == 0) {
            d_waiting.pop_front();
        }
        return static_cast<int>(count);
    }

private:
    void replace(double offset, const std::optional<link>& fiber)
    {
        d_core.successors.request(d_running ? items_in_flight(*this, 0) : 0,
                                  [&] { return d_make_core(offset, fiber); });
        d_offset = offset;
        d_link = fiber;
    }

    void feed(const gr_vector_const_void_star& inputs, std::size_t count)
    {
        get_tags_in_window(d_input_tags, 0, 0, count);
        d_carrier.take(d_input_tags);
        d_ended = items_before_end(*this) == count;
        for (packet& one : d_core.receive(d_ports.read(inputs, count), count, d_ended)) {
            take_burst(one.estimates);
        }
        consume_each(static_cast<int>(count));
        if (d_ended && d_core.cut_off()) {
            d_logger->warn("the stream ended within a burst, which was left out; it was "
                           "cut off, or the transmitter's pulses_per_burst is smaller");
        } else if (d_ended && d_bursts == 0) {
            d_logger->warn(
                "the stream ended without a burst; both ends need the same sample rate, "
                "alphabet, link, convention and frequency_offset. A recording with "
                "chirps needs a chirp_reader or --chirps");
        }
    }

    void take_burst(burst& found)
    {
        ++d_bursts;
        const pmt::pmt_t estimates = estimates_of(found);
        std::deque<tag_t> tags = d_carrier.of(found, estimates);
        d_waiting.emplace_back(std::move(found.payload), std::move(tags));
        message_port_pub(d_port, estimates);
        if (found.mirrored && found.diagnostics().empty() &&
            !std::exchange(d_warned_mirrored, true)) {
            d_logger->warn("the spectrum is mirrored (I and Q are swapped, or the "
                           "convention is the other one){}; this is corrected",
                           found.one_mirrored ? " in one channel" : "");
        }
    }

    maker d_make_core;
    live_receiver d_core;
    std::mutex d_setter_mutex;
    double d_offset;
    std::optional<link> d_link;
    std::atomic<bool> d_running{ false };
    sample_ports d_ports;
    std::size_t d_most_held; //!< The receiver holds at most six bursts for each thread.
    burst_tags d_carrier;
    //! The payloads that wait for the output, each with its tags.
    std::deque<std::pair<std::vector<cfloat>, std::deque<tag_t>>> d_waiting;
    std::size_t d_given = 0; //!< the samples of the first that have left
    bool d_ended = false;
    std::vector<tag_t> d_input_tags;
    const pmt::pmt_t d_port = pmt::mp("burst");
    std::atomic<std::uint64_t> d_bursts{ 0 };
    bool d_warned_mirrored = false;
};

} // namespace

burst_sync::sptr burst_sync::make(const modulation& symbols,
                                  std::int64_t pulses_per_burst,
                                  double frequency_offset,
                                  const std::optional<nfdm::link>& link,
                                  double rate_ratio,
                                  const std::optional<nfdm::model>& model,
                                  std::optional<double> max_frequency_error,
                                  const std::string& convention,
                                  int threads)
{
    const auto make_core = [=](double offset, const std::optional<nfdm::link>& fiber) {
        return synchronizer(symbols,
                            pulses_per_burst,
                            offset,
                            fiber,
                            rate_ratio,
                            model,
                            max_frequency_error,
                            convention,
                            threads);
    };
    return gnuradio::make_block_sptr<burst_sync_impl>(
        make_core,
        frequency_offset,
        link,
        symbols,
        burst_samples(symbols, pulses_per_burst),
        rate_ratio,
        threads);
}

} // namespace gr::nfdm
