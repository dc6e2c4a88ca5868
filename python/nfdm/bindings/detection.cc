// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "pickling.h"
#include "support/require.h"

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/error_counts.h>
#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/prediction.h>

namespace gr::nfdm::python {
namespace {

//! Views a field of a detection without copying it.
template <class View, class T = View>
py::array_t<View> view(const py::object& owner, const std::vector<T>& values)
{
    return py::array_t<View>(
        values.size(), reinterpret_cast<const View*>(values.data()), owner);
}

std::optional<py::array_t<cfloat>> view_rows(const py::object& owner,
                                             const matrix<cfloat>& values)
{
    if (values.cols() == 0) {
        return std::nullopt;
    }
    return py::array_t<cfloat>({ values.rows(), values.cols() }, values.data(), owner);
}

auto view_b(const py::object& owner, const matrix<cfloat>& values)
{
    auto b = view_rows(owner, values);
    const std::size_t roots = owner.cast<const detection&>().eigenvalues.cols();
    if (b && values.cols() > roots) {
        b = b->attr("reshape")(values.rows(), roots, 2);
    }
    return b;
}

void bind_model(py::module& m)
{
    py::class_<model> type(m,
                           "model",
                           "Means and covariances of the spectra of an alphabet or of "
                           "carriers, trained on received pulses.");
    def_static(
        type,
        "train",
        [](const modulation& sent,
           const py::object& x,
           const bit_vector& bits,
           const std::optional<link>& fiber,
           std::optional<double> noise_variance,
           std::optional<double> launch_db) {
            const auto samples = values_of(to_stream(x, sent.polarisations(), true));
            return released([&] {
                return model::train(
                    sent, samples, bits, fiber, noise_variance, launch_db);
            });
        },
        "alphabet"_a,
        "x"_a,
        "bits"_a,
        "link"_a = py::none(),
        "noise_variance"_a = py::none(),
        "launch_error_db"_a = py::none(),
        "Learn from aligned pulses in normalised units, and the bits that they "
        "carry.");
    def_static(type, "load", load_file<model>, "path"_a, "Load a JSON file.");
    type.def_static(
            "untrained",
            &model::untrained,
            "alphabet"_a,
            "link"_a = py::none(),
            "A model that has learnt nothing. A receiver works with it as with none.")
        .def_property_readonly(
            "alphabet", &model::sent, "The alphabet or the carriers that it is for.")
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
            "Whether the carrier phase held steady; the joint rule then relies on it.");
    bind_text(type, "__repr__", "<model: {0.pulses} pulses>");
    bind_storage(type);
}

void bind_demodulator(py::module& m)
{
    py::class_<detection> detection_type(
        m,
        "detection",
        "Decided pulses. An erased one has zeros in every field but `erased`.");
    bind_documented_fields(detection_type, [](auto field) {
        field("bits",
              &detection::bits,
              "bits_per_pulse for each pulse.",
              view<std::uint8_t>);
        field("llrs", &detection::llrs, "ln P(1) / P(0) for each bit.", view<float>);
        field("eigenvalues",
              &detection::eigenvalues,
              "A row for each pulse, in the decided symbol's order.",
              view_rows);
        field("b",
              &detection::b,
              "Likewise, or pulses x K x 2, with a link's evolution undone; None unless "
              "worked out.",
              view_b);
        field("points",
              &detection::points,
              "With carriers, a row for each pulse; else None.",
              view_rows);
        field("fit",
              &detection::fit,
              "Each decision's squared Mahalanobis distance.",
              view<float>);
        field("erased",
              &detection::erased,
              "Whether each pulse lacked usable eigenvalues.",
              view<bool, std::uint8_t>);
        field("diagnostic", &detection::diagnostic);
    });

    py::class_<lock_status> status(
        m, "lock_status", "What a detector has found of its input, and corrects.");
    bind_documented_fields(status, [](auto field) {
        field("locked", &lock_status::locked, "Whether it follows pulses.");
        field("timing",
              &lock_status::timing,
              "The samples by which the next pulse lies after a multiple of the pulse's "
              "length.");
        field("clock_error_ppm",
              &lock_status::clock_error_ppm,
              "This is positive if the receiver samples too fast.");
        field("gain_db", &lock_status::gain_db, "The gain relative to normalised units.");
        field("frequency_error",
              &lock_status::frequency_error,
              "As a fraction of the sample rate.");
        field("phase",
              &lock_status::phase,
              "In radians, up to the constellation's symmetry.");
        field("launch_error_db",
              &lock_status::launch_error_db,
              "The launch power relative to the right one, or None without a link.");
    });

    py::class_<demodulator> type(
        m, "demodulator", R"(Decides pulses from their nonlinear spectrum.

`noise_variance` is E|n|^2 of a sample, added at the receiver; None estimates it. `rule` is
"gaussian", "euclidean", "waveform" or "joint". With a `link`, its evolution and its noise count
too. A trained `model` takes the place of the analytic means and covariances.
`alphabet` may also be carriers, whose spectrum "gaussian" weighs with its covariance.
`accuracy` is the eigenvalue error allowed for speed; 0 uses every sample.
`launch_error_db` is that of the bursts which the pulses come from.
Unless `track` is False, it corrects the timing, the clock, the gain and the carrier.)");
    def_init(
        type,
        [](const modulation& sent,
           std::optional<double> noise_variance,
           const std::string& rule,
           const std::optional<link>& fiber,
           int threads,
           const detector_options& options,
           std::optional<double> launch_db,
           bool track) {
            demodulator made(sent,
                             noise_variance,
                             rule,
                             fiber,
                             threads,
                             { options.model, options.accuracy, {}, track });
            made.set_launch_error_db(launch_db.value_or(0));
            return made;
        },
        "alphabet"_a,
        "noise_variance"_a = py::none(),
        "rule"_a = "gaussian",
        "link"_a = py::none(),
        "threads"_a = 1,
        key("model", &detector_options::model),
        key("accuracy", &detector_options::accuracy),
        "launch_error_db"_a = py::none(),
        "track"_a = true);
    def(
        type,
        "detect",
        [](demodulator& self,
           const py::object& x,
           bool with_b,
           std::optional<double> launch_db) {
            if (py::isinstance<burst>(x)) {
                burst found = x.cast<burst>();
                found.launch_error_db = launch_db ? launch_db : found.launch_error_db;
                return released([&] { return self.detect(found, with_b); });
            }
            const auto samples = to_stream(x, self.sent().polarisations(), true);
            return released([&] {
                if (launch_db) {
                    self.set_launch_error_db(*launch_db);
                }
                return self.detect(samples.data(), samples.size(), with_b);
            });
        },
        "x"_a,
        "with_b"_a = false,
        "launch_error_db"_a = py::none(),
        "Decide whole pulses, or a burst's payload with its launch error. Successive "
        "calls continue one stream.");
    type.def(
            "set_launch_error_db",
            [](demodulator& self, std::optional<double> db) {
                self.set_launch_error_db(db.value_or(0));
            },
            "launch_error_db"_a,
            without_gil(),
            "Expect pulses that were launched with this error, as a burst gives it.")
        .def_static("rules", &demodulator::rules, "The names of all rules.");
    bind_detector_settings(type);

    def(
        m,
        "modulate",
        [](const modulation& sent,
           const bit_vector& bits,
           const std::optional<link>& fiber) {
            return polarised{ modulate(sent, bits, fiber), sent.polarisations() };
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
        const auto method = simulate ? predict : union_bound;
        return with_warnings(method(sent, noise_variance, rule, fiber, trained))
            .symbol_error_rate;
    };
    def(m,
        "predict_error_rate",
        predicted,
        "alphabet"_a,
        "noise_variance"_a,
        "rule"_a = "gaussian",
        "link"_a = py::none(),
        "model"_a = py::none(),
        "simulate"_a = true,
        "The symbol error rate of the gaussian, euclidean or joint rule. It comes from "
        "the covariances where those give it within a factor of two, and otherwise from "
        "a short simulation, unless `simulate` is false. It warns if neither can tell.");
    def(
        m,
        "eigenvalue_spreads",
        [](const alphabet& symbols,
           const std::optional<link>& fiber,
           const std::optional<model>& trained) {
            std::vector<std::tuple<cvector, matrix<double>, matrix<double>>> all;
            for (const auto& spread : eigenvalue_spreads(symbols, fiber, trained)) {
                all.emplace_back(spread.eigenvalues, spread.fixed, spread.receiver);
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
    bind_documented_fields(error_counts_type, [](auto field) {
        field("pulses", &error_counts::pulses, "Pulses compared.");
        field("bits", &error_counts::bits, "Bits compared.");
        field(
            "symbol_errors", &error_counts::symbol_errors, "Pulses with any wrong bit.");
        field("bit_errors", &error_counts::bit_errors, "Wrong bits.");
        field("squared_bit_errors",
              &error_counts::squared_bit_errors,
              "The sum over pulses of their wrong bits squared.");
    });
    error_counts_type
        .def(py::init<count, count, count, count, count>(),
             "pulses"_a = 0,
             "bits"_a = 0,
             "symbol_errors"_a = 0,
             "bit_errors"_a = 0,
             "squared_bit_errors"_a = 0)
        .def("symbol_error_rate",
             as_tuple(&error_counts::symbol_error_rate),
             "confidence"_a = 0.95,
             "(rate, low, high), by Clopper and Pearson.")
        .def("bit_error_rate",
             as_tuple(&error_counts::bit_error_rate),
             "confidence"_a = 0.95,
             "(rate, low, high), allowing for errors that share a pulse.")
        .def(
            "__add__",
            [](error_counts sum, const error_counts& other) { return sum += other; },
            py::is_operator());
    bind_text(error_counts_type,
              "__repr__",
              "<error_counts: {0.symbol_errors} of {0.pulses} pulses and {0.bit_errors} "
              "of {0.bits} bits wrong>");
    def(
        m,
        "count_errors",
        [](const modulation& symbols, const bit_vector& sent, const bit_vector& decided) {
            const std::size_t bits = symbols.bits_per_pulse();
            if (bits == 0 || sent.size() != decided.size() || sent.size() % bits != 0) {
                refuse("sent has {} bits and decided has {}, but both need the same "
                       "multiple of {}",
                       sent.size(),
                       decided.size(),
                       bits);
            }
            error_counts counts;
            counts.add(sent.data(), decided.data(), sent.size() / bits, bits);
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
