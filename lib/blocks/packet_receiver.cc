// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/packet_receiver.h>

#include "blocks/batch_timer.h"
#include "blocks/burst_tags.h"
#include "blocks/modem_ports.h"
#include "blocks/reporting_sink.h"

#include <mutex>
#include <utility>

namespace gr::nfdm {
namespace {

void put_launch_error(pmt::pmt_t& dictionary, std::optional<double> db)
{
    if (db) {
        put(dictionary, "launch_error_db", pmt::from_double(*db));
    }
}

class packet_receiver_impl : public packet_receiver
{
public:
    packet_receiver_impl(const modem& shared, const receiver_settings& settings)
        : gr::block(
              "packet_receiver", modem_signature(shared), io_signature::make(0, 0, 0)),
          d_modem(shared),
          d_settings(settings),
          d_core(shared, settings),
          d_inputs(*this),
          d_ports(shared.sent().polarisations(), sample_ports::to_read),
          d_real(shared.parameters().real)
    {
        message_port_register_out(d_packet_port);
        message_port_register_out(d_status_port);
        accept_frequency_offsets(*this);
    }

    void set_modem(const modem& shared) override
    {
        const std::lock_guard setting(d_setter_mutex);
        replace(shared);
    }

    void set_frequency_offset(double frequency_offset) override
    {
        const std::lock_guard setting(d_setter_mutex);
        replace(d_modem.with_frequency_offset(frequency_offset));
    }

    receiver_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_status;
    }

    bool start() override
    {
        if (d_inputs.start()) {
            receive(nullptr, 0, true);
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool ready =
            d_inputs.news(0).first > 0 && d_inputs.news(last_port()).first > 0;
        d_inputs.require(ready || d_batch.running() || has_ended(), required);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const std::size_t held = d_inputs.held(0);
        const std::size_t count = d_ports.available(ninput_items) - held;
        if (count == 0) {
            d_batch.pause();
        }
        if (d_real) {
            const auto* values = static_cast<const float*>(input_items[0]) + held;
            d_converted.assign(values, values + count);
        }
        receive(d_real ? d_converted.data()
                       : d_ports.read(input_items, held + count) + held * d_ports.size(),
                count,
                false);
        for (int port = 0; port <= last_port(); ++port) {
            d_inputs.consume(port, count);
        }
        const bool ended = has_ended();
        if (ended) {
            receive(nullptr, 0, true);
        }
        if (ended || d_inputs.report_is_due() || std::exchange(d_unreported, false)) {
            publish_status();
        }
        if (ended) {
            await_delivery(*this, d_packet_port);
            await_delivery(*this, d_status_port);
        }
        return ended ? WORK_DONE : 1;
    }

private:
    int last_port() const { return static_cast<int>(d_ports.size()) - 1; }
    bool has_ended() const
    {
        return d_inputs.is_spent(0) || d_inputs.is_spent(last_port());
    }

    //! The new receiver is set up on the caller's thread, so that the stream goes on
    //! meanwhile.
    void replace(const modem& shared)
    {
        require_same_ports(d_modem, shared);
        modem_receiver next(shared, d_settings);
        d_modem = shared;
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    void receive(const cfloat* x, std::size_t count, bool last)
    {
        // Bursts that are held back are decoded before the receiver is replaced.
        bool flush = last || !d_batch.may_hold();
        if (const std::lock_guard lock(d_mutex); d_next && d_batch.running()) {
            flush = true;
        } else if (d_next) {
            d_next->count_on_from(d_core);
            d_core = std::move(*d_next);
            d_next.reset();
            d_first_sample = d_status.samples;
        }
        std::vector<packet> packets;
        try {
            packets = flush ? d_core.process(x, count, last)
                            : d_core.process_in_batches(x, count);
        } catch (const std::exception& error) {
            d_logger->error("a burst was lost: {}", error.what());
        }
        d_batch.update(d_core.holding());
        const receiver_status now = d_core.status();
        {
            const std::lock_guard lock(d_mutex);
            // A stream of bursts may pause for long, so a packet is reported at once.
            d_unreported =
                d_unreported || now.good != d_status.good || now.lost != d_status.lost;
            d_status = now;
        }
        for (packet& one : packets) {
            one.estimates.start += static_cast<double>(d_first_sample);
            pmt::pmt_t metadata = estimates_of(one.estimates);
            put(metadata, "number", pmt::from_long(one.number));
            put(metadata, "evm_percent", pmt::from_double(one.evm_percent));
            put_launch_error(metadata, one.launch_error_db);
            message_port_pub(
                d_packet_port,
                pmt::cons(metadata, pmt::init_u8vector(one.data.size(), one.data)));
        }
        for (const diagnostic& warning : d_core.take_diagnostics()) {
            log_warning(d_logger, warning);
        }
    }

    void publish_status()
    {
        const receiver_status now = status();
        pmt::pmt_t report = pmt::make_dict();
        put(report, "locked", pmt::from_bool(now.locked));
        put(report, "good", pmt::from_uint64(now.good));
        put(report, "lost", pmt::from_uint64(now.lost));
        put(report, "bytes", pmt::from_uint64(now.bytes));
        put(report, "samples", pmt::from_uint64(now.samples));
        put(report, "snr_db", pmt::from_double(now.snr_db));
        put(report, "evm_percent", pmt::from_double(now.evm_percent));
        put(report, "frequency_error", pmt::from_double(now.frequency_error));
        put_launch_error(report, now.launch_error_db);
        message_port_pub(d_status_port, report);
    }

    std::mutex d_setter_mutex;
    modem d_modem;
    const receiver_settings d_settings;
    modem_receiver d_core;
    reporting_sink d_inputs;
    sample_ports d_ports;
    batch_timer d_batch;
    bool d_real;
    std::vector<cfloat> d_converted;
    mutable std::mutex d_mutex; //!< guards the next two
    std::optional<modem_receiver> d_next;
    receiver_status d_status;
    std::uint64_t d_first_sample = 0; //!< where the modem last changed
    bool d_unreported = false;
    const pmt::pmt_t d_packet_port = pmt::mp("out");
    const pmt::pmt_t d_status_port = pmt::mp("status");
};

} // namespace

packet_receiver::sptr packet_receiver::make(const modem& shared,
                                            double rate_ratio,
                                            double max_frequency_error,
                                            int threads,
                                            const std::optional<nfdm::model>& model)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(
        shared, receiver_settings{ rate_ratio, max_frequency_error, threads, model });
}

} // namespace gr::nfdm
