// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/burst_sync.h>

#include "blocks/batch_timer.h"
#include "blocks/block_support.h"
#include "blocks/burst_tags.h"
#include "blocks/handover.h"
#include "blocks/in_flight.h"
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
    //! \param make_core makes the synchronizer for a frequency offset
    burst_sync_impl(std::function<synchronizer(double)> make_core,
                    double frequency_offset,
                    std::size_t burst_samples,
                    double rate_ratio,
                    std::size_t polarisations,
                    int threads)
        : gr::block("burst_sync",
                    sample_ports::signature(polarisations),
                    sample_ports::signature(polarisations)),
          d_make_core(std::move(make_core)),
          d_core(d_make_core(frequency_offset)),
          d_handover(polarisations),
          d_offset(frequency_offset),
          d_ports(polarisations, sample_ports::to_read),
          d_burst_samples(burst_samples),
          d_threads(threads),
          d_rate_ratio(rate_ratio)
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
            d_handover.request(d_running ? items_in_flight(*this, 0) : 0,
                               [&] { return d_make_core(frequency_offset); });
            d_offset = frequency_offset;
        }
    }

    //! The synchronizer's buffer holds this many bursts for each thread, at the most.
    std::size_t most_held() const override { return 6 * d_threads * d_burst_samples; }

    std::uint64_t bursts() const override { return d_bursts; }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_core.restart();
            d_handover.restart();
            d_first_sample = d_settled = 0;
            d_carrier = {};
            d_burst = nullptr;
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
        sample_ports::require(required,
                              d_burst != nullptr || d_batch.running() ||
                                      d_handover.unread().second > 0 ||
                                      items_before_end(*this)
                                  ? 0
                                  : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_burst == nullptr) {
            hand_over(d_settled);
        }
        const bool ended = feed(input_items, d_ports.available(ninput_items));
        if (ended) {
            d_core.finish();
        }
        if (d_burst == nullptr) {
            take_burst();
        }
        if (d_burst == nullptr && !d_batch.running() &&
            hand_over(ended ? UINT64_MAX : surely_settled())) {
            return 0;
        }
        if (d_burst == nullptr) {
            if (ended && d_core.cut_off()) {
                d_logger->warn(
                    "the stream ended within a burst, which was left out; it was cut "
                    "off, or the transmitter's pulses_per_burst is smaller");
            } else if (ended && d_bursts == 0) {
                d_logger->warn(
                    "the stream ended without a burst; both ends need the "
                    "same sample rate, alphabet, link, convention and frequency_offset");
            }
            return ended ? WORK_DONE : 0;
        }

        const std::size_t count =
            std::min<std::size_t>(noutput_items, payload_samples() - d_given);
        d_ports.write(&d_burst->payload[d_given * d_ports.size()], count, output_items);
        for (; !d_tags.empty() && d_tags.front().offset < d_given + count;
             d_tags.pop_front()) {
            d_tags.front().offset += nitems_written(0) - d_given;
            d_ports.tag(*this, d_tags.front());
        }
        d_given += count;
        if (d_given == payload_samples() && hand_over(d_settled)) {
            d_burst = nullptr;
        } else if (d_given == payload_samples()) {
            take_burst();
        }
        return static_cast<int>(count);
    }

private:
    std::size_t payload_samples() const
    {
        return d_burst->payload.size() / d_ports.size();
    }

    //! Gives the synchronizer the samples that were kept for it, or else new ones.
    //! Returns whether it has had the last.
    bool feed(const gr_vector_const_void_star& inputs, std::size_t offered)
    {
        if (const auto [kept, size] = d_handover.unread(); size > 0) {
            d_handover.advance(d_core.write(kept, size));
        } else {
            if (offered == 0 && d_burst == nullptr) {
                d_batch.pause();
            }
            const cfloat* x = d_ports.read(inputs, offered);
            const std::size_t taken = d_core.write(x, offered);
            d_handover.record(x, taken);
            get_tags_in_window(d_input_tags, 0, 0, taken);
            d_carrier.take(d_input_tags);
            consume_each(static_cast<int>(taken));
        }
        return d_handover.unread().second == 0 && items_before_end(*this) == 0U;
    }

    //! A synchronizer that has no burst to give has dealt with all that start before this
    //! sample. It needs less than three bursts' worth of input for one.
    std::uint64_t surely_settled() const
    {
        const auto lag = static_cast<std::uint64_t>(3 * d_rate_ratio *
                                                    static_cast<double>(d_burst_samples));
        return d_handover.position() - std::min(d_handover.position(), lag);
    }

    bool hand_over(std::uint64_t settled)
    {
        const bool due = d_handover.is_due(settled);
        if (due) {
            d_core = d_handover.take();
            d_first_sample = d_handover.position();
        }
        return due;
    }

    void take_burst()
    {
        d_burst = d_batch.may_hold() ? d_core.next_in_batch() : d_core.next();
        d_batch.update(d_core.holding());
        d_given = 0;
        log_warning(d_logger, d_core.take_diagnostic());
        if (d_burst == nullptr) {
            return;
        }
        ++d_bursts;
        const double start = d_burst->start + static_cast<double>(d_first_sample);
        // The next burst may begin a little before this one's nominal end.
        d_settled = std::llround(std::max(
            start + d_rate_ratio * (0.99 * static_cast<double>(d_burst_samples) - 1024),
            0.0));
        d_handover.release(d_settled);
        pmt::pmt_t estimates = estimates_of(*d_burst);
        if (d_first_sample > 0) {
            put(estimates, "start", pmt::from_double(start));
        }
        d_tags = d_carrier.of(*d_burst,
                              start,
                              estimates,
                              d_burst_samples - payload_samples(),
                              d_rate_ratio);
        for (const diagnostic& warning : d_warnings.fresh_diagnostics(*d_burst)) {
            log_warning(d_logger, warning);
        }
        message_port_pub(d_port, estimates);
        if (d_burst->clipped && !std::exchange(d_warned_clipped, true)) {
            d_logger->warn("the signal is clipped; lower the gain at either end");
        }
        if (d_burst->mirrored && d_burst->diagnostics().empty() &&
            !std::exchange(d_warned_mirrored, true)) {
            d_logger->warn("the spectrum is mirrored (I and Q are swapped, or the "
                           "convention is the other one){}; this is corrected",
                           d_burst->one_mirrored ? " in one channel" : "");
        }
    }

    std::function<synchronizer(double)> d_make_core;
    synchronizer d_core;
    handover<synchronizer> d_handover;
    std::uint64_t d_first_sample = 0; //!< where that synchronizer took over
    std::uint64_t d_settled = 0;      //!< near the end of the last burst
    std::mutex d_setter_mutex;
    double d_offset;
    std::atomic<bool> d_running{ false };
    sample_ports d_ports;
    std::size_t d_burst_samples;
    std::size_t d_threads;
    double d_rate_ratio;
    burst_warnings d_warnings;
    burst_tags d_carrier;
    batch_timer d_batch;
    const burst* d_burst = nullptr; //!< the burst that is being output
    std::size_t d_given = 0;
    std::deque<tag_t> d_tags;
    std::vector<tag_t> d_input_tags;
    const pmt::pmt_t d_port = pmt::mp("burst");
    std::atomic<std::uint64_t> d_bursts{ 0 };
    bool d_warned_clipped = false;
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
    const auto make_core = [=](double offset) {
        return synchronizer(symbols,
                            pulses_per_burst,
                            offset,
                            link,
                            rate_ratio,
                            model,
                            max_frequency_error,
                            convention,
                            threads);
    };
    return gnuradio::make_block_sptr<burst_sync_impl>(
        make_core,
        frequency_offset,
        burst_samples(symbols, pulses_per_burst, model && !link ? model->link() : link),
        rate_ratio,
        symbols.polarisations(),
        threads);
}

} // namespace gr::nfdm
