// SPDX-License-Identifier: GPL-3.0-or-later
#include "analyzer.h"
#include "locked_receiver.h"
#include "pickling.h"

namespace gr::nfdm::python {

void bind_analyzer(py::module& m)
{
    py::class_<window_spectrum> window(
        m, "window_spectrum", "The nonlinear spectrum of one window of a stream.");
    const auto by_polarisation = [](const py::object& self, auto values) {
        return to_numpy(std::move(values),
                        self.cast<const window_spectrum&>().polarisations);
    };
    bind_documented_fields(window, [&](auto field) {
        field("start", &window_spectrum::start, "The index of its first sample.");
        field("eigenvalues", &window_spectrum::eigenvalues, "In the order of rising Im.");
        field("b",
              &window_spectrum::b,
              "That of each eigenvalue, with a column for each of two polarisations.",
              by_polarisation);
        field("continuous",
              &window_spectrum::continuous,
              "Likewise b at the analyser's xi.",
              by_polarisation);
        field("energy", &window_spectrum::energy, "The total, and its two parts.");
        field(
            "complete", &window_spectrum::complete, "Whether no eigenvalue is missing.");
        field("polarisations", &window_spectrum::polarisations);
    });

    using analyzer = locked<spectrum_analyzer>;
    auto type = bind_stream<spectrum_analyzer>(
        m, "spectrum_analyzer", "What nft_analyzer does, for arrays.");
    bind_analyzer_init(type, [](const grid& window, const analyzer_options& options) {
        spectrum_analyzer made(window, options);
        const py::gil_scoped_acquire gil;
        return std::make_unique<analyzer>(std::move(made), options.polarisations);
    });
    type.def_property_readonly(
            "xi",
            [](const analyzer& self) { return to_numpy(std::vector(self.core.xi())); },
            "The nonlinear frequencies of the continuous spectrum.")
        .def_property_readonly(
            "scale",
            [](const analyzer& self) { return self.core.scale(); },
            "The factor from the samples to normalised units.")
        .def(
            "set_gain",
            [](analyzer& self, double gain) { self.core.set_gain(gain); },
            "gain"_a,
            "Change the gain.")
        .def(
            "set_link",
            [](analyzer& self, const std::optional<link>& fiber) {
                self.core.set_link(fiber);
            },
            "link"_a,
            "Change the link.");
}

} // namespace gr::nfdm::python
