// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/burst_sync.h>

#include "blocks/batch_timer.h"
#include "blocks/block_support.h"
#include "blocks/burst_tags.h"
#include "blocks/sample_ports.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>
#include <utility>

namespace gr::nfdm {
namespace {

class burst_sync_impl : public burst_sync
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
          d_ports(polarisations, sample_ports::to_read),
          d_burst_samples(burst_samples),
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
        synchronizer next = d_make_core(frequency_offset);
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    std::uint64_t bursts() const override { return d_bursts; }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_core.restart();
            d_first_sample = 0;
            d_carrier = {};
            d_burst = nullptr;
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(
            required,
            d_burst != nullptr || d_batch.running() || items_before_end(*this) ? 0 : 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (const std::lock_guard lock(d_mutex);
            d_next && d_burst == nullptr && !d_batch.running()) {
            d_core = std::move(*d_next);
            d_next.reset();
            d_first_sample = nitems_read(0);
        }
        const std::size_t offered = d_ports.available(ninput_items);
        if (offered == 0 && d_burst == nullptr) {
            d_batch.pause();
        }
        const std::size_t taken =
            d_core.write(d_ports.read(input_items, offered), offered);
        get_tags_in_window(d_input_tags, 0, 0, taken);
        d_carrier.take(d_input_tags);
        consume_each(static_cast<int>(taken));
        const bool ended = items_before_end(*this) == 0U;
        if (ended) {
            d_core.finish();
        }
        if (d_burst == nullptr) {
            take_burst();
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
        if (d_given == payload_samples()) {
            take_burst();
        }
        return static_cast<int>(count);
    }

private:
    std::size_t payload_samples() const
    {
        return d_burst->payload.size() / d_ports.size();
    }

    void take_burst()
    {
        // No burst is held back for a synchronizer that is about to be replaced.
        std::unique_lock lock(d_mutex);
        const bool patient = d_batch.may_hold() && !d_next;
        lock.unlock();
        d_burst = patient ? d_core.next_in_batch() : d_core.next();
        d_batch.update(d_core.holding());
        d_given = 0;
        log_warning(d_logger, d_core.take_diagnostic());
        if (d_burst == nullptr) {
            return;
        }
        ++d_bursts;
        const double start = d_burst->start + static_cast<double>(d_first_sample);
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
    std::uint64_t d_first_sample = 0; //!< where that synchronizer took over
    std::mutex d_mutex;
    std::optional<synchronizer> d_next;
    sample_ports d_ports;
    std::size_t d_burst_samples;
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
