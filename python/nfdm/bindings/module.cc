// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "pickling.h"

#include <gnuradio/nfdm/instruction_set.h>
#include <gnuradio/nfdm/json.h>

namespace gr::nfdm::python {

void bind_pulses(py::module& m);
void bind_inverse(py::module& m);
void bind_stacks(py::module& m);
void bind_links(py::module& m);
void bind_link_fit(py::module& m);
void bind_alphabet(py::module& m);
void bind_carriers(py::module& m);
void bind_qam(py::module& m);
void bind_detection(py::module& m);
void bind_bursts(py::module& m);
void bind_transceiver(py::module& m);
void bind_analyzer(py::module& m);
void bind_design(py::module& m);
void bind_modem(py::module& m);

PYBIND11_MODULE(_nfdm, m)
{
    py::register_local_exception_translator(translate_errors);
    Py_AtExit(interpreter::await_running_calls);
    m.attr("__version__") = NFDM_VERSION;
    m.def("instruction_set",
          &instruction_set,
          "The instruction set that the vector kernels run on.");
    m.def("instruction_sets",
          &instruction_sets,
          "The instruction sets that this build and this processor have, best first.");
    m.def("set_instruction_set",
          &set_instruction_set,
          "name"_a,
          "Run the kernels on one of instruction_sets(). Call it while nothing streams.");
    m.def("_strict_json", [](const py::bytes& text) { return strict_json(text); });

    m.def("_parse_number",
          [](std::string_view text) { return parse_complex(text, true); });
    bind_pulses(m);
    bind_inverse(m);
    bind_stacks(m);
    bind_links(m);
    bind_link_fit(m);
    bind_alphabet(m);
    bind_carriers(m);
    bind_qam(m);
    bind_detection(m);
    bind_bursts(m);
    bind_transceiver(m);
    bind_analyzer(m);
    bind_design(m);
    bind_modem(m);

    m.def("_built_in_modulations", &modulation::built_in);
    def(m, "_load_modulation", load_file<modulation>);
    def(m, "_modulation_from_json", &modulation::from_json);
    pickle_with_every_protocol(m);
}

} // namespace gr::nfdm::python
