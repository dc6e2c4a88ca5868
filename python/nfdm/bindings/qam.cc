// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"

namespace gr::nfdm::python {

void bind_qam(py::module& m)
{
    py::class_<qam> type(
        m, "qam", R"(Ordinary QAM with root-raised-cosine pulses, as a baseline.

`baud` and `power_dbm` apply on a `link`; without one, the symbol period and the power are 1.
`back_propagation` counts the receiver's steps in each span. The pulses overlap, so modulate() and
demodulator.detect() each take a whole signal, and guard_pulses() at its ends are unreliable.)");
    struct keywords : qam_parameters {
        std::optional<link> fiber;
        double baud = 32e9;
        double power_dbm = 0;
    };
    def_init(
        type,
        [](const keywords& given) {
            return given.fiber ? qam(given, *given.fiber, given.baud, given.power_dbm)
                               : qam(given);
        },
        key("order", &keywords::order),
        key("link", &keywords::fiber),
        key("baud", &keywords::baud),
        key("power_dbm", &keywords::power_dbm),
        key("polarisations", &keywords::polarisations),
        key("roll_off", &keywords::roll_off),
        key("back_propagation", &keywords::back_propagation));
    type.def_property_readonly(
            "constellation", &qam::constellation, "The points, by label.")
        .def("guard_pulses",
             &qam::guard_pulses,
             "link"_a = py::none(),
             "How many pulses at each end of a signal are unreliable.");
    bind_text(
        type, "__repr__", "<qam: order {0.order}, {0.polarisations} polarisation(s)>");
    bind_keys(type,
              std::pair("order", &qam_parameters::order),
              std::pair("polarisations", &qam_parameters::polarisations),
              std::pair("roll_off", &qam_parameters::roll_off),
              std::pair("back_propagation", &qam_parameters::back_propagation),
              std::pair("symbol_period", &qam_parameters::symbol_period));
    bind_scheme(type);

    def(m,
        "at_launch_power",
        &at_launch_power,
        "alphabet"_a,
        "link"_a,
        "power_dbm"_a,
        R"(A modulation and a link that launch this power.

Carriers and QAM are scaled. For solitons, whose power the eigenvalues fix, the link's time scale changes.)");
}

} // namespace gr::nfdm::python
