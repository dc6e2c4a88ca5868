// SPDX-License-Identifier: GPL-3.0-or-later

#include "convert.h"
#include "pickling.h"

#include <gnuradio/nfdm/instruction_set.h>
#include <gnuradio/nfdm/json.h>
#include <gnuradio/nfdm/soliton.h>

namespace gr::nfdm::python {

polarised<cdouble>
to_b(const cvector& eigenvalues, const py::object& b, const py::object& qd)
{
    if (b.is_none() && qd.is_none() && eigenvalues.empty()) {
        return {};
    }
    if (b.is_none() == qd.is_none()) {
        throw py::value_error("give exactly one of b and qd");
    }
    auto given =
        b.is_none() ? to_polarised<cdouble>("qd", qd) : to_polarised<cdouble>("b", b);
    if (b.is_none()) {
        given.values = b_from_qd(eigenvalues, given.values, given.polarisations);
    }
    return given;
}

void refuse_real_pair(const char* name, const py::handle& values)
{
    if (const auto given = py::array::ensure(values);
        given && given.size() > 0 && given.dtype().kind() != 'c') {
        throw diagnostic_error({ "real_pair",
                                 {},
                                 std::string(name) +
                                     " is real and has two columns. If they are I and Q, "
                                     "pass I + 1j * Q; if they are two "
                                     "polarisations, pass them as complex numbers" });
    }
}

array<cfloat> to_stream(const py::handle& x, std::size_t polarisations, bool pulses)
{
    if (polarisations == 1) {
        auto samples = to_array<cfloat>("x", x, true);
        if (samples.ndim() == 2 && samples.shape(1) == 2 && samples.shape(0) > 2) {
            throw py::value_error("x has two columns, as two polarisations do, but the "
                                  "alphabet or the carriers have one; if they are I and "
                                  "Q, pass I + 1j * Q");
        }
        return to_array<cfloat>("x", samples, pulses);
    }
    auto samples = array<cfloat>::ensure(x);
    if (!samples ||
        (samples.size() > 0 && (samples.ndim() < 2 || samples.ndim() > (pulses ? 3 : 2) ||
                                samples.shape(samples.ndim() - 1) != 2))) {
        throw py::value_error(
            "the alphabet has two polarisations, so x must be an array of samples x 2");
    }
    refuse_real_pair("x", x);
    return samples;
}

std::vector<std::uint8_t> to_bits(const char* name, const py::handle& values)
{
    const auto narrow = [name](const auto& source) {
        std::vector<std::uint8_t> bits(source.size());
        for (std::size_t i = 0; i < bits.size(); ++i) {
            const auto value = source.data()[i];
            if (value != 0 && value != 1) {
                throw py::value_error(py::str("{}[{}] is {:g}, but must be 0 or 1")
                                          .format(name, i, value)
                                          .template cast<std::string>());
            }
            bits[i] = static_cast<std::uint8_t>(value);
        }
        return bits;
    };
    return py::isinstance<py::array_t<std::uint8_t>>(values)
               ? narrow(to_array<std::uint8_t>(name, values, true))
               : narrow(to_array<double>(name, values, true));
}

void warn(const diagnostic& warning)
{
    if (warning) {
        const interpreter::locked lock;
        py::module::import("nfdm._diagnostics")
            .attr("warn")(warning.code, warning.figures, py::bytes(warning.message));
    }
}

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
    bind_stacks(m);
    bind_links(m);
    bind_alphabet(m);
    bind_carriers(m);
    bind_qam(m);
    bind_detection(m);
    bind_bursts(m);
    bind_transceiver(m);
    bind_design(m);
    bind_modem(m);

    m.def("_built_in_modulations", &modulation::built_in);
    m.def("_load_modulation", [](const std::filesystem::path& name) {
        return scheme_object(released([&] { return modulation::load(name.string()); }));
    });
    m.def("_modulation_from_json", [](const std::string& text) {
        return scheme_object(released([&] { return modulation::from_json(text); }));
    });
    pickle_with_every_protocol(m);
}

} // namespace gr::nfdm::python
