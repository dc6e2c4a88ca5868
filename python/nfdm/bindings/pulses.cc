// SPDX-License-Identifier: GPL-3.0-or-later

#include "convert.h"
#include "pickling.h"

#include <gnuradio/nfdm/covariance.h>
#include <gnuradio/nfdm/inverse.h>
#include <gnuradio/nfdm/soliton.h>
#include <gnuradio/nfdm/spectrum.h>

namespace gr::nfdm::python {
namespace {

void bind_grid(py::module& m)
{
    py::class_<grid>(
        m, "grid", "Equally spaced sample times in normalised units, both ends included.")
        .def(py::init<whole<std::int64_t>, double, double>(),
             "samples"_a,
             "t_min"_a,
             "t_max"_a)
        .def_property_readonly("samples", &grid::samples, "The count of samples.")
        .def_property_readonly("t_min", &grid::t_min, "The time of the first sample.")
        .def_property_readonly("t_max", &grid::t_max, "The time of the last sample.")
        .def_property_readonly("dt", &grid::dt, "The spacing of the samples.")
        .def_property_readonly(
            "t",
            [](const grid& g) { return to_numpy(g.t()); },
            "The times of all samples.")
        .def("__eq__", &grid::operator==, py::is_operator())
        .def("__repr__",
             [](const grid& g) {
                 return py::str("grid({}, {!r}, {!r})")
                     .format(g.samples(), g.t_min(), g.t_max());
             })
        .def(py::pickle(
            [](const grid& g) { return std::tuple(g.samples(), g.t_min(), g.t_max()); },
            [](const std::tuple<std::size_t, double, double>& state) {
                return std::make_from_tuple<grid>(state);
            }));
}

auto any_pulse(const grid& g,
               const py::object& eigenvalues,
               const py::object& b,
               const py::object& qd,
               const py::object& continuous,
               const py::object& reflection)
{
    const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
    const auto constants = to_b(lambda, b, qd);
    if (continuous.is_none() && reflection.is_none()) {
        cvector q = released([&] {
            return synthesize(g, lambda, constants.values, constants.polarisations);
        });
        warn(synthesis_diagnostic(g, lambda, constants.values, q));
        return to_numpy(std::move(q), constants.polarisations);
    }
    const py::object& pair = continuous.is_none() ? reflection : continuous;
    if (continuous.is_none() == reflection.is_none() ||
        !py::isinstance<py::sequence>(pair) || py::len(pair) != 2) {
        throw py::value_error(
            "give one of continuous and reflection, as a pair (xi, values)");
    }
    const auto values =
        to_polarised<cdouble>("the continuous spectrum", pair[py::int_(1)]);
    if (!lambda.empty() && constants.polarisations != values.polarisations) {
        throw py::value_error("the eigenvalues' amplitudes and the continuous spectrum "
                              "differ in their count of polarisations");
    }
    const continuous_part part{ to_vector<double>("xi", pair[py::int_(0)]),
                                values.values,
                                continuous.is_none(),
                                values.polarisations };
    const bool residues = !qd.is_none();
    const auto amplitudes =
        residues ? to_polarised<cdouble>("qd", qd).values : constants.values;
    synthesis made =
        released([&] { return synthesize(g, lambda, amplitudes, part, residues); });
    warn(made.diagnostic);
    return to_numpy(std::move(made.q), values.polarisations);
}

void bind_synthesis(py::module& m)
{
    m.def(
        "synthesize",
        &any_pulse,
        "grid"_a,
        "eigenvalues"_a,
        "b"_a = py::none(),
        "qd"_a = py::none(),
        "continuous"_a = py::none(),
        "reflection"_a = py::none(),
        R"(The pulse with these eigenvalues and either norming constants b or residues qd.

It is a multi-soliton, unless `continuous` = (xi, b(xi)) or `reflection` = (xi, b / a) gives it a
continuous spectrum. There may then be no eigenvalues. It warns if the window cuts the pulse off.
With b of K x 2, or a continuous spectrum of N x 2, the pulse has two polarisations, as samples x 2.)");
    m.def(
        "jost",
        [](const grid& g,
           const py::object& eigenvalues,
           const py::object& b,
           const py::object& qd) {
            const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
            const auto constants = to_b(lambda, b, qd);
            return adopt(released([&] {
                             return jost(
                                 g, lambda, constants.values, constants.polarisations);
                         }),
                         { lambda.size(), 1 + constants.polarisations, g.samples() });
        },
        "grid"_a,
        "eigenvalues"_a,
        "b"_a = py::none(),
        "qd"_a = py::none(),
        "The Jost solutions of a multi-soliton, as an array of K x 2 x samples; with two "
        "polarisations, K x 3 x samples.");
    m.def(
        "b_from_qd",
        [](const py::object& eigenvalues, const py::object& qd) {
            const auto b =
                to_b(to_vector<cdouble>("eigenvalues", eigenvalues), py::none(), qd);
            return to_numpy(b.values, b.polarisations);
        },
        "eigenvalues"_a,
        "qd"_a,
        "A multi-soliton's norming constants, from its residues.");
    m.def(
        "qd_from_b",
        [](const py::object& eigenvalues, const py::object& b) {
            const auto given = to_polarised<cdouble>("b", b);
            return to_numpy(qd_from_b(to_vector<cdouble>("eigenvalues", eigenvalues),
                                      given.values,
                                      given.polarisations),
                            given.polarisations);
        },
        "eigenvalues"_a,
        "b"_a,
        "A multi-soliton's residues, from its norming constants.");
}

void bind_results(py::module& m)
{
    py::class_<spectrum> spectrum_type(
        m, "spectrum", "The discrete spectrum of a pulse.");
    bind_pickling(spectrum_type, [](auto field) {
        field("eigenvalues", &spectrum::eigenvalues);
        field("b", &spectrum::b);
        field("qd", &spectrum::qd);
        field("log_b", &spectrum::log_b);
        field("log_qd", &spectrum::log_qd);
        field("errors", &spectrum::errors);
        field("polarisations", &spectrum::polarisations);
        field("diagnostic", &spectrum::diagnostic);
    });
    spectrum_type
        .def_property_readonly(
            "eigenvalues",
            as_array(&spectrum::eigenvalues),
            "In the order of the guesses, or else by rising imaginary part.")
        .def_property_readonly("b",
                               as_array(&spectrum::b, &spectrum::polarisations),
                               "The norming constants.")
        .def_property_readonly("qd",
                               as_array(&spectrum::qd, &spectrum::polarisations),
                               "The residues b / a'.")
        .def_property_readonly("log_b",
                               as_array(&spectrum::log_b, &spectrum::polarisations),
                               "ln b, which stays finite where b overflows.")
        .def_property_readonly("log_qd",
                               as_array(&spectrum::log_qd, &spectrum::polarisations),
                               "ln qd, likewise.")
        .def_property_readonly(
            "errors",
            as_array(&spectrum::errors),
            "How far the grid and the method may have moved each eigenvalue.")
        .def_property_readonly("complete",
                               &spectrum::complete,
                               "Whether every counted or guessed eigenvalue was found.")
        .def_property_readonly("warning",
                               message_of<spectrum>,
                               "What could not be accounted for; empty if nothing.")
        .def("__repr__", [](const spectrum& s) {
            return py::str("<spectrum: eigenvalues {}>").format(to_numpy(s.eigenvalues));
        });
    py::class_<energies> energies_type(
        m, "energies", "The terms of total = discrete + continuous.");
    bind_pickling(energies_type, [](auto field) {
        field("total", &energies::total);
        field("discrete", &energies::discrete);
        field("continuous", &energies::continuous);
    });
    energies_type.def_readonly("total", &energies::total, "The integral of |q|^2.")
        .def_readonly("discrete",
                      &energies::discrete,
                      "Four times the sum of the eigenvalues' imaginary parts.")
        .def_readonly(
            "continuous", &energies::continuous, "The integral of -ln |a|^2 / pi.")
        .def("__repr__", [](const energies& e) {
            return py::str("<energies: total {:g}, discrete {:g}, continuous {:g}>")
                .format(e.total, e.discrete, e.continuous);
        });
}

void bind_analysis(py::module& m)
{
    m.def(
        "discrete_spectrum",
        [](const grid& g,
           const py::object& q,
           const std::string& method,
           const py::object& guess,
           std::optional<double> min_height,
           whole<int> padding) {
            const auto pulse = to_field<cdouble>("q", q);
            const auto start = guess.is_none()
                                   ? std::nullopt
                                   : std::optional(to_vector<cdouble>("guess", guess));
            spectrum result = released([&] {
                return discrete_spectrum(g,
                                         pulse.values,
                                         method,
                                         start,
                                         { min_height, padding, pulse.polarisations });
            });
            warn(result.diagnostic);
            return result;
        },
        "grid"_a,
        "q"_a,
        "method"_a = "search",
        "guess"_a = py::none(),
        "min_height"_a = py::none(),
        "padding"_a = spectrum_options().padding,
        R"(Eigenvalues, b and qd of a sampled pulse; it warns when some are missing.

"search" counts the eigenvalues and finds them all, "newton" refines `guess`, and
"collocation" is Fourier collocation on a window extended to `padding` times its length.
Eigenvalues below `min_height` (by default 0.02 over the window's length) are left out.
For two polarisations q is samples x 2, and b and qd are K x 2.)");
    m.def(
        "continuous_spectrum",
        [](const grid& g, const py::object& q, const py::object& xi) {
            const auto pulse = to_field<cdouble>("q", q);
            const auto points = to_vector<double>("xi", xi);
            auto both = released([&] {
                return continuous_spectrum(g, pulse.values, points, pulse.polarisations);
            });
            warn(edge_diagnostic(g, pulse.values, pulse.polarisations));
            return std::pair(to_numpy(std::move(both.first)),
                             to_numpy(std::move(both.second), pulse.polarisations));
        },
        "grid"_a,
        "q"_a,
        "xi"_a,
        "a(xi) and b(xi) for real xi within +-pi / (2 dt).");
    m.def(
        "energy_balance",
        [](const grid& g, const py::object& q, const py::object& eigenvalues) {
            const auto pulse = to_field<cdouble>("q", q);
            const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
            return released([&] {
                return energy_balance(g, pulse.values, lambda, pulse.polarisations);
            });
        },
        "grid"_a,
        "q"_a,
        "eigenvalues"_a,
        "The pulse's energy beside that of its eigenvalues and its continuous spectrum.");
    m.def(
        "noisy_eigenvalues",
        [](const grid& g,
           const py::object& q,
           const py::object& eigenvalues,
           double noise_variance,
           whole<std::int64_t> runs,
           seed key,
           const std::string& method,
           whole<int> padding) {
            const auto pulse = to_field<cdouble>("q", q);
            const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
            return to_numpy(released([&] {
                return noisy_eigenvalues(g,
                                         pulse.values,
                                         lambda,
                                         noise_variance,
                                         runs,
                                         key,
                                         method,
                                         { std::nullopt, padding, pulse.polarisations });
            }));
        },
        "grid"_a,
        "q"_a,
        "eigenvalues"_a,
        "noise_variance"_a,
        "runs"_a,
        "seed"_a = 0,
        "method"_a = "newton",
        "padding"_a = spectrum_options().padding,
        "Monte Carlo: the eigenvalues of noisy copies of q, one run to a row; NaN where "
        "one is lost.");
    m.def(
        "pulse_covariance",
        [](const grid& g,
           const py::object& q,
           const py::object& eigenvalues,
           double noise_variance,
           bool joint,
           const py::object& noise_spectrum) {
            const auto pulse = to_field<cdouble>("q", q);
            const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
            const auto gains =
                to_vector_or_empty<double>("noise_spectrum", noise_spectrum);
            return to_numpy(released([&] {
                return pulse_covariance(g,
                                        pulse.values,
                                        lambda,
                                        noise_variance,
                                        joint,
                                        gains,
                                        pulse.polarisations);
            }));
        },
        "grid"_a,
        "q"_a,
        "eigenvalues"_a,
        "noise_variance"_a,
        "joint"_a = false,
        "noise_spectrum"_a = py::none(),
        "covariance() for any sampled pulse, given the eigenvalues that "
        "discrete_spectrum() finds.");
}

} // namespace

void bind_pulses(py::module& m)
{
    bind_grid(m);
    bind_synthesis(m);
    bind_results(m);
    bind_analysis(m);
}

} // namespace gr::nfdm::python
