// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "pickling.h"

#include <gnuradio/nfdm/covariance.h>
#include <gnuradio/nfdm/soliton.h>
#include <gnuradio/nfdm/spectrum.h>

namespace gr::nfdm::python {
namespace {

void bind_grid(py::module& m)
{
    py::class_<grid> type(
        m,
        "grid",
        "Equally spaced sample times in normalised units, both ends included.");
    type.def(py::init<whole<std::int64_t>, double, double>(),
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
        .def(py::pickle(
            [](const grid& g) { return std::tuple(g.samples(), g.t_min(), g.t_max()); },
            [](const std::tuple<std::size_t, double, double>& state) {
                return std::make_from_tuple<grid>(state);
            }));
    bind_text(type, "__repr__", "grid({0.samples}, {0.t_min!r}, {0.t_max!r})");
}

void bind_solitons(py::module& m)
{
    def(
        m,
        "jost",
        [](const grid& g,
           const py::object& eigenvalues,
           const amplitudes& b,
           const amplitudes& qd) {
            const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
            const auto constants = to_b(lambda, b, qd);
            const std::size_t count = constants.polarisations;
            return adopt(
                released([&] { return jost(g, lambda, constants.values, count); }),
                { lambda.size(), 1 + count, g.samples() });
        },
        "grid"_a,
        "eigenvalues"_a,
        "b"_a = py::none(),
        "qd"_a = py::none(),
        "The Jost solutions of a multi-soliton, as an array of K x 2 x samples; with two "
        "polarisations, K x 3 x samples.");
    def(
        m,
        "b_from_qd",
        [](const cvector& eigenvalues, const amplitudes& qd) {
            return to_b(eigenvalues, std::nullopt, qd);
        },
        "eigenvalues"_a,
        "qd"_a,
        "A multi-soliton's norming constants, from its residues.");
    def(
        m,
        "qd_from_b",
        [](const cvector& eigenvalues, const polarised<cdouble>& b) {
            return polarised{ qd_from_b(eigenvalues, b.values, b.polarisations),
                              b.polarisations };
        },
        "eigenvalues"_a,
        "b"_a,
        "A multi-soliton's residues, from its norming constants.");
}

void bind_results(py::module& m)
{
    py::class_<spectrum> spectrum_type(
        m, "spectrum", "The discrete spectrum of a pulse.");
    bind_documented_fields(spectrum_type, [](auto field) {
        const auto columns = [](const py::object& self, const cvector& values) {
            return to_numpy(values, self.cast<const spectrum&>().polarisations);
        };
        field("eigenvalues",
              &spectrum::eigenvalues,
              "In the order of the guesses, or else by rising imaginary part.");
        field("b", &spectrum::b, "The norming constants.", columns);
        field("qd", &spectrum::qd, "The residues b / a'.", columns);
        field("log_b",
              &spectrum::log_b,
              "ln b, which stays finite where b overflows.",
              columns);
        field("log_qd", &spectrum::log_qd, "ln qd, likewise.", columns);
        field("errors",
              &spectrum::errors,
              "How far the grid and the method may have moved each eigenvalue.",
              [](const py::object& /*self*/, const auto& all) { return to_numpy(all); });
        field("polarisations", &spectrum::polarisations);
        field("diagnostic", &spectrum::diagnostic);
    });
    spectrum_type
        .def_property_readonly("complete",
                               &spectrum::complete,
                               "Whether every counted or guessed eigenvalue was found.")
        .def_property_readonly("warning",
                               message_of<spectrum>,
                               "What could not be accounted for; empty if nothing.");
    bind_text(spectrum_type, "__repr__", "<spectrum: eigenvalues {0.eigenvalues}>");
    py::class_<energies> energies_type(
        m, "energies", "The terms of total = discrete + continuous.");
    bind_documented_fields(energies_type, [](auto field) {
        field("total", &energies::total, "The integral of |q|^2.");
        field("discrete",
              &energies::discrete,
              "Four times the sum of the eigenvalues' imaginary parts.");
        field("continuous", &energies::continuous, "The integral of -ln |a|^2 / pi.");
    });
    bind_text(energies_type,
              "__repr__",
              "<energies: total {0.total:g}, discrete {0.discrete:g}, continuous "
              "{0.continuous:g}>");
}

void bind_analysis(py::module& m)
{
    def(
        m,
        "discrete_spectrum",
        [](const grid& g,
           const sampled<cdouble>& q,
           const std::string& method,
           const std::optional<cvector>& guess,
           spectrum_options options) {
            options.polarisations = q.polarisations;
            return discrete_spectrum(g, q.values, method, guess, options);
        },
        "grid"_a,
        "q"_a,
        "method"_a = "search",
        "guess"_a = py::none(),
        key("min_height", &spectrum_options::min_height),
        key("padding", &spectrum_options::padding),
        R"(Eigenvalues, b and qd of a sampled pulse; it warns when some are missing.

"search" counts the eigenvalues and finds them all, "newton" refines `guess`, and
"collocation" is Fourier collocation on a window extended to `padding` times its length.
Eigenvalues below `min_height` (by default 0.02 over the window's length) are left out.
For two polarisations q is samples x 2, and b and qd are K x 2.)");
    def(
        m,
        "continuous_spectrum",
        [](const grid& g,
           const sampled<cdouble>& q,
           const std::vector<double>& xi,
           bool focusing) {
            auto [a, b] = continuous_spectrum(g, q.values, xi, q.polarisations, focusing);
            warn(edge_diagnostic(g, q.values, q.polarisations));
            return std::pair(std::move(a), polarised{ std::move(b), q.polarisations });
        },
        "grid"_a,
        "q"_a,
        "xi"_a,
        "focusing"_a = true,
        "a(xi) and b(xi) for real xi within +-pi / (2 dt). Normal dispersion has "
        "focusing=False.");
    def(
        m,
        "main_spectrum",
        [](const grid& g, const sampled<cdouble>& q, std::optional<double> min_height) {
            if (q.polarisations > 1) {
                throw py::value_error(
                    "the main spectrum is for one polarisation, but q has two");
            }
            return main_spectrum(g, q.values, min_height);
        },
        "grid"_a,
        "q"_a,
        "min_height"_a = py::none(),
        R"(The main spectrum of a periodic signal: its points above the real axis, by rising imaginary part.

q is one period, of grid.samples * grid.dt. A double point is listed twice. Points below `min_height`
(by default 0.02 over the period) are left out.)");
    def(
        m,
        "energy_balance",
        [](const grid& g,
           const sampled<cdouble>& q,
           const cvector& eigenvalues,
           bool focusing) {
            return energy_balance(g, q.values, eigenvalues, q.polarisations, focusing);
        },
        "grid"_a,
        "q"_a,
        "eigenvalues"_a,
        "focusing"_a = true,
        "The pulse's energy beside that of its eigenvalues and its continuous spectrum.");
    def(
        m,
        "noisy_eigenvalues",
        [](const grid& g,
           const sampled<cdouble>& q,
           const cvector& eigenvalues,
           double noise_variance,
           std::int64_t runs,
           std::uint64_t seed,
           const std::string& method,
           int padding) {
            const spectrum_options options{ std::nullopt, padding, q.polarisations };
            return noisy_eigenvalues(
                g, q.values, eigenvalues, noise_variance, runs, seed, method, options);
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
    def(
        m,
        "pulse_covariance",
        [](const grid& g,
           const sampled<cdouble>& q,
           const cvector& eigenvalues,
           double noise_variance,
           bool joint,
           const std::optional<std::vector<double>>& noise_spectrum) {
            const auto gains = noise_spectrum.value_or(std::vector<double>());
            return pulse_covariance(
                g, q.values, eigenvalues, noise_variance, joint, gains, q.polarisations);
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
    bind_solitons(m);
    bind_results(m);
    bind_analysis(m);
}

} // namespace gr::nfdm::python
