// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_rate.h>

#include "blocks/reporting_sink.h"
#include "measure/bit_comparer.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::nfdm {
namespace {

class error_rate_impl : public error_rate
{
public:
    explicit error_rate_impl(std::size_t bits)
        : gr::block("error_rate",
                    io_signature::make(2, 2, sizeof(std::uint8_t)),
                    io_signature::make(0, 0, 0)),
          d_inputs(*this),
          d_core(bits)
    {
        message_port_register_out(d_port);
        message_port_register_in(pmt::mp("reset"));
        set_msg_handler(pmt::mp("reset"),
                        [this](const pmt::pmt_t& /*message*/) { reset(); });
    }

    error_counts counts() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_core.counts();
    }
    std::uint64_t lost_pulses() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_core.lost_pulses();
    }
    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_core.reset(d_inputs.in_flight(decided));
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_inputs.start()) {
            d_core.restart();
        }
        return true;
    }

    bool stop() override
    {
        d_inputs.stop();
        publish();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        d_inputs.require(wanted(sent) > 0 || wanted(decided) > 0 || has_ended(),
                         required);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        std::unique_lock lock(d_mutex);
        for (const int port : { sent, decided }) {
            const std::size_t count =
                std::min(wanted(port), ninput_items[port] - d_inputs.held(port));
            d_core.add(port == sent,
                       static_cast<const std::uint8_t*>(input_items[port]) +
                           d_inputs.held(port),
                       count);
            d_inputs.consume(port, count);
        }
        const bool ended = has_ended();
        const bool compared = d_core.counts().pulses > 0;
        lock.unlock();
        if (ended || (compared && d_inputs.report_is_due())) {
            publish();
        }
        if (ended) {
            await_delivery(*this, d_port);
        }
        return ended ? WORK_DONE : 1;
    }

private:
    static constexpr int sent = 0;
    static constexpr int decided = 1;

    std::size_t wanted(int port) const
    {
        return std::min(d_inputs.news(port).first, d_core.capacity(port == sent));
    }

    bool has_ended()
    {
        if (d_inputs.is_spent(sent)) {
            d_core.end_sent();
        }
        // A source of both streams stops only when this block does, so a search for lost
        // pulses takes only the sent bits that are there.
        return d_core.exhausted() ||
               (d_inputs.is_spent(decided) && !d_core.lacks_sent() &&
                (!d_core.searching() || wanted(sent) == 0));
    }

    void publish()
    {
        if (!pmt::is_null(message_subscribers(d_port))) {
            pmt::pmt_t report = error_report(counts());
            put(report, "lost_pulses", pmt::from_uint64(lost_pulses()));
            message_port_pub(d_port, report);
        }
    }

    reporting_sink d_inputs;
    const pmt::pmt_t d_port = pmt::mp("rate");
    mutable std::mutex d_mutex;
    bit_comparer d_core;
};

} // namespace

error_rate::sptr error_rate::make(const modulation& symbols)
{
    if (symbols.bits_per_pulse() == 0) {
        refuse("the alphabet has one symbol and no data on b, so it carries no bits to "
               "compare");
    }
    return gnuradio::make_block_sptr<error_rate_impl>(symbols.bits_per_pulse());
}

} // namespace gr::nfdm
