// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"

namespace gr::nfdm::python {

void bind_carriers(py::module& m)
{
    py::class_<carriers> type(
        m,
        "carriers",
        R"(Data on the continuous spectrum: `count` carriers, each with a point of `constellation`.

The arguments are the keys of a file. `spectrum` is "b", "reflection" or "exponential". Carriers go
wherever an alphabet does, but for prediction.)");
    struct keywords : carrier_parameters {
        std::optional<std::vector<double>> terms;
    };
    def_init(
        type,
        [](const grid& g, keywords given) {
            given.cosine_terms = given.terms.value_or(given.cosine_terms);
            return carriers(g, given);
        },
        "grid"_a,
        required("count", &keywords::count),
        required("spacing", &keywords::spacing),
        required("width", &keywords::width),
        required("constellation", &keywords::constellation),
        key("spectrum", &keywords::spectrum),
        key("cosine_terms", &keywords::terms),
        key("delay", &keywords::delay),
        key("precompensation", &keywords::precompensation),
        key("taper", &keywords::taper),
        key("polarisations", &keywords::polarisations));
    def_static(
        type,
        "from_physical",
        &carriers::from_physical,
        "link"_a,
        required("count", &physical_carriers::count),
        required("bandwidth_ghz", &physical_carriers::bandwidth_ghz),
        required("guard_ns", &physical_carriers::guard_ns),
        required("power_dbm", &physical_carriers::power_dbm),
        required("constellation", &physical_carriers::constellation),
        key("polarisations", &physical_carriers::polarisations),
        key("taper", &physical_carriers::taper),
        key("spectrum", &physical_carriers::spectrum),
        key("precompensation", &physical_carriers::precompensation),
        "Make sinc carriers for a link. They fill the bandwidth, and a pulse lasts "
        "count / bandwidth plus the guard.");
    type.def_property_readonly(
            "constellation",
            [](const carriers& self) { return self.parameters().constellation; },
            "The points, by label.")
        .def_property_readonly(
            "centres",
            [](const carriers& self) {
                std::vector<double> all;
                for (std::size_t n = 0; n < self.count(); ++n) {
                    all.push_back(self.centre(n));
                }
                return to_numpy(std::move(all));
            },
            "The xi at the centre of each carrier.");
    def(
        type,
        "spectrum_of",
        [](const carriers& self,
           const polarised<cdouble>& points,
           const std::vector<double>& xi) {
            return polarised{ self.spectrum_of(points.values, xi), self.polarisations() };
        },
        "points"_a,
        "xi"_a,
        "The modulated spectrum u at these xi, for one point on each carrier. With "
        "two polarisations, both arrays have two columns.");
    bind_text(type, "__str__", "{0.bits_per_pulse} bits on {0.count} carriers");
    bind_text(type, "__repr__", "<carriers: {0.count} on {0.spectrum}, {0.grid!r}>");
    bind_keys(type,
              std::pair("count", &carrier_parameters::count),
              std::pair("spacing", &carrier_parameters::spacing),
              std::pair("width", &carrier_parameters::width),
              std::pair("spectrum", &carrier_parameters::spectrum),
              std::pair("cosine_terms", &carrier_parameters::cosine_terms),
              std::pair("taper", &carrier_parameters::taper),
              std::pair("polarisations", &carrier_parameters::polarisations),
              std::pair("delay", &carrier_parameters::delay),
              std::pair("precompensation", &carrier_parameters::precompensation));
    bind_scheme(type);
}

} // namespace gr::nfdm::python
