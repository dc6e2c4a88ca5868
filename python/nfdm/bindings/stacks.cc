// SPDX-License-Identifier: GPL-3.0-or-later
#include "calls.h"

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
    const std::size_t count = dual ? 2 : 1;
    const auto rows = given.attr("reshape")(given.shape(0), g.samples() * count);
    return { to_matrix<cdouble>("pulses", rows), count };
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
    def(
        m,
        "discrete_spectra",
        [](const grid& g,
           const py::object& pulses,
           const std::string& method,
           const std::optional<cvector>& guess,
           spectrum_options options,
           int threads) {
            const pulse_stack stack = to_stack(g, pulses);
            options.polarisations = stack.polarisations;
            std::vector<spectrum> all = released([&] {
                return discrete_spectra(g, stack.rows, method, guess, options, threads);
            });
            warn_of_pulses(all.size(),
                           [&](std::size_t row) { return all[row].diagnostic; });
            return all;
        },
        "grid"_a,
        "pulses"_a,
        "method"_a = "search",
        "guess"_a = py::none(),
        key("min_height", &spectrum_options::min_height),
        key("padding", &spectrum_options::padding),
        "threads"_a = 1,
        R"(Returns a list with the discrete_spectrum() of each row of `pulses`.

For two polarisations, `pulses` is count x samples x 2. The number of threads never affects the result.)");
    def(
        m,
        "continuous_spectra",
        [](const grid& g,
           const py::object& pulses,
           const std::vector<double>& xi,
           int threads) {
            const pulse_stack stack = to_stack(g, pulses);
            const std::size_t count = stack.polarisations;
            auto [a, b] = released(
                [&] { return continuous_spectra(g, stack.rows, xi, count, threads); });
            warn_of_pulses(stack.rows.rows(), [&](std::size_t row) {
                const cdouble* q = &stack.rows(row, 0);
                return edge_diagnostic(g, { q, q + stack.rows.cols() }, count);
            });
            std::vector<std::size_t> shape = shape_of(b.cols(), count);
            shape.insert(shape.begin(), stack.rows.rows());
            return std::pair(std::move(a), adopt(std::move(b), shape));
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
