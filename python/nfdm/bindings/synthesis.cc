// SPDX-License-Identifier: GPL-3.0-or-later
#include "stacks.h"

namespace gr::nfdm::python {
namespace {

//! From this accuracy on, the samples of many pulses are in single precision.
constexpr double single_accuracy = 1e-5;

//! The spectra of one pulse or of a stack, from arrays whose shapes tell which.
struct given_spectra {
    /*!
     * \param values the continuous spectrum at `points` xi, if there is one
     */
    given_spectra(const py::object& given_eigenvalues,
                  const char* name,
                  const py::object& given_b,
                  const std::optional<array<cdouble>>& values = std::nullopt,
                  py::ssize_t points = 0)
    {
        const array<cdouble> lambda = to_numbers("eigenvalues", given_eigenvalues);
        const array<cdouble> constants =
            given_b.is_none() ? lambda : to_numbers(name, given_b);
        const py::ssize_t count =
            lambda.ndim() == 0 ? 1 : lambda.shape(lambda.ndim() - 1);
        const layout of_lambda{ lambda.ndim() == 2 ? std::optional(lambda.shape(0))
                                                   : std::nullopt,
                                1 };
        const layout of_b = layout_of(name, constants, count, lambda.ndim() == 2);
        const layout of_values =
            values
                ? layout_of(
                      "the continuous spectrum", *values, points, of_b.rows.has_value())
                : of_b;
        if (lambda.ndim() > 2) {
            throw py::value_error(
                "eigenvalues must have K values, or a row of them for each pulse");
        }
        if (count > 0 && of_b.polarisations != of_values.polarisations) {
            throw py::value_error("the eigenvalues' amplitudes and the continuous "
                                  "spectrum differ in their count of polarisations");
        }
        polarisations = of_values.polarisations;
        std::optional<py::ssize_t> rows;
        for (const layout& own : { of_lambda, of_b, of_values }) {
            if (rows && own.rows && rows != own.rows) {
                throw py::value_error(
                    py::str("the arrays have rows for {} and for {} pulses")
                        .format(*rows, *own.rows));
            }
            rows = own.rows ? own.rows : rows;
        }
        stacked = rows.has_value();
        eigenvalues = to_rows(lambda, rows.value_or(1), !of_lambda.rows);
        b = to_rows(constants, rows.value_or(1), !of_b.rows);
        continuous = values ? to_rows(*values, rows.value_or(1), !of_values.rows)
                            : matrix<cdouble>();
        if (!stacked) {
            b_from_qd(values_of(lambda),
                      cvector(lambda.size(), 1.0)); // One pulse has no absent eigenvalue.
        }
    }

    //! Returns the shape of the results, given that of one pulse's.
    std::vector<std::size_t> shape(std::vector<std::size_t> own) const
    {
        own.insert(own.begin(), stacked ? 1 : 0, eigenvalues.rows());
        return own;
    }

    matrix<cdouble> eigenvalues, b, continuous;
    std::size_t polarisations;
    bool stacked;

private:
    struct layout {
        std::optional<py::ssize_t> rows;
        std::size_t polarisations;
    };

    //! An array of 2 x 2 holds the polarisations of one pulse, unless `in_rows` is set.
    static layout
    layout_of(const char* name, const py::array& values, py::ssize_t count, bool in_rows)
    {
        const bool pairs = values.ndim() >= 2 && values.shape(values.ndim() - 1) == 2;
        if (values.ndim() <= 1) {
            return { std::nullopt, 1 };
        }
        if (values.ndim() == 2 && values.shape(1) == count &&
            (in_rows || !pairs || values.shape(0) != count)) {
            return { values.shape(0), 1 };
        }
        if (!pairs || values.ndim() > 3) {
            throw py::value_error(py::str("{0} has the shape {1}, but must have {2} "
                                          "values, or two columns of them for two "
                                          "polarisations, or either for each pulse")
                                      .format(name, values.attr("shape"), count));
        }
        return { values.ndim() == 3 ? std::optional(values.shape(0)) : std::nullopt, 2 };
    }
};

py::array any_pulses(const grid& g,
                     const py::object& eigenvalues,
                     const py::object& b,
                     const py::object& qd,
                     const py::object& continuous,
                     const py::object& reflection,
                     bool focusing,
                     array_options options)
{
    if (b.is_none() ? qd.is_none() && to_numbers("eigenvalues", eigenvalues).size() > 0
                    : !qd.is_none()) {
        throw py::value_error("give exactly one of b and qd");
    }
    const py::object& pair = continuous.is_none() ? reflection : continuous;
    if (pair.is_none() ? !focusing
                       : continuous.is_none() == reflection.is_none() ||
                             !py::isinstance<py::sequence>(pair) || py::len(pair) != 2) {
        throw py::value_error(
            std::string(focusing ? ""
                                 : "the defocusing equation has no eigenvalues, so ") +
            "give one of continuous and reflection, as a pair (xi, values)");
    }
    continuous_part part{ {}, {}, continuous.is_none(), 1, focusing };
    std::optional<array<cdouble>> values;
    if (!pair.is_none()) {
        part.xi = to_vector<double>("xi", pair[py::int_(0)]);
        values = to_numbers("the continuous spectrum", pair[py::int_(1)]);
    }
    const given_spectra given(eigenvalues,
                              b.is_none() ? "qd" : "b",
                              b.is_none() ? qd : b,
                              values,
                              static_cast<py::ssize_t>(part.xi.size()));
    part.values.assign(given.continuous.data(),
                       given.continuous.data() +
                           given.continuous.rows() * given.continuous.cols());
    options.polarisations = part.polarisations = given.polarisations;
    const bool residues = b.is_none();
    const auto make = [&](auto sample) -> py::array {
        py::array_t<decltype(sample)> q(given.shape(
            shape_of(g.samples() * given.polarisations, given.polarisations)));
        for_stack(given.stacked,
                  options,
                  [&, out = q.mutable_data()](const array_options& own) {
                      synthesize(g,
                                 given.eigenvalues,
                                 given.b,
                                 out,
                                 own,
                                 values ? &part : nullptr,
                                 residues);
                      return out;
                  });
        return std::move(q);
    };
    return options.accuracy >= single_accuracy ? make(cfloat()) : make(cdouble());
}

} // namespace

void bind_inverse(py::module& m)
{
    def(m,
        "synthesize",
        &any_pulses,
        "grid"_a,
        "eigenvalues"_a,
        "b"_a = py::none(),
        "qd"_a = py::none(),
        "continuous"_a = py::none(),
        "reflection"_a = py::none(),
        "focusing"_a = true,
        key("threads", &array_options::threads),
        key("accuracy", &array_options::accuracy),
        R"(The pulse with these eigenvalues and either norming constants b or residues qd.

It is a multi-soliton, unless `continuous` = (xi, b(xi)) or `reflection` = (xi, b / a) gives it a
continuous spectrum. There may then be no eigenvalues, and with focusing=False there are none. It warns if
the window cuts the pulse off. With b of K x 2, or a continuous spectrum of N x 2, the pulse has two
polarisations, as samples x 2.

Any of the arrays may have a row for each of many pulses, and the result then has too. NaN stands for an
eigenvalue that a pulse lacks. With an `accuracy` of 1e-5 or more, the samples are in single precision.)");
    def(
        m,
        "synthesis_jacobian",
        [](const grid& g,
           const py::object& eigenvalues,
           const py::object& b,
           array_options options) {
            const given_spectra given(eigenvalues, "b", to_numbers("b", b));
            options.polarisations = given.polarisations;
            matrix<double> all =
                for_stack(given.stacked, options, [&](const array_options& own) {
                    return synthesis_jacobian(g, given.eigenvalues, given.b, own);
                });
            const auto shape =
                given.shape({ 2 * g.samples() * given.polarisations, all.cols() });
            return adopt(std::move(all), shape);
        },
        "grid"_a,
        "eigenvalues"_a,
        "b"_a,
        key("threads", &array_options::threads),
        R"(d(Re q, Im q) / d(xi, eta, ln|b|, arg b) of a multi-soliton, as 2N x 4K, or that of each row.

With two polarisations, x and y of each sample and of each b follow each other.)");
}

} // namespace gr::nfdm::python
