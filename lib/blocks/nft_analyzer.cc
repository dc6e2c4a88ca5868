// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/nft_analyzer.h>

#include "blocks/reporting_sink.h"
#include "blocks/sample_ports.h"

namespace gr::nfdm {
namespace {

//! GNU Radio drops messages once 8192 wait for a block. So the analyser lets its
//! subscribers catch up after this many.
constexpr std::uint64_t windows_between_waits = 1024;

class nft_analyzer_impl : public nft_analyzer
{
public:
    nft_analyzer_impl(const grid& window, const analyzer_options& options)
        : gr::block("nft_analyzer",
                    sample_ports::signature(options.polarisations),
                    io_signature::make(0, 0, 0)),
          d_core(window, options),
          d_inputs(*this),
          d_ports(options.polarisations, sample_ports::to_read),
          d_xi(pmt::init_f64vector(d_core.xi().size(), d_core.xi()))
    {
        message_port_register_out(d_port);
        accept_numbers(*this, "gain", [this](double gain) { set_gain(gain); });
    }

    void set_gain(double gain) override { d_core.set_gain(gain); }
    void set_link(const std::optional<nfdm::link>& link) override
    {
        d_core.set_link(link);
    }
    std::uint64_t windows() const override { return d_windows; }

    bool start() override
    {
        if (d_inputs.start()) {
            d_core.process(nullptr, 0, true);
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        d_inputs.require(d_inputs.all_have_news() || d_inputs.any_is_spent(), required);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const std::size_t held = d_inputs.held(0);
        const std::size_t count = d_ports.available(ninput_items) - held;
        publish(d_core.process(
            d_ports.read(input_items, held + count) + held * d_ports.size(), count));
        for (int port = 0; port < static_cast<int>(d_ports.size()); ++port) {
            d_inputs.consume(port, count);
        }
        if (!d_inputs.any_is_spent()) {
            return 1;
        }
        publish(d_core.process(nullptr, 0, true));
        await_delivery(*this, d_port);
        return WORK_DONE;
    }

private:
    void publish(const std::vector<window_spectrum>& all)
    {
        for (const window_spectrum& one : all) {
            const double total = std::max(one.energy.total, 1e-300);
            const std::array values{
                pmt::from_long(one.start),
                pmt::init_c64vector(one.eigenvalues.size(), one.eigenvalues),
                pmt::init_c64vector(one.b.size(), one.b),
                d_xi,
                pmt::init_c32vector(one.continuous.size(), one.continuous),
                pmt::from_bool(one.complete),
                pmt::from_double(one.energy.total),
                pmt::from_double(one.energy.discrete / total),
                pmt::from_double(one.energy.continuous / total)
            };
            pmt::pmt_t message = pmt::make_dict();
            for (std::size_t i = 0; i < values.size(); ++i) {
                message = pmt::acons(d_keys.at(i), values.at(i), message);
            }
            message_port_pub(d_port, message);
            if (++d_windows % windows_between_waits == 0) {
                await_delivery(*this, d_port);
            }
        }
        for (const diagnostic& warning : d_core.take_diagnostics()) {
            log_warning(d_logger, warning);
        }
    }

    spectrum_analyzer d_core;
    reporting_sink d_inputs;
    sample_ports d_ports;
    std::atomic<std::uint64_t> d_windows{ 0 };
    const pmt::pmt_t d_port = pmt::mp("spectrum");
    const pmt::pmt_t d_xi;
    const std::array<pmt::pmt_t, 9> d_keys{
        pmt::mp("start"),  pmt::mp("eigenvalues"),    pmt::mp("b"),
        pmt::mp("xi"),     pmt::mp("continuous"),     pmt::mp("complete"),
        pmt::mp("energy"), pmt::mp("discrete_share"), pmt::mp("continuous_share")
    };
};

} // namespace

nft_analyzer::sptr nft_analyzer::make(const grid& window, const analyzer_options& options)
{
    return gnuradio::make_block_sptr<nft_analyzer_impl>(window, options);
}

} // namespace gr::nfdm
