// SPDX-License-Identifier: GPL-3.0-or-later
#include "convert.h"
#include "pickling.h"
#include "progress.h"

#include <gnuradio/nfdm/design.h>

namespace gr::nfdm::python {
namespace {

template <class Result>
Result design_until_interrupted(Result (*designer)(const design_request&,
                                                   const design_observer&),
                                const design_request& request,
                                const py::object& progress)
{
    progress_report report("Designing", progress);
    Result made = released([&] {
        const interruption_check suspended; // because the observer answers Ctrl-C
        return designer(request, [&](double share) {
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
    });
    warn(made.diagnostic);
    return made;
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
    fields([&](const char* name, auto member, const char* text) {
        type.def_readonly(name, member, text);
    });
    bind_pickling(
        type,
        [=](auto field) {
            fields([&](const char* name, auto member, const char* /*text*/) {
                field(name, member);
            });
        },
        +[](const py::dict& state) {
            return carrier_design{ state["carriers"].cast<carriers>() };
        });
    m.def(
        "design_carriers",
        [](const link& fiber,
           double bandwidth,
           whole<std::size_t> polarisations,
           std::optional<double> snr_db,
           const std::optional<transceiver>& hardware,
           double power_margin_db,
           double effort,
           seed key,
           whole<int> threads,
           const py::object& progress) {
            return design_until_interrupted(&design_carriers,
                                            { fiber,
                                              snr_db,
                                              bandwidth,
                                              0,
                                              "rate",
                                              effort,
                                              key,
                                              threads,
                                              polarisations,
                                              hardware,
                                              power_margin_db },
                                            progress);
        },
        "link"_a,
        "bandwidth"_a = design_request().bandwidth,
        "polarisations"_a = 1,
        "snr_db"_a = py::none(),
        "transceiver"_a = py::none(),
        "power_margin_db"_a = 0.0,
        "effort"_a = 1.0,
        "seed"_a = 0,
        "threads"_a = 1,
        "progress"_a = py::none(),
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
    const auto fields = [](auto field) {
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
    };
    bind_documented_fields(tolerances_type, fields);

    py::class_<design_result> design_result_type(
        m, "design_result", "An alphabet that design() found, and what it does.");
    bind_pickling(
        design_result_type,
        [](auto field) {
            field("alphabet", &design_result::alphabet);
            field("sample_rate", &design_result::sample_rate);
            field("rate", &design_result::rate);
            field("bandwidth", &design_result::bandwidth);
            field("predicted_ber", &design_result::predicted_ber);
            field("errors", &design_result::errors);
            field("layout", &design_result::layout);
            field("diagnostic", &design_result::diagnostic);
            field("tolerances", &design_result::tolerances);
        },
        +[](const py::dict& state) {
            return design_result{
                state["alphabet"].cast<alphabet>(), 0, 0, 0, 0, {}, {}, {}
            };
        });
    design_result_type.def_readonly("alphabet", &design_result::alphabet, "The alphabet.")
        .def_readonly("sample_rate",
                      &design_result::sample_rate,
                      "The link's; without one, the rate that fills the bandwidth.")
        .def_readonly("rate", &design_result::rate, "The gross rate in bit/s.")
        .def_readonly("bandwidth",
                      &design_result::bandwidth,
                      "The band that holds 99% of the power, in hertz.")
        .def_readonly("predicted_ber",
                      &design_result::predicted_ber,
                      "The bit error rate that the search went by.")
        .def_readonly(
            "errors",
            &design_result::errors,
            "The counts of its last simulation; empty if it was stopped before one.")
        .def_property_readonly("warning",
                               message_of<design_result>,
                               "Why the request may not be met; else empty.")
        .def_readonly(
            "tolerances",
            &design_result::tolerances,
            "Its tolerances; None if it was stopped, or errors are too rare to count.")
        .def_readonly("layout",
                      &design_result::layout,
                      "The values that each soliton takes, in words.");

    const design_request usual;
    m.def(
        "design",
        [](const std::optional<link>& fiber,
           std::optional<double> snr_db,
           double bandwidth,
           double ber,
           const std::string& goal,
           double effort,
           seed key,
           whole<int> threads,
           const py::object& progress,
           whole<std::size_t> polarisations,
           const std::optional<transceiver>& hardware,
           double power_margin_db) {
            return design_until_interrupted(&design,
                                            { fiber,
                                              snr_db,
                                              bandwidth,
                                              ber,
                                              goal,
                                              effort,
                                              key,
                                              threads,
                                              polarisations,
                                              hardware,
                                              power_margin_db },
                                            progress);
        },
        "link"_a = py::none(),
        "snr_db"_a = py::none(),
        "bandwidth"_a = usual.bandwidth,
        "ber"_a = usual.ber,
        "goal"_a = usual.goal,
        "effort"_a = usual.effort,
        "seed"_a = 0,
        "threads"_a = 1,
        "progress"_a = py::none(),
        "polarisations"_a = 1,
        "transceiver"_a = py::none(),
        "power_margin_db"_a = 0.0,
        R"(Find the alphabet with the highest "rate" or "efficiency" for a link, an SNR or both.

It keeps within `bandwidth` hertz and a bit error rate of `ber` under the joint rule, which a
simulation confirms. `progress` gets the share that is done. On Ctrl-C it returns its best so far.
With a `transceiver` or a margin of the launch power, the request holds behind the modem's receiver.)");
    m.def(
        "find_tolerances",
        [](const alphabet& symbols,
           const std::optional<link>& fiber,
           std::optional<double> snr_db,
           double bandwidth,
           double ber,
           const std::optional<transceiver>& hardware,
           double effort,
           seed key,
           whole<int> threads) {
            return released([&] {
                return find_tolerances(symbols,
                                       { fiber,
                                         snr_db,
                                         bandwidth,
                                         ber,
                                         "rate",
                                         effort,
                                         key,
                                         threads,
                                         1,
                                         hardware });
            });
        },
        "alphabet"_a,
        "link"_a = py::none(),
        "snr_db"_a = py::none(),
        "bandwidth"_a = usual.bandwidth,
        "ber"_a = usual.ber,
        "transceiver"_a = py::none(),
        "effort"_a = usual.effort,
        "seed"_a = 0,
        "threads"_a = 1,
        "The tolerances of any alphabet for a request, by simulation; None if errors are "
        "too rare to count.");
}

} // namespace gr::nfdm::python
