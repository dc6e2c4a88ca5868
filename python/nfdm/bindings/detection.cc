// SPDX-License-Identifier: GPL-3.0-or-later

#include "convert.h"
#include "pickling.h"

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/prediction.h>

namespace gr::nfdm::python {
namespace {

//! A property that views a field of a detection without copying it.
template <class View, class Field>
auto view_of(Field detection::*field)
{
    return [field](const py::object& self) {
        const auto& values = self.cast<const detection&>().*field;
        const auto* data = reinterpret_cast<const View*>(values.data());
        if constexpr (std::is_same_v<Field, matrix<cfloat>>) {
            return values.cols() == 0
                       ? std::nullopt
                       : std::optional(py::array_t<View>(
                             { values.rows(), values.cols() }, data, self));
        } else {
            return py::array_t<View>(values.size(), data, self);
        }
    };
}

void bind_model(py::module& m)
{
    py::class_<model> type(m,
                           "model",
                           "Means and covariances of the spectra of an alphabet or of "
                           "carriers, trained on received pulses.");
    type.def_static(
            "train",
            [](const modulation& symbols,
               const py::object& x,
               const py::object& bits,
               const std::optional<link>& fiber,
               std::optional<double> noise_variance,
               std::optional<double> launch_error_db) {
                const auto given = to_stream(x, symbols.polarisations(), true);
                const std::vector samples(given.data(), given.data() + given.size());
                const auto sent = to_bits("bits", bits);
                return released([&] {
                    return model::train(
                        symbols, samples, sent, fiber, noise_variance, launch_error_db);
                });
            },
            "alphabet"_a,
            "x"_a,
            "bits"_a,
            "link"_a = py::none(),
            "noise_variance"_a = py::none(),
            "launch_error_db"_a = py::none(),
            "Learn from aligned pulses in normalised units, and the bits that they "
            "carry.")
        .def_static(
            "untrained",
            &model::untrained,
            "alphabet"_a,
            "link"_a = py::none(),
            "A model that has learnt nothing. A receiver works with it as with none.")
        .def_static(
            "load",
            [](const std::filesystem::path& path) { return model::load(path.string()); },
            "path"_a,
            "Load a JSON file.")
        .def_property_readonly(
            "alphabet",
            [](const model& self) { return scheme_object(self.sent()); },
            "The alphabet or the carriers that it is for.")
        .def_property_readonly(
            "link", &model::link, "The link that it was trained on, or None.")
        .def_property_readonly(
            "pulses", &model::pulses, "How many pulses it was trained on.")
        .def_property_readonly(
            "noise_variance", &model::noise_variance, "The receiver's noise in training.")
        .def_property_readonly("launch_error_db",
                               &model::launch_error_db,
                               "The launch error that it was trained at, or None.")
        .def_property_readonly(
            "steady_phase",
            &model::steady_phase,
            "Whether the carrier phase held steady; the joint rule then relies on it.")
        .def("__repr__", [](const model& self) {
            return py::str("<model: {} pulses>").format(self.pulses());
        });
    bind_storage<model>(type, [](model loaded) { return loaded; });
}

void bind_demodulator(py::module& m)
{
    py::class_<detection> detection_type(
        m,
        "detection",
        "Decided pulses. An erased one has zeros in every field but `erased`.");
    bind_pickling(detection_type, [](auto field) {
        field("bits", &detection::bits);
        field("llrs", &detection::llrs);
        field("eigenvalues", &detection::eigenvalues);
        field("b", &detection::b);
        field("fit", &detection::fit);
        field("erased", &detection::erased);
        field("points", &detection::points);
        field("diagnostic", &detection::diagnostic);
    });
    detection_type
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
            [](const py::object& self) {
                auto b = view_of<cfloat>(&detection::b)(self);
                const auto& decided = self.cast<const detection&>();
                if (const std::size_t roots = decided.eigenvalues.cols();
                    b && decided.b.cols() > roots) {
                    b = b->attr("reshape")(decided.b.rows(), roots, 2);
                }
                return b;
            },
            "Likewise, or pulses x K x 2, with a link's evolution undone; None unless "
            "worked out.")
        .def_property_readonly("points",
                               view_of<cfloat>(&detection::points),
                               "With carriers, a row for each pulse; else None.")
        .def_property_readonly("fit",
                               view_of<float>(&detection::fit),
                               "Each decision's squared Mahalanobis distance.")
        .def_property_readonly("erased",
                               view_of<bool>(&detection::erased),
                               "Whether each pulse lacked usable eigenvalues.");

    py::class_<demodulator> type(
        m, "demodulator", R"(Decides pulses from their nonlinear spectrum.

`noise_variance` is E|n|^2 of a sample, added at the receiver; None estimates it. `rule` is
"gaussian", "euclidean", "waveform" or "joint". With a `link`, its evolution and its noise count
too. A trained `model` takes the place of the analytic means and covariances.
`alphabet` may also be carriers, whose spectrum "gaussian" weighs with its covariance.
`accuracy` is the eigenvalue error allowed for speed; 0 uses every sample.
`launch_error_db` is that of the bursts which the pulses come from.)");
    type.def(py::init([](const modulation& symbols,
                         std::optional<double> noise_variance,
                         const std::string& rule,
                         const std::optional<link>& fiber,
                         whole<int> threads,
                         const std::optional<model>& trained,
                         double accuracy,
                         std::optional<double> launch_db) {
                 return with_warnings(released([&] {
                     demodulator made(symbols,
                                      noise_variance,
                                      rule,
                                      fiber,
                                      threads,
                                      { trained, accuracy });
                     made.set_launch_error_db(launch_db.value_or(0));
                     return made;
                 }));
             }),
             "alphabet"_a,
             "noise_variance"_a = py::none(),
             "rule"_a = "gaussian",
             "link"_a = py::none(),
             "threads"_a = 1,
             "model"_a = py::none(),
             "accuracy"_a = 0.0,
             "launch_error_db"_a = py::none())
        .def(
            "detect",
            [](demodulator& self,
               py::object x,
               bool with_b,
               std::optional<double> launch_db) {
                if (py::isinstance<burst>(x)) {
                    launch_db =
                        launch_db ? launch_db : x.cast<const burst&>().launch_error_db;
                    x = x.attr("payload");
                }
                if (launch_db) {
                    released([&] { self.set_launch_error_db(*launch_db); });
                }
                const auto samples = to_stream(x, self.sent().polarisations(), true);
                detection decided = released(
                    [&] { return self.detect(samples.data(), samples.size(), with_b); });
                warn(decided.diagnostic);
                return decided;
            },
            "x"_a,
            "with_b"_a = false,
            "launch_error_db"_a = py::none(),
            "Decide whole pulses, or a burst's payload with its launch error. Successive "
            "calls continue one stream.")
        .def(
            "set_launch_error_db",
            [](demodulator& self, std::optional<double> db) {
                released([&] { self.set_launch_error_db(db.value_or(0)); });
            },
            "launch_error_db"_a,
            "Expect pulses that were launched with this error, as a burst gives it.")
        .def_static("rules", &demodulator::rules, "The names of all rules.");
    bind_detector_settings(type);

    m.def(
        "modulate",
        [](const modulation& sent,
           const py::object& bits,
           const std::optional<link>& fiber) {
            const auto values = to_bits("bits", bits);
            return to_numpy(released([&] { return modulate(sent, values, fiber); }),
                            sent.polarisations());
        },
        "alphabet"_a,
        "bits"_a,
        "link"_a = py::none(),
        "Pulse after pulse, as complex64, for bits of 0 and 1. Carriers are "
        "precompensated for a `link`.");
    const auto predicted = [](const modulation& sent,
                              double noise_variance,
                              const std::string& rule,
                              const std::optional<link>& fiber,
                              const std::optional<model>& trained,
                              bool simulate) {
        const prediction made = released([&] {
            return (simulate ? predict
                             : union_bound)(sent, noise_variance, rule, fiber, trained);
        });
        warn(made.diagnostic);
        return made.symbol_error_rate;
    };
    m.def("predict_error_rate",
          predicted,
          "alphabet"_a,
          "noise_variance"_a,
          "rule"_a = "gaussian",
          "link"_a = py::none(),
          "model"_a = py::none(),
          "simulate"_a = true,
          "The symbol error rate of the gaussian, euclidean or joint rule. It comes from "
          "the covariances where those "
          "give it within a factor of two, and otherwise from a short simulation, unless "
          "`simulate` is false. It "
          "warns if neither can tell.");
    m.def(
        "eigenvalue_spreads",
        [](const alphabet& symbols,
           const std::optional<link>& fiber,
           const std::optional<model>& trained) {
            std::vector<std::tuple<py::array_t<cdouble>,
                                   py::array_t<double>,
                                   py::array_t<double>>>
                all;
            for (const auto& spread :
                 released([&] { return eigenvalue_spreads(symbols, fiber, trained); })) {
                all.emplace_back(to_numpy(spread.eigenvalues),
                                 to_numpy(spread.fixed),
                                 to_numpy(spread.receiver));
            }
            return all;
        },
        "alphabet"_a,
        "link"_a = py::none(),
        "model"_a = py::none(),
        "For each symbol, as a detector expects it: its eigenvalues, their covariance "
        "without receiver noise, and what a noise variance of 1 adds to that.");
}

void bind_error_counts(py::module& m)
{
    const auto as_tuple = [](rate_estimate (error_counts::*rate)(double) const) {
        return [rate](const error_counts& self, double confidence) {
            const rate_estimate r = (self.*rate)(confidence);
            return std::tuple(r.value, r.low, r.high);
        };
    };
    using count = whole<std::uint64_t>;
    py::class_<error_counts> error_counts_type(
        m, "error_counts", "Errors among compared pulses; counts can be added.");
    bind_pickling(error_counts_type, [](auto field) {
        field("pulses", &error_counts::pulses);
        field("bits", &error_counts::bits);
        field("symbol_errors", &error_counts::symbol_errors);
        field("bit_errors", &error_counts::bit_errors);
        field("squared_bit_errors", &error_counts::squared_bit_errors);
    });
    error_counts_type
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
        [](const modulation& symbols, const py::object& sent, const py::object& decided) {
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

void bind_detection(py::module& m)
{
    bind_model(m);
    bind_demodulator(m);
    bind_error_counts(m);
}

} // namespace gr::nfdm::python
