// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/packet_receiver.h>

#include "blocks/burst_tags.h"
#include "blocks/live_receiver.h"
#include "blocks/modem_ports.h"
#include "blocks/radio_tags.h"
#include "blocks/reporting_sink.h"
#include "blocks/unread_output.h"
#include "modulation/scheme.h"

#include <gnuradio/buffer_reader.h>
#include <gnuradio/nfdm/packet_transmitter.h>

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

//! What follows from the modem, at the receiver's sample rate.
struct stated {
    std::optional<double> sample_rate;
    double bits_per_sample, occupied_band, papr_db;
    double ebn0_over_snr_db;
};

class packet_receiver_impl : public packet_receiver
{
public:
    packet_receiver_impl(const modem& shared, const receiver_settings& settings)
        : gr::block("packet_receiver",
                    modem_signature(shared),
                    io_signature::make(0,
                                       shared.sent().scheme().outputs.points > 0 ? 1 : 2,
                                       sizeof(cfloat))),
          d_modem(shared),
          d_settings(settings),
          d_reads_rate(settings.rate_ratio == 1 && !settings.sample_rate),
          d_core(
              modem_receiver(shared, settings), shared.sent().polarisations(), d_logger),
          d_inputs(*this),
          d_ports(shared.sent().polarisations(), sample_ports::to_read),
          d_real(shared.parameters().real)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_packet_port);
        message_port_register_out(d_status_port);
        accept_frequency_offsets(*this);
        state_figures();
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
        // After a restart the stream goes on, so that missing numbers count.
        d_inputs.start();
        receive(d_rescued.data(), d_rescued.size() / d_ports.size(), false);
        d_rescued.clear();
        d_has_run = true;
        return true;
    }

    //! GNU Radio calls this on unlock(), after its threads have stopped and before it
    //! empties the buffers. The samples that wait there are taken now, but for those that
    //! a transmitter sends again.
    bool check_topology(int /*ninputs*/, int noutputs) override
    {
        if (const std::lock_guard setting(d_setter_mutex);
            noutputs > 0 && !std::exchange(d_settings.previews, true)) {
            d_core.successors.request(
                0, [&] { return modem_receiver(d_modem, d_settings); });
            d_core.receive(nullptr, 0, false);
        }
        if (!std::exchange(d_has_run, false) || !detail() || d_ended) {
            return true;
        }
        std::size_t count = SIZE_MAX;
        gr_vector_const_void_star inputs;
        for (int port = 0; port <= d_inputs.last_port(); ++port) {
            count = std::min(count, d_inputs.news(port).first);
            inputs.push_back(detail()->input(port)->read_pointer());
        }
        if (const auto sender =
                std::dynamic_pointer_cast<packet_transmitter>(writer_of(*this, 0));
            sender && sender->detail()) {
            count -= std::min(count, unread_output::of(*sender).count);
        }
        for (std::size_t done = 0; done < count;) {
            const std::size_t size = d_ports.limit(count - done);
            const cfloat* x = samples_of(inputs, d_inputs.held(0) + done, size);
            d_rescued.insert(d_rescued.end(), x, x + size * d_ports.size());
            done += size;
        }
        return true;
    }

    bool stop() override
    {
        d_inputs.stop();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        d_inputs.require(d_inputs.all_have_news() || d_core.holding() ||
                             d_inputs.any_is_spent(),
                         required);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::size_t held = d_inputs.held(0);
        const std::size_t count = d_ports.available(ninput_items) - held;

        get_tags_in_window(d_tags, 0, held, held + count);
        d_radio.take(d_tags, d_core.successors.position() - nitems_read(0) - held);
        if (d_reads_rate && d_radio.sample_rate() != d_tagged_rate) {
            follow_rate(d_tagged_rate = d_radio.sample_rate());
        }
        receive(samples_of(input_items, held, count), count, false);
        for (int port = 0; port <= d_inputs.last_port(); ++port) {
            d_inputs.consume(port, count);
        }
        const bool ended = d_ended = d_inputs.any_is_spent();
        if (ended) {
            receive(nullptr, 0, true);
        }
        show(noutput_items, output_items);
        if (ended || d_inputs.report_is_due() || std::exchange(d_unreported, false)) {
            publish_status();
        }
        if (ended) {
            await_delivery(*this, d_packet_port);
            await_delivery(*this, d_status_port);
        }
        return ended ? WORK_DONE : output_items.empty() ? 1 : WORK_CALLED_PRODUCE;
    }

private:
    //! Returns interleaved complex samples, from item `first` of the inputs on.
    const cfloat*
    samples_of(gr_vector_const_void_star inputs, std::size_t first, std::size_t count)
    {
        if (d_real) {
            const auto* values = static_cast<const float*>(inputs[0]) + first;
            d_converted.assign(values, values + count);
            return d_converted.data();
        }
        for (const void*& input : inputs) {
            input = static_cast<const cfloat*>(input) + first;
        }
        return d_ports.read(inputs, count);
    }

    //! Gives the displays as many whole previews as their buffers take, and drops the
    //! rest.
    void show(std::size_t room, const gr_vector_void_star& outputs)
    {
        std::array<std::size_t, 2> given{};
        for (const frame_preview& frame : std::exchange(d_core.previews, {})) {
            const detection& all = frame.pulses;
            const std::array fields{ all.points.cols() > 0 ? &all.points
                                                           : &all.eigenvalues,
                                     &all.b };
            const std::size_t rows =
                std::min(all.fit.size(),
                         (room - std::max(given[0], given[1])) /
                             std::max(fields[0]->cols(), fields[1]->cols()));
            for (unsigned port = 0; rows > 0 && port < outputs.size(); ++port) {
                add_item_tag(port,
                             make_tag(nitems_written(port) + given.at(port),
                                      pmt::mp("noise_variance"),
                                      pmt::from_double(frame.noise_variance)));
                std::copy_n(fields.at(port)->data(),
                            rows * fields.at(port)->cols(),
                            static_cast<cfloat*>(outputs[port]) + given.at(port));
                given.at(port) += rows * fields.at(port)->cols();
            }
        }
        for (unsigned port = 0; port < outputs.size(); ++port) {
            produce(static_cast<int>(port), static_cast<int>(given.at(port)));
        }
    }

    void replace(const modem& shared)
    {
        require_same_ports(d_modem, shared);
        if (shared.to_json() != d_modem.to_json()) {
            d_core.successors.request(d_inputs.in_flight(0),
                                      [&] { return modem_receiver(shared, d_settings); });
            d_modem = shared;
            state_figures();
        }
    }

    void follow_rate(std::optional<double> rate)
    try {
        const std::lock_guard setting(d_setter_mutex);
        if (d_modem.parameters().sample_rate &&
            rate != d_settings.sample_rate.value_or(d_modem.sample_rate().value())) {
            receiver_settings tagged = d_settings;
            tagged.sample_rate = rate;
            d_core.successors.request(0, [&] { return modem_receiver(d_modem, tagged); });
            d_settings = tagged;
            state_figures();
        }
    } catch (const std::exception& error) {
        d_logger->error("the tag rx_rate was ignored: {}", error.what());
    }

    void state_figures()
    {
        const auto sent = d_modem.sample_rate();
        const double ratio = sent && d_settings.sample_rate
                                 ? *d_settings.sample_rate / *sent
                                 : d_settings.rate_ratio;
        const stated now{ sent ? std::optional(*sent * ratio) : std::nullopt,
                          d_modem.bits_per_sample() / ratio,
                          d_modem.occupied_band() / ratio,
                          d_modem.papr_db(),
                          d_modem.ebn0_db(0) };
        const std::lock_guard lock(d_mutex);
        d_stated = now;
    }

    stated figures() const
    {
        const std::lock_guard lock(d_mutex);
        return d_stated;
    }

    void receive(const cfloat* x, std::size_t count, bool last)
    {
        const std::vector<packet> packets = d_core.receive(x, count, last);
        receiver_status now = d_core.status();
        now.samples = d_core.successors.position();
        {
            const std::lock_guard lock(d_mutex);
            // A stream of bursts may pause for long, so a packet is reported at once.
            d_unreported =
                d_unreported || now.good != d_status.good || now.lost != d_status.lost;
            d_status = now;
        }
        for (const packet& one : packets) {
            pmt::pmt_t metadata = estimates_of(one.estimates);
            put(metadata, "number", pmt::from_long(one.number));
            put(metadata, "evm_percent", pmt::from_double(one.evm_percent));
            put(metadata,
                "ebn0_db",
                pmt::from_double(one.snr_db + figures().ebn0_over_snr_db));
            put_launch_error(metadata, one.launch_error_db);
            d_radio.describe(one.estimates.start, figures().sample_rate, metadata);
            message_port_pub(
                d_packet_port,
                pmt::cons(metadata, pmt::init_u8vector(one.data.size(), one.data)));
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
        const stated fixed = figures();
        put(report, "ebn0_db", pmt::from_double(now.snr_db + fixed.ebn0_over_snr_db));
        put(report, "bits_per_sample", pmt::from_double(fixed.bits_per_sample));
        put(report, "occupied_band", pmt::from_double(fixed.occupied_band));
        put(report, "papr_db", pmt::from_double(fixed.papr_db));
        message_port_pub(d_status_port, report);
    }

    std::mutex d_setter_mutex;
    modem d_modem;
    receiver_settings d_settings;
    const bool d_reads_rate;
    std::optional<double> d_tagged_rate;
    radio_tags d_radio;
    std::vector<tag_t> d_tags;
    live_receiver d_core;
    reporting_sink d_inputs;
    sample_ports d_ports;
    bool d_real;
    std::vector<cfloat> d_converted;
    mutable std::mutex d_mutex; //!< guards the next two
    stated d_stated{};
    receiver_status d_status;
    std::vector<cfloat> d_rescued;
    bool d_has_run = false;
    bool d_ended = false;
    bool d_unreported = false;
    const pmt::pmt_t d_packet_port = pmt::mp("out");
    const pmt::pmt_t d_status_port = pmt::mp("status");
};

} // namespace

packet_receiver::sptr packet_receiver::make(const modem& shared,
                                            double rate_ratio,
                                            double max_frequency_error,
                                            int threads,
                                            const std::optional<nfdm::model>& model,
                                            std::optional<double> sample_rate)
{
    receiver_settings settings{ rate_ratio, max_frequency_error, threads, model };
    settings.sample_rate = sample_rate;
    return gnuradio::make_block_sptr<packet_receiver_impl>(shared, settings);
}

} // namespace gr::nfdm
