// SPDX-License-Identifier: GPL-3.0-or-later
#include "convert.h"

#include <gnuradio/nfdm/alphabet.h>

namespace gr::nfdm::python {
namespace {

//! Takes a symbol, a dict with the keys of a file, or a pair of eigenvalues and b.
symbol to_symbol(const py::handle& item, std::size_t index)
{
    const py::object make = py::type::of<symbol>();
    try {
        if (py::isinstance<symbol>(item)) {
            return item.cast<symbol>();
        }
        if (py::isinstance<py::dict>(item)) {
            return make(**item).cast<symbol>();
        }
        if (py::isinstance<py::sequence>(item) && py::len(item) == 2) {
            return make(*item).cast<symbol>();
        }
    } catch (const py::error_already_set& error) {
        if (error.matches(PyExc_ValueError)) {
            throw py::value_error(py::str("symbols[{}]: {}")
                                      .format(index, error.value())
                                      .cast<std::string>());
        }
    }
    throw py::value_error(
        py::str("symbols[{}] is {!r:.80}, but must be a symbol, a pair (eigenvalues, b), "
                "or a dict with the keys eigenvalues and b or qd")
            .format(index, item)
            .cast<std::string>());
}

} // namespace

void bind_alphabet(py::module& m)
{
    py::class_<symbol>(m, "symbol", "One multi-soliton: eigenvalues with either b or qd.")
        .def(py::init([](const py::object& eigenvalues,
                         const py::object& b,
                         const py::object& qd) {
                 const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
                 return symbol{ lambda, to_b(lambda, b, qd) };
             }),
             "eigenvalues"_a,
             "b"_a = py::none(),
             "qd"_a = py::none())
        .def_property_readonly(
            "eigenvalues",
            [](const symbol& s) { return to_numpy(s.eigenvalues); },
            "The eigenvalues.")
        .def_property_readonly(
            "b", [](const symbol& s) { return to_numpy(s.b); }, "The norming constants.")
        .def("__repr__", [](const symbol& s) {
            return py::str("symbol({}, b={})").format(s.eigenvalues, s.b);
        });

    py::class_<alphabet> type(
        m, "alphabet", R"(The pulses that a link may send; a symbol's index is its bits.

Each symbol is a symbol, a pair (eigenvalues, b), or a dict with the keys of a file. With
`psk` = M, each b is also turned by a multiple of 2 pi / M, for log2(M) further bits.)");
    type.def(py::init([](const grid& g, const py::iterable& items, std::int64_t psk) {
                 std::vector<symbol> symbols;
                 for (const py::handle& item : items) {
                     symbols.push_back(to_symbol(item, symbols.size()));
                 }
                 return with_warnings(
                     released([&] { return alphabet(g, std::move(symbols), psk); }));
             }),
             "grid"_a,
             "symbols"_a,
             "psk"_a = 1)
        .def_static(
            "product",
            [](const grid& g,
               const std::vector<std::vector<double>>& xi,
               const std::vector<std::vector<double>>& eta,
               const py::object& b,
               std::int64_t psk) {
                const auto constants = to_vector<cdouble>("b", b);
                return with_warnings(released(
                    [&] { return alphabet::product(g, xi, eta, constants, psk); }));
            },
            "grid"_a,
            "xi"_a,
            "eta"_a,
            "b"_a,
            "psk"_a = 1,
            "All combinations from one list of xi and one of eta for each eigenvalue, "
            "with Gray labels.")
        .def_property_readonly("grid", &alphabet::grid, "The sample times of one pulse.")
        .def_property_readonly("symbols", &alphabet::symbols, "The symbols, by index.")
        .def_property_readonly("psk", &alphabet::psk, "The PSK order; 1 for none.")
        .def_property_readonly("max_eigenvalues",
                               &alphabet::max_eigenvalues,
                               "The most eigenvalues that a symbol has.")
        .def_property_readonly("bits_per_pulse",
                               &alphabet::bits_per_pulse,
                               "The index bits and the PSK bits.")
        .def_property_readonly("mean_power",
                               &alphabet::mean_power,
                               "The mean of |q|^2 over all samples of all symbols.")
        .def_property_readonly("peak_amplitude",
                               &alphabet::peak_amplitude,
                               "The largest |q|; with PSK, over a sample of the phases.")
        .def_property_readonly(
            "warnings", &alphabet::warnings, "What is amiss with the grid, if anything.")
        .def("noise_variance",
             &alphabet::noise_variance,
             "snr_db"_a,
             "The E|n|^2 of one sample that gives this SNR.")
        .def("__str__", // short enough for Companion's canvas
             [](const alphabet& a) {
                 return py::str("{} bits, K = {}")
                     .format(a.bits_per_pulse(), a.max_eigenvalues());
             })
        .def("__repr__", [](const alphabet& a) {
            return py::str("<alphabet: {} symbols, K = {}, psk {}, {!r}>")
                .format(a.symbols().size(), a.max_eigenvalues(), a.psk(), a.grid());
        });
    bind_catalogue<alphabet>(type, with_warnings);
    bind_storage<alphabet>(type, with_warnings);
}

} // namespace gr::nfdm::python
