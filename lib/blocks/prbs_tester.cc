// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/prbs_tester.h>

#include "blocks/reporting_sink.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/nfdm/prbs.h>

#include <mutex>

namespace gr::nfdm {
namespace {

class prbs_tester_impl : public prbs_tester
{
public:
    explicit prbs_tester_impl(prbs_checker core)
        : gr::block("prbs_tester",
                    io_signature::make(1, 1, sizeof(std::uint8_t)),
                    io_signature::make(0, 0, 0)),
          d_input(*this),
          d_core(std::move(core))
    {
        message_port_register_out(d_port);
        message_port_register_in(pmt::mp("reset"));
        set_msg_handler(pmt::mp("reset"),
                        [this](const pmt::pmt_t& /*message*/) { reset(); });
    }

    error_counts counts() const override { return locking(&prbs_checker::counts); }
    std::uint64_t slips() const override { return locking(&prbs_checker::slips); }
    std::uint64_t unlocked_bits() const override
    {
        return locking(&prbs_checker::unlocked_bits);
    }
    bool locked() const override { return locking(&prbs_checker::locked); }
    bool inverted() const override { return locking(&prbs_checker::inverted); }
    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_core.reset(d_input.in_flight(0));
    }

    bool start() override
    {
        d_input.start();
        return true;
    }

    bool stop() override
    {
        d_input.stop();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const auto [count, ended] = d_input.news(0);
        d_input.require(count > 0 || ended, required);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const std::size_t count = ninput_items[0] - d_input.held(0);
        {
            const std::lock_guard lock(d_mutex);
            d_core.add(static_cast<const std::uint8_t*>(input_items[0]) + d_input.held(0),
                       count);
        }
        d_input.consume(0, count);
        const bool ended = d_input.is_spent(0);
        if (ended || d_input.report_is_due()) {
            pmt::pmt_t report = error_report(counts());
            put(report, "slips", pmt::from_uint64(slips()));
            put(report, "unlocked_bits", pmt::from_uint64(unlocked_bits()));
            put(report, "locked", pmt::from_bool(locked()));
            message_port_pub(d_port, report);
        }
        if (ended) {
            await_delivery(*this, d_port);
        }
        return ended ? WORK_DONE : 1;
    }

private:
    template <class Result>
    Result locking(Result (prbs_checker::*member)() const) const
    {
        const std::lock_guard lock(d_mutex);
        return (d_core.*member)();
    }

    reporting_sink d_input;
    const pmt::pmt_t d_port = pmt::mp("rate");
    mutable std::mutex d_mutex;
    prbs_checker d_core;
};

} // namespace

prbs_tester::sptr prbs_tester::make(const modulation& sent, int order)
{
    return gnuradio::make_block_sptr<prbs_tester_impl>(
        prbs_checker(order, sent.bits_per_pulse()));
}

} // namespace gr::nfdm
