// SPDX-License-Identifier: GPL-3.0-or-later
#include "calls.h"

#include <gnuradio/nfdm/link_fit.h>

namespace gr::nfdm::python {
namespace {

link_fit fit_fields(const link& fiber,
                    const grid& g,
                    const sampled<cfloat>& sent,
                    const sampled<cfloat>& received,
                    link_fit_options options)
{
    if (sent.polarisations != received.polarisations) {
        throw py::value_error("sent and received differ in their count of polarisations");
    }
    options.polarisations = sent.polarisations;
    return fit_link(fiber, g, sent.values, received.values, options);
}

} // namespace

void bind_link_fit(py::module& m)
{
    py::class_<link_fit>(m, "_link_fit")
        .def_readonly("fitted", &link_fit::fitted)
        .def_readonly("dispersion_percent", &link_fit::dispersion_percent)
        .def_readonly("dispersion_deviation", &link_fit::dispersion_deviation)
        .def_readonly("kerr_db", &link_fit::kerr_db)
        .def_readonly("gain_errors_db", &link_fit::gain_errors_db)
        .def_readonly("residual", &link_fit::residual)
        .def_readonly("expected_residual", &link_fit::expected_residual)
        .def_readonly("fits", &link_fit::fits);
    def(m,
        "_fit_link",
        &fit_fields,
        "link"_a,
        "grid"_a,
        "sent"_a,
        "received"_a,
        key("segment", &link_fit_options::segment),
        key("any_filter", &link_fit_options::any_filter),
        key("kerr_db", &link_fit_options::kerr_db),
        key("threads", &link_fit_options::threads));
    def(
        m,
        "fit_link",
        [](const link& fiber,
           const grid& g,
           const sampled<cfloat>& sent,
           const sampled<cfloat>& received,
           const link_fit_options& options) {
            const link_fit found = fit_fields(fiber, g, sent, received, options);
            if (!found.fits) {
                throw diagnostic_error(
                    { "link_does_not_fit",
                      { { "residual", found.residual },
                        { "expected_residual", found.expected_residual } },
                      "no link near this one turns the sent field into the received one; "
                      "check their alignment, "
                      "their sign convention, the units of sent, and the link's "
                      "length" });
            }
            return found.fitted;
        },
        "link"_a,
        "grid"_a,
        "sent"_a,
        "received"_a,
        key("segment", &link_fit_options::segment),
        key("threads", &link_fit_options::threads),
        R"(The link whose dispersion, gamma and amplifiers' gain errors best turn `sent` into `received`.

`sent` is in the units of the given link. `received` is aligned with it, and may have any gain and phase
in each `segment` of samples. An error of the launch power counts as one of gamma.)");
}

} // namespace gr::nfdm::python
