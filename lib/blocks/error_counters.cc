// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/error_rate.h>
#include <gnuradio/nfdm/prbs_tester.h>

#include "blocks/reporting_sink.h"
#include "measure/bit_comparer.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/nfdm/prbs.h>

#include <mutex>

namespace gr::nfdm {
namespace {

//! Returns the counts, the rates and their confidence limits as a PMT dictionary.
pmt::pmt_t error_report(const error_counts& counts)
{
    pmt::pmt_t report = pmt::make_dict();
    put(report, "pulses", pmt::from_uint64(counts.pulses));
    put(report, "symbol_errors", pmt::from_uint64(counts.symbol_errors));
    put(report, "bit_errors", pmt::from_uint64(counts.bit_errors));
    for (const auto& [name, rate] :
         { std::pair{ std::string("ser"), counts.symbol_error_rate() },
           { "ber", counts.bit_error_rate() } }) {
        put(report, name, pmt::from_double(rate.value));
        put(report, name + "_low", pmt::from_double(rate.low));
        put(report, name + "_high", pmt::from_double(rate.high));
    }
    return report;
}

//! The ports and the reports of a block that counts errors. Its last input has the
//! decided bits.
template <class Interface, class Core>
class error_counter : public Interface
{
public:
    explicit error_counter(Core core) : d_core(std::move(core))
    {
        this->message_port_register_out(d_port);
        this->message_port_register_in(pmt::mp("reset"));
        this->set_msg_handler(pmt::mp("reset"),
                              [this](const pmt::pmt_t& /*message*/) { reset(); });
    }

    error_counts counts() const override { return locking(&Core::counts); }
    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_core.reset(d_inputs.in_flight(this->input_signature()->max_streams() - 1));
    }

    bool stop() override
    {
        d_inputs.stop();
        publish();
        return true;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        std::unique_lock lock(d_mutex);
        for (int port = 0; port < static_cast<int>(input_items.size()); ++port) {
            const std::size_t held = d_inputs.held(port);
            const auto* bits = static_cast<const std::uint8_t*>(input_items[port]);
            d_inputs.consume(port, take(port, bits + held, ninput_items[port] - held));
        }
        const bool ended = has_ended();
        const bool due = has_results() && d_inputs.report_is_due();
        lock.unlock();
        if (ended || due) {
            publish();
        }
        if (ended) {
            await_delivery(*this, d_port);
        }
        return ended ? gr::block::WORK_DONE : 1;
    }

protected:
    template <class Result>
    Result locking(Result (Core::*member)() const) const
    {
        const std::lock_guard lock(d_mutex);
        return (d_core.*member)();
    }

    reporting_sink d_inputs{ *this };
    mutable std::mutex d_mutex;
    Core d_core;

private:
    //! Returns how many of the bits it has taken.
    virtual std::size_t take(int port, const std::uint8_t* bits, std::size_t count) = 0;
    virtual bool has_ended() = 0;
    virtual bool has_results() const { return true; }
    virtual void add_to(pmt::pmt_t& report) const = 0;

    void publish()
    {
        if (!pmt::is_null(this->message_subscribers(d_port))) {
            pmt::pmt_t report = error_report(counts());
            add_to(report);
            this->message_port_pub(d_port, report);
        }
    }

    const pmt::pmt_t d_port = pmt::mp("rate");
};

class error_rate_impl : public error_counter<error_rate, bit_comparer>
{
public:
    explicit error_rate_impl(std::size_t bits)
        : gr::block("error_rate",
                    io_signature::make(2, 2, sizeof(std::uint8_t)),
                    io_signature::make(0, 0, 0)),
          error_counter(bit_comparer(bits))
    {
    }

    std::uint64_t lost_pulses() const override
    {
        return locking(&bit_comparer::lost_pulses);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_inputs.start()) {
            d_core.restart();
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        d_inputs.require(wanted(sent) > 0 || wanted(decided) > 0 || has_ended(),
                         required);
    }

private:
    static constexpr int sent = 0;
    static constexpr int decided = 1;

    std::size_t wanted(int port) const
    {
        return std::min(d_inputs.news(port).first, d_core.capacity(port == sent));
    }

    std::size_t take(int port, const std::uint8_t* bits, std::size_t count) override
    {
        count = std::min(count, wanted(port));
        d_core.add(port == sent, bits, count);
        return count;
    }

    bool has_ended() override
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

    bool has_results() const override { return d_core.counts().pulses > 0; }
    void add_to(pmt::pmt_t& report) const override
    {
        put(report, "lost_pulses", pmt::from_uint64(lost_pulses()));
    }
};

class prbs_tester_impl : public error_counter<prbs_tester, prbs_checker>
{
public:
    explicit prbs_tester_impl(prbs_checker core)
        : gr::block("prbs_tester",
                    io_signature::make(1, 1, sizeof(std::uint8_t)),
                    io_signature::make(0, 0, 0)),
          error_counter(std::move(core))
    {
    }

    std::uint64_t slips() const override { return locking(&prbs_checker::slips); }
    std::uint64_t unlocked_bits() const override
    {
        return locking(&prbs_checker::unlocked_bits);
    }
    bool locked() const override { return locking(&prbs_checker::locked); }
    bool inverted() const override { return locking(&prbs_checker::inverted); }

    bool start() override
    {
        d_inputs.start();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        d_inputs.require(d_inputs.news(0).first > 0 || has_ended(), required);
    }

private:
    std::size_t take(int /*port*/, const std::uint8_t* bits, std::size_t count) override
    {
        d_core.add(bits, count);
        return count;
    }

    bool has_ended() override { return d_inputs.is_spent(0); }
    void add_to(pmt::pmt_t& report) const override
    {
        put(report, "slips", pmt::from_uint64(slips()));
        put(report, "unlocked_bits", pmt::from_uint64(unlocked_bits()));
        put(report, "locked", pmt::from_bool(locked()));
    }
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

prbs_tester::sptr prbs_tester::make(const modulation& sent, int order)
{
    return gnuradio::make_block_sptr<prbs_tester_impl>(
        prbs_checker(order, sent.bits_per_pulse()));
}

} // namespace gr::nfdm
