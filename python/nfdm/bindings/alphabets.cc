// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/constellation.h>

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
            const py::dict keys = item.attr("copy")();
            for (const std::string name : { "b", "qd" }) {
                if (keys.contains(name + "_x")) {
                    keys[name.c_str()] = py::module::import("numpy").attr("column_stack")(
                        py::make_tuple(keys.attr("pop")(name + "_x"),
                                       keys.attr("pop")(name + "_y")));
                }
            }
            return make(**keys).cast<symbol>();
        }
        if (py::isinstance<py::sequence>(item) && py::len(item) == 2) {
            return make(*item).cast<symbol>();
        }
    } catch (const py::error_already_set& error) {
        if (error.matches(PyExc_ValueError)) {
            throw py::value_error(
                py::str("symbols[{}]: {}").format(index, error.value()));
        }
    }
    throw py::value_error(
        py::str("symbols[{}] is {!r:.80}, but must be a symbol, a pair (eigenvalues, b), "
                "or a dict with the keys eigenvalues and b or qd, or b_x and b_y")
            .format(index, item));
}

alphabet with_points(const grid& g,
                     std::vector<symbol> symbols,
                     std::int64_t psk,
                     const py::object& constellations,
                     bool on_ratio)
{
    if (constellations.is_none() && !on_ratio) {
        return released([&] { return alphabet(g, std::move(symbols), psk); });
    }
    if (psk != 1) {
        throw py::value_error("give psk or constellations, not both");
    }
    std::vector<cvector> points;
    for (const py::handle& item : py::iterable(
             constellations.is_none() ? py::object(py::list()) : constellations)) {
        if (!py::hasattr(item, "__len__")) {
            throw py::value_error("constellations must be a list of lists of points, "
                                  "with one for each eigenvalue or one for all");
        }
        points.push_back(to_vector<cdouble>("a constellation", item));
    }
    return released(
        [&] { return alphabet(g, std::move(symbols), std::move(points), on_ratio); });
}

void bind_constellations(py::module& m)
{
    def(m,
        "ring_constellation",
        &ring_constellation,
        "radii"_a,
        "phases"_a,
        "Rings with equally spaced phases, in the order of their Gray labels.");
    def(m,
        "qam_constellation",
        &qam_constellation,
        "order"_a,
        "QAM of unit mean power, in the order of its Gray labels.");
    def(m,
        "shaped_constellation",
        &shaped_constellation,
        "order"_a,
        "snr_db"_a,
        "peak_penalty"_a = 0.15,
        "corner_reward"_a = 0.1,
        "Points of unit mean power that maximise the GMI at this SNR, less a penalty on "
        "the mean of |s|^4 and plus a reward for corners.");
    def(m,
        "gray_labelled",
        &gray_labelled,
        "points"_a,
        "The same points, reordered so that near neighbours differ in few bits.");
}

} // namespace

void bind_alphabet(py::module& m)
{
    bind_constellations(m);
    py::class_<symbol> symbol_type(
        m, "symbol", "One multi-soliton: eigenvalues with either b or qd.");
    def_init(
        symbol_type,
        [](const cvector& eigenvalues, const amplitudes& b, const amplitudes& qd) {
            const auto constants = to_b(eigenvalues, b, qd);
            return symbol{ eigenvalues, constants.values, constants.polarisations };
        },
        "eigenvalues"_a,
        "b"_a = py::none(),
        "qd"_a = py::none());
    const auto b_of = [](const symbol& s) { return to_numpy(s.b, s.polarisations); };
    symbol_type.def_readonly("eigenvalues", &symbol::eigenvalues, "The eigenvalues.")
        .def_property_readonly("b", b_of, "The norming constants.")
        .def("__repr__", [b_of](const symbol& s) {
            return py::str("symbol({}, b={})")
                .format(to_numpy(s.eigenvalues).attr("tolist")(),
                        b_of(s).attr("tolist")());
        });

    py::class_<alphabet> type(
        m, "alphabet", R"(The pulses that a link may send; a symbol's index is its bits.

Each symbol is a symbol, a pair (eigenvalues, b), or a dict with the keys of a file. With
`psk` = M, each b is also turned by a multiple of 2 pi / M, for log2(M) further bits. With
`constellations`, one for each eigenvalue or one for all, it is multiplied by a point instead.

With b of K x 2 it has two polarisations, and each may have its own constellation. With `on_ratio`,
an eigenvalue's first point then multiplies both its b, and the second b_y / b_x.)");
    def_init(
        type,
        [](const grid& g,
           const py::iterable& items,
           std::int64_t psk,
           const py::object& constellations,
           bool on_ratio) {
            std::vector<symbol> symbols;
            for (const py::handle& item : items) {
                symbols.push_back(to_symbol(item, symbols.size()));
            }
            return with_points(g, std::move(symbols), psk, constellations, on_ratio);
        },
        "grid"_a,
        "symbols"_a,
        "psk"_a = 1,
        "constellations"_a = py::none(),
        "on_ratio"_a = false);
    def_static(
        type,
        "product",
        [](const grid& g,
           const std::vector<std::vector<double>>& xi,
           const std::vector<std::vector<double>>& eta,
           const polarised<cdouble>& b,
           std::int64_t psk,
           const py::object& constellations,
           bool on_ratio) {
            const alphabet plain = released([&] {
                return alphabet::product(g, xi, eta, b.values, psk, b.polarisations);
            });
            return constellations.is_none() && !on_ratio
                       ? plain
                       : with_points(g, plain.symbols(), psk, constellations, on_ratio);
        },
        "grid"_a,
        "xi"_a,
        "eta"_a,
        "b"_a,
        "psk"_a = 1,
        "constellations"_a = py::none(),
        "on_ratio"_a = false,
        "All combinations from one list of xi and one of eta for each eigenvalue, "
        "with Gray labels.");
    type.def_property_readonly("symbols", &alphabet::symbols, "The symbols, by index.")
        .def_property_readonly("polarisations", &alphabet::polarisations, "1 or 2.")
        .def_property_readonly("on_ratio",
                               &alphabet::on_ratio,
                               "Whether every second constellation lies on b_y / b_x.")
        .def_property_readonly("psk", &alphabet::psk, "The PSK order; 1 for none.")
        .def_property_readonly("constellations",
                               &alphabet::constellations,
                               "The points of each b by label; empty for none.")
        .def_property_readonly("max_eigenvalues",
                               &alphabet::max_eigenvalues,
                               "The most eigenvalues that a symbol has.")
        .def("__repr__", [](const alphabet& a) {
            return py::str("<alphabet: {} symbols, K = {}, psk {}, {!r}>")
                .format(a.symbols().size(), a.max_eigenvalues(), a.psk(), a.grid());
        });
    // This is short enough for Companion's canvas.
    bind_text(type, "__str__", "{0.bits_per_pulse} bits, K = {0.max_eigenvalues}");
    bind_scheme(type);
}

} // namespace gr::nfdm::python
