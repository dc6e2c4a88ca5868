// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/packet_transmitter.h>

#include "blocks/modem_ports.h"
#include "blocks/signal_scale.h"
#include "blocks/sink_pacing.h"
#include "blocks/unread_output.h"
#include "modem/packet_counter.h"
#include "modem/upconvert.h"
#include "support/numbers.h"
#include "support/text.h"

#include <atomic>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::nfdm {
namespace {

//! The waiting packets may take this much memory. It holds 150 000 of 1500 bytes.
constexpr std::size_t most_waiting_bytes = std::size_t{ 1 } << 28U;
//! Each packet counts as this much longer, for its bookkeeping and its tags.
constexpr std::size_t packet_overhead = 256;
//! A receiver counts a gap in the numbers as lost packets. Across the wrap of the
//! numbers, it does so for gaps up to this size, even if it also misses a few bursts.
constexpr std::uint64_t most_skipped_numbers = packet_counter::longest_wrap / 4;
//! Pulses that would not fit a converter's range get this peak, which leaves room for
//! rare patterns.
constexpr double usual_peak = 0.7;

//! A PDU, without the metadata that do not become tags.
struct waiting_packet {
    std::vector<std::uint8_t> data;
    std::vector<tag_t> tags;
    std::optional<radio_time> time{};
    host_time arrival = std::chrono::steady_clock::now();
};

//! A USRP samples at least this fast, which bounds a burst's duration if the modem has no
//! rate.
constexpr double slowest_radio = 195e3;

//! Returns the samples in the default buffer of a sink that sends only whole ones, or
//! else 1.
std::size_t buffer_of(const std::string& sink)
{
    const std::map<std::string, std::size_t> known{
        { "any", 1 },         { "uhd", 1 },       { "soapy", 1 },
        { "hackrf", 131072 }, { "pluto", 32768 }, { "udp", 184 }
    };
    if (known.count(sink) == 0) {
        refuse("sink is {}, but must be one of any, uhd, soapy, hackrf, pluto and udp",
               quote(sink));
    }
    return known.at(sink);
}

//! Keeps a burst for a converter within +-1, and returns the factor by which it has
//! scaled it.
double fit_to_converter(const modem& shared, std::vector<cfloat>& burst)
{
    const modem_settings& settings = shared.parameters();
    if (settings.link || settings.peak > 1.0) {
        return 1;
    }
    const double peak = shared.sent().peak_amplitude();
    return fit_within_unity(burst, !settings.peak && peak > 1 ? usual_peak / peak : 1);
}

class packet_transmitter_impl : public packet_transmitter
{
public:
    packet_transmitter_impl(const modem& shared, std::size_t pad_to, bool with_length)
        : gr::block(
              "packet_transmitter", io_signature::make(0, 0, 0), modem_signature(shared)),
          d_modem(shared),
          d_real(shared.parameters().real),
          d_ports(shared.sent().polarisations(), sample_ports::none),
          d_pad_to(pad_to),
          d_with_length(with_length)
    {
        for (const diagnostic& warning : shared.diagnostics()) {
            log_warning(d_logger, warning);
        }
        enlarge_buffers(*this);
        message_port_register_in(pmt::mp("in"));
        set_msg_handler(pmt::mp("in"),
                        [this](const pmt::pmt_t& message) { take(message); });
        message_port_register_out(d_status_port);
        accept_frequency_offsets(*this);
    }

    void set_modem(const modem& shared) override
    {
        const std::lock_guard lock(d_mutex);
        require_same_ports(d_modem, shared);
        d_modem = shared;
    }

    void set_frequency_offset(double frequency_offset) override
    {
        set_modem(current().with_frequency_offset(frequency_offset));
    }
    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t backlog() const override { return d_backlog; }

    bool start() override
    {
        keep_buffers_large(*this);
        d_has_run = true;
        return true;
    }

    bool check_topology(int /*ninputs*/, int /*noutputs*/) override
    {
        if (std::exchange(d_has_run, false) && detail()) {
            send_first(unread_output::of(*this));
        }
        return true;
    }

    int general_work(int noutput_items,
                     gr_vector_int& /*ninput_items*/,
                     gr_vector_const_void_star& /*input_items*/,
                     gr_vector_void_star& output_items) override
    {
        const bool sending = !d_burst.empty() || make_burst();
        report();
        if (!sending) {
            // The scheduler calls a source again at once, however little it gave.
            std::this_thread::sleep_for(std::chrono::microseconds(500));
            return 0;
        }
        const std::size_t length = d_burst.size() / d_ports.size();
        const std::size_t count = std::min<std::size_t>(noutput_items, length - d_given);
        const cfloat* samples = &d_burst[d_given * d_ports.size()];
        if (d_real) {
            std::transform(samples,
                           samples + count,
                           static_cast<float*>(output_items[0]),
                           [](cfloat x) { return x.real(); });
        } else {
            d_ports.write(samples, count, output_items);
        }
        for (const tag_t& tag : d_tags) {
            if (tag.offset >= d_given && tag.offset < d_given + count) {
                d_ports.tag(*this,
                            make_tag(nitems_written(0) + tag.offset - d_given,
                                     tag.key,
                                     tag.value));
            }
        }
        d_given = (d_given + count) % length;
        if (d_given == 0) {
            d_burst.clear();
        }
        return static_cast<int>(count);
    }

private:
    modem current() const
    {
        const std::lock_guard lock(d_mutex);
        return d_modem;
    }

    //! Puts samples that were written already, but are about to be discarded, before the
    //! rest of the burst.
    void send_first(unread_output unread)
    {
        const std::size_t each = d_ports.size();
        std::vector<cfloat> samples(unread.count * each);
        for (std::size_t p = 0; p < unread.ports.size(); ++p) {
            for (std::size_t n = 0; n < unread.count; ++n) {
                samples[n * each + p] =
                    d_real ? static_cast<const float*>(unread.ports[p])[n]
                           : static_cast<const cfloat*>(unread.ports[p])[n];
            }
        }
        samples.insert(samples.end(),
                       d_burst.begin() + static_cast<std::ptrdiff_t>(d_given * each),
                       d_burst.end());
        if (d_scaled) { // The blocks downstream have forgotten it.
            unread.tags.insert(unread.tags.begin(), signal_scale::tag(0, d_scale));
        }
        for (tag_t& tag : d_tags) {
            if (tag.offset >= d_given) {
                tag.offset += unread.count - d_given;
                unread.tags.push_back(tag);
            }
        }
        d_burst = std::move(samples);
        d_tags = std::move(unread.tags);
        d_given = 0;
    }

    //! Publishes the counts if they have changed, but at most four times a second while
    //! packets wait.
    void report()
    {
        const std::array<std::uint64_t, 3> now{ d_packets, d_dropped, d_backlog };
        if (now != d_reported &&
            (d_report_timer.is_due() || (d_waiting.empty() && d_reported[2] > 0))) {
            d_reported = now;
            pmt::pmt_t status = pmt::make_dict();
            put(status, "sent", pmt::from_uint64(d_packets));
            put(status, "dropped", pmt::from_uint64(d_dropped));
            put(status, "backlog", pmt::from_uint64(d_backlog));
            message_port_pub(d_status_port, status);
        }
    }

    void drop(const std::string& cause)
    {
        ++d_unannounced;
        // A steady overload would flood the log, so messages become rarer.
        if (is_power_of_two(++d_dropped)) {
            d_logger->warn("dropped a message ({} so far): {}", d_dropped.load(), cause);
        }
    }

    void take(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_uniform_vector(pmt::cdr(message)) ||
            pmt::uniform_vector_itemsize(pmt::cdr(message)) != 1) {
            drop("it must be a PDU of bytes");
        } else if (const std::size_t limit = current().max_bytes();
                   pmt::length(pmt::cdr(message)) > limit) {
            drop(fmt::format("it has {} bytes, but the limit is {}",
                             pmt::length(pmt::cdr(message)),
                             limit));
        } else if (d_waiting_bytes + pmt::length(pmt::cdr(message)) >
                   most_waiting_bytes) {
            drop(fmt::format(
                "packets arrive faster than they can be sent, and {} are waiting",
                d_waiting.size()));
        } else {
            enqueue(message);
        }
        report();
    }

    void enqueue(const pmt::pmt_t& pdu)
    {
        std::size_t size = 0;
        const auto* bytes = static_cast<const std::uint8_t*>(
            pmt::uniform_vector_elements(pmt::cdr(pdu), size));
        waiting_packet next{ { bytes, bytes + size }, {} };
        for (const char* name : { "tx_time", "tx_freq", "tx_command" }) {
            if (const pmt::pmt_t metadata = pmt::car(pdu);
                pmt::is_dict(metadata) && pmt::dict_has_key(metadata, pmt::mp(name))) {
                next.tags.push_back(
                    make_tag(0,
                             pmt::mp(name),
                             pmt::dict_ref(metadata, pmt::mp(name), pmt::PMT_NIL)));
            }
        }
        if (!next.tags.empty() && pmt::eq(next.tags[0].key, pmt::mp("tx_time"))) {
            next.time = radio_time::of(next.tags[0].value);
            next.tags.erase(next.tags.begin());
            if (!next.time) {
                drop("its tx_time must be whole seconds and a fraction, or a number of "
                     "seconds");
                return;
            }
        }
        d_waiting.push_back(std::move(next));
        d_waiting_bytes += size + packet_overhead;
        ++d_backlog;
    }

    //! Skips a number for each dropped message. A receiver counts gaps only from its
    //! first packet on.
    std::uint64_t next_number()
    {
        const std::uint64_t before_wrap = static_cast<std::uint16_t>(-d_number);
        const std::uint64_t most = std::max(before_wrap, most_skipped_numbers + 1) - 1;
        const std::uint64_t skipped = d_packets > 0 ? std::min(d_unannounced, most) : 0;
        d_unannounced -= skipped;
        d_number += skipped;
        return d_number++;
    }

    bool make_burst()
    {
        const modem shared = current();
        const bool continuous = shared.parameters().continuous;
        d_tags.clear();
        try {
            if (!d_waiting.empty()) {
                waiting_packet next = std::move(d_waiting.front());
                d_waiting.pop_front();
                d_waiting_bytes -= next.data.size() + packet_overhead;
                --d_backlog;
                // A new modem may refuse it, which must happen before it has a number.
                shared.burst_samples(next.data.size());
                d_burst = shared.transmit(
                    { std::move(next.data) }, next_number(), d_samples_made);
                ++d_packets;
                if (!continuous) {
                    finish_burst(next, shared.sample_rate());
                }
            } else if (continuous && !finished() && needs_idle_frame()) {
                d_burst = shared.idle_frame(d_samples_made);
            }
        } catch (const std::exception& error) {
            drop(error.what());
        }
        if (d_burst.empty()) {
            return false;
        }
        d_samples_made += d_burst.size() / d_ports.size();
        d_scale = shared.scale() * fit_to_converter(shared, d_burst);
        d_scaled = d_scaled || d_scale != 1;
        if (d_scaled) {
            d_tags.push_back(signal_scale::tag(0, d_scale));
        }
        return true;
    }

    bool needs_idle_frame()
    {
        const buffer_sptr buffer = detail()->output(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        const std::size_t unread = buffer->bufsize() - 1 - buffer->space_available();
        return d_pacer.needs_frame(buffer->nitems_written() - unread, unread);
    }

    void finish_burst(const waiting_packet& sent, std::optional<double> sample_rate)
    {
        const std::size_t length =
            ceil_div(d_burst.size() / d_ports.size(), d_pad_to) * d_pad_to;
        d_burst.resize(length * d_ports.size());
        d_tags = { make_tag(0, pmt::mp("tx_sob"), pmt::PMT_T),
                   make_tag(length - 1, pmt::mp("tx_eob"), pmt::PMT_T) };
        std::optional<radio_time> time = sent.time;
        if (d_with_length) {
            d_tags.push_back(make_tag(
                0, pmt::mp("packet_len"), pmt::from_long(static_cast<long>(length))));
            const double duration =
                static_cast<double>(length) / sample_rate.value_or(slowest_radio);
            if (time) {
                d_clock.set(*time, sent.arrival, duration);
            } else {
                time = d_clock.next(duration);
            }
        }
        if (time) {
            d_tags.push_back(make_tag(0, pmt::mp("tx_time"), time->tuple()));
        }
        d_tags.insert(d_tags.end(), sent.tags.begin(), sent.tags.end());
    }

    mutable std::mutex d_mutex;
    modem d_modem;
    bool d_real;
    sample_ports d_ports;
    std::size_t d_pad_to;
    bool d_with_length;
    idle_pacer d_pacer;
    burst_clock d_clock;
    std::deque<waiting_packet> d_waiting;
    std::size_t d_waiting_bytes = 0;
    std::uint64_t d_number = 0;
    std::uint64_t d_unannounced = 0; //!< drops whose numbers are yet to be skipped
    std::uint64_t d_samples_made = 0;
    double d_scale = 1;
    bool d_scaled = false; //!< whether any burst has been
    bool d_has_run = false;
    report_timer d_report_timer;
    std::array<std::uint64_t, 3> d_reported{};
    const pmt::pmt_t d_status_port = pmt::mp("status");
    std::vector<cfloat> d_burst;
    std::vector<tag_t> d_tags; //!< with offsets within the burst
    std::size_t d_given = 0;
    std::atomic<std::uint64_t> d_packets{ 0 };
    std::atomic<std::uint64_t> d_dropped{ 0 };
    std::atomic<std::uint64_t> d_backlog{ 0 };
};

} // namespace

packet_transmitter::sptr
packet_transmitter::make(const modem& shared, std::size_t pad_to, const std::string& sink)
{
    // The UDP sink's buffer is a number of bytes.
    const std::size_t buffer =
        buffer_of(sink) * (sink == "udp" && shared.parameters().real ? 2 : 1);
    return gnuradio::make_block_sptr<packet_transmitter_impl>(
        shared,
        require_range("pad_to", pad_to, 1, 1U << 24U) > 1 ? pad_to : buffer,
        sink != "uhd");
}

} // namespace gr::nfdm
