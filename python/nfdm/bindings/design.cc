// SPDX-License-Identifier: GPL-3.0-or-later
#include "calls.h"
#include "pickling.h"
#include "progress.h"

#include <gnuradio/nfdm/design.h>

namespace gr::nfdm::python {
namespace {

struct design_call : design_request {
    py::handle progress = Py_None;
};

template <auto Designer>
auto design_until_interrupted(const design_call& request)
{
    progress_report report("Designing", request.progress);
    const interruption_check suspended; // because the observer answers Ctrl-C
    return Designer(request, [&](double share) {
        try {
            report(share);
            return true;
        } catch (const py::error_already_set& error) {
            const interpreter::locked lock;
            if (!error.matches(PyExc_KeyboardInterrupt)) {
                throw;
            }
            return false;
        }
    });
}

void bind_carrier_design(py::module& m)
{
    py::class_<carrier_design> type(
        m, "carrier_design", "Carriers that design_carriers() found, and what they do.");
    const auto fields = [](auto field) {
        field("carriers", &carrier_design::carriers, "The carriers.");
        field("sample_rate",
              &carrier_design::sample_rate,
              "Their sample rate on the link.");
        field("rate", &carrier_design::rate, "The gross rate in bit/s.");
        field("gmi_rate",
              &carrier_design::gmi_rate,
              "The rate that the GMI allows in the last simulation; 0 if the search was "
              "stopped.");
        field("bandwidth",
              &carrier_design::bandwidth,
              "The band that holds 99% of the power, in hertz.");
        field("guard_ns",
              &carrier_design::guard_ns,
              "The time that a pulse's window has beyond the carriers' width.");
        field("launch_power_dbm",
              &carrier_design::launch_power_dbm,
              "The mean launch power.");
        field("errors", &carrier_design::errors, "The counts of the last simulation.");
    };
    bind_documented_fields(
        type, fields, +[](const py::dict& state) {
            return carrier_design{ state["carriers"].cast<carriers>() };
        });
    def(
        m,
        "design_carriers",
        [](const link& fiber, design_call request) {
            request.link = fiber;
            return design_until_interrupted<design_carriers>(request);
        },
        "link"_a,
        key("bandwidth", &design_call::bandwidth),
        key("polarisations", &design_call::polarisations),
        key("snr_db", &design_call::snr_db),
        key("transceiver", &design_call::transceiver),
        key("power_margin_db", &design_call::power_margin_db),
        key("effort", &design_call::effort),
        key("seed", &design_call::seed),
        key("threads", &design_call::threads),
        key("progress", &design_call::progress),
        "Find the carriers with the highest rate that the GMI allows on a link. The "
        "arguments are those of design().");
}

} // namespace

void bind_design(py::module& m)
{
    bind_carrier_design(m);
    py::class_<tolerances> tolerances_type(
        m,
        "tolerances",
        "How far the hardware may move before the error rate behind the modem's receiver "
        "exceeds a request's.");
    bind_documented_fields(tolerances_type, [](auto field) {
        field("ber",
              &tolerances::ber,
              "The bit error rate before anything has moved. If it is too high already, "
              "the rest is zero.");
        field("power_below_db",
              &tolerances::power_below_db,
              "How far the launch power may fall, up to 1 dB.");
        field("power_above_db",
              &tolerances::power_above_db,
              "How far it may rise, up to 1 dB.");
        field("linewidth_hz",
              &tolerances::linewidth_hz,
              "The largest linewidth of each laser, up to 10 MHz.");
    });

    py::class_<design_result> design_result_type(
        m, "design_result", "An alphabet that design() found, and what it does.");
    const auto fields = [](auto field) {
        field("alphabet", &design_result::alphabet, "The alphabet.");
        field("sample_rate",
              &design_result::sample_rate,
              "The link's; without one, the rate that fills the bandwidth.");
        field("rate", &design_result::rate, "The gross rate in bit/s.");
        field("bandwidth",
              &design_result::bandwidth,
              "The band that holds 99% of the power, in hertz.");
        field("predicted_ber",
              &design_result::predicted_ber,
              "The bit error rate that the search went by.");
        field("errors",
              &design_result::errors,
              "The counts of its last simulation; empty if it was stopped before one.");
        field("tolerances",
              &design_result::tolerances,
              "Its tolerances; None if it was stopped, or errors are too rare to count.");
        field("layout",
              &design_result::layout,
              "The values that each soliton takes, in words.");
        field("diagnostic", &design_result::diagnostic);
    };
    bind_documented_fields(
        design_result_type, fields, +[](const py::dict& state) {
            return design_result{
                state["alphabet"].cast<alphabet>(), 0, 0, 0, 0, {}, {}, {}
            };
        });
    design_result_type.def_property_readonly(
        "warning",
        message_of<design_result>,
        "Why the request may not be met; else empty.");

    def(m,
        "design",
        design_until_interrupted<design>,
        key("link", &design_call::link),
        key("snr_db", &design_call::snr_db),
        key("bandwidth", &design_call::bandwidth),
        key("ber", &design_call::ber),
        key("goal", &design_call::goal),
        key("effort", &design_call::effort),
        key("seed", &design_call::seed),
        key("threads", &design_call::threads),
        key("progress", &design_call::progress),
        key("polarisations", &design_call::polarisations),
        key("transceiver", &design_call::transceiver),
        key("power_margin_db", &design_call::power_margin_db),
        R"(Find the alphabet with the highest "rate" or "efficiency" for a link, an SNR or both.

It keeps within `bandwidth` hertz and a bit error rate of `ber` under the joint rule, which a
simulation confirms. `progress` gets the share that is done. On Ctrl-C it returns its best so far.
With a `transceiver` or a margin of the launch power, the request holds behind the modem's receiver.)");
    def(m,
        "find_tolerances",
        &find_tolerances,
        "alphabet"_a,
        key("link", &design_request::link),
        key("snr_db", &design_request::snr_db),
        key("bandwidth", &design_request::bandwidth),
        key("ber", &design_request::ber),
        key("transceiver", &design_request::transceiver),
        key("effort", &design_request::effort),
        key("seed", &design_request::seed),
        key("threads", &design_request::threads),
        "The tolerances of any alphabet for a request, by simulation; None if errors are "
        "too rare to count.");
}

} // namespace gr::nfdm::python
