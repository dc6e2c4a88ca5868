// SPDX-License-Identifier: GPL-3.0-or-later
#include "convert.h"

#include <gnuradio/nfdm/spectrum.h>

#include <map>

namespace gr::nfdm::python {
namespace {

struct pulse_stack {
    matrix<cdouble> rows;
    std::size_t polarisations;
};

pulse_stack to_stack(const grid& g, const py::object& pulses)
{
    const auto given = py::array::ensure(pulses);
    if (!given) {
        throw py::type_error(
            "pulses must be an array of numbers with one pulse in each row");
    }
    const auto samples = static_cast<py::ssize_t>(g.samples());
    const bool empty = given.ndim() == 1 && given.size() == 0;
    const bool dual = given.ndim() == 3 && given.shape(2) == 2;
    if (!empty && ((given.ndim() != 2 && !dual) || given.shape(1) != samples)) {
        throw py::value_error(
            py::str(
                "pulses has the shape {0}, but must be (count, {1}) for this grid, or "
                "(count, {1}, 2) for two polarisations")
                .format(given.attr("shape"), samples));
    }
    if (dual) {
        refuse_real_pair("pulses", given);
    }
    const auto values = to_array<cdouble>("pulses", given.attr("ravel")());
    pulse_stack stack{ matrix<cdouble>(given.shape(0), g.samples() * (dual ? 2 : 1)),
                       dual ? 2U : 1U };
    std::copy_n(values.data(), values.size(), stack.rows.data());
    return stack;
}

//! Gives one warning of each kind, which says how many pulses have it.
template <class DiagnosticOf>
void warn_of_pulses(std::size_t count, DiagnosticOf diagnostic_of)
{
    std::map<std::string, diagnostic> first;
    for (std::size_t row = 0; row < count; ++row) {
        if (const diagnostic own = diagnostic_of(row)) {
            auto& figures = first.try_emplace(own.code, own).first->second.figures;
            figures.try_emplace("pulse", static_cast<double>(row));
            ++figures["pulses"];
        }
    }
    for (auto& [code, warning] : first) {
        warning.message = py::str("in {:.0f} of {} pulses, first in pulse {:.0f}: {}")
                              .format(warning.figures["pulses"],
                                      count,
                                      warning.figures["pulse"],
                                      warning.message);
        warn(warning);
    }
}

} // namespace

void bind_stacks(py::module& m)
{
    m.def(
        "discrete_spectra",
        [](const grid& g,
           const py::object& pulses,
           const std::string& method,
           const py::object& guess,
           std::optional<double> min_height,
           whole<int> padding,
           whole<int> threads) {
            const pulse_stack stack = to_stack(g, pulses);
            const auto start = guess.is_none()
                                   ? std::nullopt
                                   : std::optional(to_vector<cdouble>("guess", guess));
            std::vector<spectrum> all = released([&] {
                return discrete_spectra(g,
                                        stack.rows,
                                        method,
                                        start,
                                        { min_height, padding, stack.polarisations },
                                        threads);
            });
            warn_of_pulses(all.size(),
                           [&](std::size_t row) { return all[row].diagnostic; });
            return all;
        },
        "grid"_a,
        "pulses"_a,
        "method"_a = "search",
        "guess"_a = py::none(),
        "min_height"_a = py::none(),
        "padding"_a = spectrum_options().padding,
        "threads"_a = 1,
        R"(Returns a list with the discrete_spectrum() of each row of `pulses`.

For two polarisations, `pulses` is count x samples x 2. The number of threads never affects the result.)");
    m.def(
        "continuous_spectra",
        [](const grid& g,
           const py::object& pulses,
           const py::object& xi,
           whole<int> threads) {
            const pulse_stack stack = to_stack(g, pulses);
            const auto points = to_vector<double>("xi", xi);
            auto both = released([&] {
                return continuous_spectra(
                    g, stack.rows, points, stack.polarisations, threads);
            });
            warn_of_pulses(stack.rows.rows(), [&](std::size_t row) {
                const cdouble* q = &stack.rows(row, 0);
                return edge_diagnostic(
                    g, { q, q + stack.rows.cols() }, stack.polarisations);
            });
            std::vector<std::size_t> shape =
                shape_of(both.second.cols(), stack.polarisations);
            shape.insert(shape.begin(), stack.rows.rows());
            return std::pair(to_numpy(std::move(both.first)),
                             adopt(std::move(both.second), shape));
        },
        "grid"_a,
        "pulses"_a,
        "xi"_a,
        "threads"_a = 1,
        "Returns a(xi) and b(xi) with one row for each row of `pulses`, as "
        "continuous_spectrum() does for one.");
    m.attr("_most_searched_samples") = most_searched_samples;
}

} // namespace gr::nfdm::python
