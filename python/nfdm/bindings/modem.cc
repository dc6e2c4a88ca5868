// SPDX-License-Identifier: GPL-3.0-or-later

#include "convert.h"

#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/prediction.h>

namespace gr::nfdm::python {
namespace {

template <class T>
T with_warnings(T made)
{
    for (const std::string& text : made.warnings()) {
        warn(text);
    }
    return made;
}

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
    bind_storage<alphabet>(type, with_warnings);
}

//! A property that views a field of a detection without copying it.
template <class View, class Field>
auto view_of(Field detection::*field)
{
    return [field](const py::object& self) -> py::object {
        const auto& values = self.cast<const detection&>().*field;
        const auto* data = reinterpret_cast<const View*>(values.data());
        if constexpr (std::is_same_v<Field, matrix<cfloat>>) {
            return values.cols() == 0
                       ? py::object(py::none())
                       : py::array_t<View>({ values.rows(), values.cols() }, data, self);
        } else {
            return py::array_t<View>(values.size(), data, self);
        }
    };
}

void bind_demodulator(py::module& m)
{
    py::class_<detection>(
        m,
        "detection",
        "Decided pulses. An erased one has zeros in every field but `erased`.")
        .def_property_readonly("bits",
                               view_of<std::uint8_t>(&detection::bits),
                               "bits_per_pulse for each pulse.")
        .def_property_readonly(
            "llrs", view_of<float>(&detection::llrs), "ln P(1) / P(0) for each bit.")
        .def_property_readonly("eigenvalues",
                               view_of<cfloat>(&detection::eigenvalues),
                               "A row for each pulse, in the decided symbol's order.")
        .def_property_readonly(
            "b",
            view_of<cfloat>(&detection::b),
            "Likewise, with a link's evolution undone; None unless worked out.")
        .def_property_readonly("fit",
                               view_of<float>(&detection::fit),
                               "Each decision's squared Mahalanobis distance.")
        .def_property_readonly("erased",
                               view_of<bool>(&detection::erased),
                               "Whether each pulse lacked usable eigenvalues.");

    py::class_<demodulator>(
        m, "demodulator", R"(Decides pulses from their nonlinear spectrum.

`noise_variance` is E|n|^2 of a sample, added at the receiver; None estimates it. `rule` is
"gaussian", "euclidean" or "waveform". With a `link`, its evolution and its noise count too.)")
        .def(py::init([](const alphabet& symbols,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<link>& fiber,
                         int threads) {
                 return with_warnings(released([&] {
                     return demodulator(symbols, noise_variance, rule, fiber, threads);
                 }));
             }),
             "alphabet"_a,
             "noise_variance"_a = py::none(),
             "rule"_a = "gaussian",
             "link"_a = py::none(),
             "threads"_a = 1)
        .def(
            "detect",
            [](demodulator& self, const py::object& x, bool with_b) {
                const auto samples = to_array<cfloat>("x", x, true);
                detection decided = released(
                    [&] { return self.detect(samples.data(), samples.size(), with_b); });
                warn(decided.warning);
                return decided;
            },
            "x"_a,
            "with_b"_a = false,
            "Decide whole pulses. Successive calls continue one stream.")
        .def("noise_variance",
             &demodulator::noise_variance,
             "The level in use: the one given, or the estimate so far.")
        .def("set_noise_variance",
             &demodulator::set_noise_variance,
             "noise_variance"_a,
             without_gil(),
             "Set the level, or estimate it with None.")
        .def("rule", &demodulator::rule, "The decision rule.")
        .def("set_rule",
             &demodulator::set_rule,
             "rule"_a,
             without_gil(),
             "Change the decision rule.");

    m.def(
        "modulate",
        [](const alphabet& symbols, const py::object& bits) {
            const auto values = to_bits("bits", bits);
            return to_numpy(released([&] { return modulate(symbols, values); }));
        },
        "alphabet"_a,
        "bits"_a,
        "Pulse after pulse, as complex64, for bits of 0 and 1.");
    m.def("predict_error_rate",
          &predict_error_rate,
          "alphabet"_a,
          "noise_variance"_a,
          "rule"_a = "gaussian",
          "link"_a = py::none(),
          without_gil(),
          "The symbol error rate that the covariances predict, for the gaussian or "
          "euclidean rule.");
}

void bind_error_counts(py::module& m)
{
    const auto as_tuple = [](rate_estimate (error_counts::*rate)(double) const) {
        return [rate](const error_counts& self, double confidence) {
            const rate_estimate r = (self.*rate)(confidence);
            return std::tuple(r.value, r.low, r.high);
        };
    };
    using count = std::uint64_t;
    py::class_<error_counts>(
        m, "error_counts", "Errors among compared pulses; counts can be added.")
        .def(py::init<count, count, count, count, count>(),
             "pulses"_a = 0,
             "bits"_a = 0,
             "symbol_errors"_a = 0,
             "bit_errors"_a = 0,
             "squared_bit_errors"_a = 0)
        .def_readonly("pulses", &error_counts::pulses, "Pulses compared.")
        .def_readonly("bits", &error_counts::bits, "Bits compared.")
        .def_readonly(
            "symbol_errors", &error_counts::symbol_errors, "Pulses with any wrong bit.")
        .def_readonly("bit_errors", &error_counts::bit_errors, "Wrong bits.")
        .def_readonly("squared_bit_errors",
                      &error_counts::squared_bit_errors,
                      "The sum over pulses of their wrong bits squared.")
        .def("symbol_error_rate",
             as_tuple(&error_counts::symbol_error_rate),
             "confidence"_a = 0.95,
             "(rate, low, high), by Clopper and Pearson.")
        .def("bit_error_rate",
             as_tuple(&error_counts::bit_error_rate),
             "confidence"_a = 0.95,
             "(rate, low, high), allowing for errors that share a pulse.")
        .def("__repr__",
             [](const error_counts& self) {
                 return py::str("<error_counts: {} of {} pulses and {} of {} bits wrong>")
                     .format(self.symbol_errors, self.pulses, self.bit_errors, self.bits);
             })
        .def(
            "__add__",
            [](error_counts sum, const error_counts& other) { return sum += other; },
            py::is_operator());
    m.def(
        "count_errors",
        [](const alphabet& symbols, const py::object& sent, const py::object& decided) {
            const auto a = to_bits("sent", sent);
            const auto b = to_bits("decided", decided);
            const std::size_t bits = symbols.bits_per_pulse();
            if (bits == 0 || a.size() != b.size() || a.size() % bits != 0) {
                throw py::value_error(py::str("sent has {} bits and decided has {}, but "
                                              "both need the same multiple of {}")
                                          .format(a.size(), b.size(), bits)
                                          .cast<std::string>());
            }
            error_counts counts;
            counts.add(a.data(), b.data(), a.size() / bits, bits);
            return counts;
        },
        "alphabet"_a,
        "sent"_a,
        "decided"_a,
        "Compare the bits sent with the bits decided.");
}

} // namespace

void bind_modem(py::module& m)
{
    bind_alphabet(m);
    bind_demodulator(m);
    bind_error_counts(m);
}

} // namespace gr::nfdm::python
