// SPDX-License-Identifier: GPL-3.0-or-later
#include "stacks.h"

#include "pickling.h"

#include <gnuradio/nfdm/error_counts.h>

namespace gr::nfdm::python {
namespace {

//! Pulses in rows. An array of either complex type is used without a copy.
struct pulse_stack {
    pulse_stack(const grid& g, const py::object& pulses) : held(py::array::ensure(pulses))
    {
        if (!held) {
            throw py::type_error(
                "pulses must be an array of numbers with one pulse in each row");
        }
        const auto samples = static_cast<py::ssize_t>(g.samples());
        const bool empty = held.ndim() == 1 && held.size() == 0;
        const bool dual = held.ndim() == 3 && held.shape(2) == 2;
        if (!empty && ((held.ndim() != 2 && !dual) || held.shape(1) != samples)) {
            throw py::value_error(py::str("pulses has the shape {0}, but must be (count, "
                                          "{1}) for this grid, or "
                                          "(count, {1}, 2) for two polarisations")
                                      .format(held.attr("shape"), samples));
        }
        if (dual) {
            refuse_real_pair("pulses", held);
        }
        polarisations = dual ? 2 : 1;
        const auto take = [&](const auto& typed) {
            rows = pulse_rows(typed.data(), typed.shape(0), g.samples() * polarisations);
            held = typed;
        };
        py::isinstance<py::array_t<cfloat>>(held) ? take(array<cfloat>::ensure(held))
                                                  : take(to_numbers("pulses", held));
    }

    py::array held;
    pulse_rows rows{ static_cast<const cfloat*>(nullptr), 0, 0 };
    std::size_t polarisations;
};

std::vector<std::size_t>
stack_shape(std::size_t rows, std::size_t values, std::size_t polarisations)
{
    std::vector<std::size_t> shape = shape_of(values, polarisations);
    shape.insert(shape.begin(), rows);
    return shape;
}

//! Returns the rows of eigenvalues that are given once, or for each pulse.
matrix<cdouble>
eigenvalue_rows(const char* name, const py::handle& values, std::size_t copies)
{
    const array<cdouble> given = to_array<cdouble>(name, values, true);
    return given.ndim() == 2 ? to_matrix<cdouble>(name, given)
                             : to_rows(given, copies, true);
}

void bind_spectra(py::module& m)
{
    py::class_<spectra> type(m, "spectra", R"(The discrete spectra of many pulses.

Each array has a row for each pulse, with NaN where there is no eigenvalue. Indexing gives one pulse's spectrum.)");
    const auto view = [](auto member, bool polarised) {
        return [=](const py::object& self) {
            const auto& all = self.cast<const spectra&>();
            const auto& values = all.*member;
            return py::array(stack_shape(values.rows(),
                                         values.cols(),
                                         polarised ? all.polarisations : 1),
                             values.data(),
                             self);
        };
    };
    const auto exponential = [&](auto member) {
        return [logs = view(member, true)](const py::object& self) {
            const auto given = array<cdouble>(logs(self));
            array<cdouble> values(given.request().shape);
            std::transform(given.data(),
                           given.data() + given.size(),
                           values.mutable_data(),
                           [](cdouble z) { return std::exp(z); });
            return values;
        };
    };
    type.def_property_readonly(
            "eigenvalues",
            view(&spectra::eigenvalues, false),
            "In the order of the guesses, or else by rising imaginary part.")
        .def_property_readonly("log_b",
                               view(&spectra::log_b, true),
                               "ln b, which stays finite where b overflows.")
        .def_property_readonly("log_qd", view(&spectra::log_qd, true), "ln qd, likewise.")
        .def_property_readonly(
            "errors",
            view(&spectra::errors, false),
            "How far the grid and the method may have moved each eigenvalue.")
        .def_property_readonly(
            "b", exponential(&spectra::log_b), "The norming constants.")
        .def_property_readonly(
            "qd", exponential(&spectra::log_qd), "The residues b / a'.")
        .def("__len__", &spectra::size)
        .def("__getitem__",
             [](const spectra& self, py::ssize_t row) {
                 const auto count = static_cast<py::ssize_t>(self.size());
                 if (row < -count || row >= count) {
                     throw py::index_error("there is no such pulse");
                 }
                 return self[(row + count) % count];
             })
        .def("__getitem__",
             [](const spectra& self, const py::slice& rows) {
                 std::vector<spectrum> some;
                 for (const py::handle row :
                      py::module::import("builtins").attr("range")(self.size())[rows]) {
                     some.push_back(self[row.cast<std::size_t>()]);
                 }
                 return some;
             })
        .def("__iter__",
             [](const py::object& self) {
                 return py::reinterpret_steal<py::iterator>(PySeqIter_New(self.ptr()));
             })
        .def(py::pickle(
            [](const spectra& self) {
                py::dict warnings;
                for (std::size_t row = 0; row < self.size(); ++row) {
                    if (const diagnostic own = self.warnings.of(row)) {
                        warnings[py::int_(row)] = to_state(own);
                    }
                }
                return py::make_tuple(self.eigenvalues,
                                      self.log_b,
                                      self.log_qd,
                                      self.errors,
                                      self.polarisations,
                                      warnings);
            },
            [](const py::tuple& state) {
                spectra made{ state[0].cast<matrix<cdouble>>(),
                              state[1].cast<matrix<cdouble>>(),
                              state[2].cast<matrix<cdouble>>(),
                              state[3].cast<matrix<double>>(),
                              state[4].cast<std::size_t>() };
                made.warnings.kind_of.resize(made.size());
                for (const auto& [row, own] : state[5].cast<py::dict>()) {
                    diagnostic warning;
                    from_state(own, warning);
                    made.warnings.add(row.cast<std::size_t>(), warning);
                }
                return made;
            }));
}

} // namespace

void bind_stacks(py::module& m)
{
    bind_spectra(m);
    def(
        m,
        "discrete_spectra",
        [](const grid& g,
           const py::object& pulses,
           const std::string& method,
           const py::object& guess,
           spectrum_options options,
           int threads,
           double accuracy) {
            const pulse_stack stack(g, pulses);
            options.polarisations = stack.polarisations;
            const auto starts =
                guess.is_none()
                    ? std::nullopt
                    : std::optional<guess_rows>(eigenvalue_rows("guess", guess, 1));
            spectra all = released([&] {
                return discrete_spectra(
                    g, stack.rows, method, starts, options, threads, accuracy);
            });
            warn_of(all.warnings);
            return all;
        },
        "grid"_a,
        "pulses"_a,
        "method"_a = "search",
        "guess"_a = py::none(),
        key("min_height", &spectrum_options::min_height),
        key("padding", &spectrum_options::padding),
        "threads"_a = 1,
        "accuracy"_a = 0.0,
        R"(The discrete_spectrum() of each row of `pulses`, as arrays.

`guess` is one row for all pulses, or one for each. If Newton's method loses a guess, a search fills its
place. `accuracy` is the error that an eigenvalue may have; from 1e-5 on, "newton" runs on the detector's
kernel wherever the grid is fine enough. For two polarisations, `pulses` is count x samples x 2. The
number of threads never affects the result.)");
    def(
        m,
        "continuous_spectra",
        [](const grid& g,
           const py::object& pulses,
           const std::vector<double>& xi,
           array_options options,
           bool focusing) {
            const pulse_stack stack(g, pulses);
            options.polarisations = stack.polarisations;
            auto [a, b] = for_stack(true, options, [&](const array_options& own) {
                return continuous_spectra(g, stack.rows, xi, own, focusing);
            });
            const auto shape = stack_shape(b.rows(), b.cols(), stack.polarisations);
            return std::pair(std::move(a), adopt(std::move(b), shape));
        },
        "grid"_a,
        "pulses"_a,
        "xi"_a,
        key("threads", &array_options::threads),
        key("accuracy", &array_options::accuracy),
        "focusing"_a = true,
        R"(a(xi) and b(xi) with one row for each row of `pulses`, as continuous_spectrum() gives them for one.

`accuracy` is the error that they may have; from 1e-4 on, the detector's kernel is used where it can be.)");
    def(
        m,
        "spectrum_jacobian",
        [](const grid& g,
           const py::object& q,
           const py::object& eigenvalues,
           array_options options) {
            const py::array given = to_numbers("q", q);
            const bool stacked =
                given.ndim() > 2 || (given.ndim() == 2 && given.shape(1) != 2);
            const pulse_stack stack(g, stacked ? q : py::array::ensure(q)[py::none()]);
            options.polarisations = stack.polarisations;
            const matrix<cdouble> roots =
                eigenvalue_rows("eigenvalues", eigenvalues, stack.rows.rows);
            matrix<double> all =
                for_stack(stacked, options, [&](const array_options& own) {
                    return spectrum_jacobian(g, stack.rows, roots, own);
                });
            std::vector shape{ stack.rows.rows,
                               2 * roots.cols() * (1 + stack.polarisations),
                               all.cols() };
            return adopt(std::move(all),
                         { shape.begin() + (stacked ? 0 : 1), shape.end() });
        },
        "grid"_a,
        "q"_a,
        "eigenvalues"_a,
        key("threads", &array_options::threads),
        R"(d(xi, eta, ln|b|, arg b) / d(Re q, Im q) of any pulse, as 4K x 2N, or that of each row of q.

The eigenvalues are those that discrete_spectrum() finds. With two polarisations, x and y of each sample
and of each b follow each other.)");
    def(
        m,
        "ngmi",
        [](const py::object& bits, const py::object& llrs, std::optional<double> scale) {
            const auto sent = to_bits("bits", bits);
            const auto soft = values_of(to_array<double>("llrs", llrs, true));
            return released([&] { return ngmi(sent, soft, scale); });
        },
        "bits"_a,
        "llrs"_a,
        "scale"_a = py::none(),
        R"(The generalised mutual information of LLRs, as a share of their bits. A positive LLR favours a 1.

The LLRs are multiplied by the `scale` that gives the most, unless one is given.)");
    m.attr("_most_searched_samples") = most_searched_samples;
}

} // namespace gr::nfdm::python
