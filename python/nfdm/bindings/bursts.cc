// SPDX-License-Identifier: GPL-3.0-or-later
#include "locked_receiver.h"
#include "pickling.h"
#include "recovery/burst_fields.h"

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/chirp_reader.h>

namespace gr::nfdm::python {
namespace {

//! Binds a synchronizer or a chirp_reader, whose constructor has the further arguments
//! `More`.
template <class Core, class... More, class... Names>
void bind_burst_receiver(py::module& m,
                         const char* name,
                         const char* text,
                         Names... names)
{
    bind_receiver<Core>(m, name, text)
        .def(py::init([](const modulation& symbols,
                         whole<std::int64_t> pulses_per_burst,
                         double frequency_offset,
                         const std::optional<link>& fiber,
                         double rate_ratio,
                         const std::optional<model>& trained,
                         std::optional<double> max_frequency_error,
                         const std::string& convention,
                         More... more) {
                 return std::make_unique<locked<Core>>(released([&] {
                                                           return Core(
                                                               symbols,
                                                               pulses_per_burst,
                                                               frequency_offset,
                                                               fiber,
                                                               rate_ratio,
                                                               trained,
                                                               max_frequency_error,
                                                               convention,
                                                               more...);
                                                       }),
                                                       symbols.polarisations());
             }),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "frequency_offset"_a = 0.0,
             "link"_a = py::none(),
             "rate_ratio"_a = 1.0,
             "model"_a = py::none(),
             "max_frequency_error"_a = py::none(),
             "convention"_a = "physics",
             names...);
}

} // namespace

void bind_bursts(py::module& m)
{

    m.def("burst_samples",
          unlocked(&burst_samples),
          "alphabet"_a,
          "pulses_per_burst"_a,
          "link"_a = py::none(),
          "The samples of one burst, with its preamble, header and pilots.");
    m.def(
        "frame",
        [](const modulation& symbols,
           const py::object& x,
           whole<std::int64_t> pulses_per_burst,
           std::optional<double> peak,
           double frequency_offset,
           const std::optional<link>& fiber,
           const std::string& convention) {
            const auto given = to_stream(x, symbols.polarisations(), true);
            const std::vector samples(given.data(), given.data() + given.size());
            return to_numpy(released([&] {
                                return frame(symbols,
                                             samples,
                                             pulses_per_burst,
                                             peak,
                                             frequency_offset,
                                             fiber,
                                             convention);
                            }),
                            symbols.polarisations());
        },
        "alphabet"_a,
        "x"_a,
        "pulses_per_burst"_a,
        "peak"_a = py::none(),
        "frequency_offset"_a = 0.0,
        "link"_a = py::none(),
        "convention"_a = "physics",
        "Bursts, back to back, as burst_framer makes them.");

    py::class_<burst> type(
        m, "burst", "One received burst, and what the radio did to it.");
    type.def_property_readonly(
            "payload",
            [](const py::object& self) {
                const auto& found = self.cast<const burst&>();
                return py::array_t<cfloat>(
                    shape_of(found.payload.size(), found.polarisations),
                    found.payload.data(),
                    self);
            },
            "The pulses, aligned and in normalised units.")

        .def_property_readonly("warnings",
                               messages_of<burst>,
                               "What could not be corrected, each with its remedy.");
    bind_pickling(type, [](auto field) {
        field("payload", &burst::payload);
        field("polarisations", &burst::polarisations);
        for (const burst_field& estimate : burst_fields()) {
            std::visit([&](auto member) { field(estimate.name, member); },
                       estimate.member);
        }
    });
    py::dict summaries;
    for (const burst_field& field : burst_fields()) {
        const std::string text =
            field.meaning + (*field.unit != 0 ? ", in " + std::string(field.unit) : "") +
            ".";
        std::visit(
            [&](auto member) { type.def_readonly(field.name, member, text.c_str()); },
            field.member);
        summaries[field.name] = field.summary;
    }
    m.attr("_burst_summaries") = summaries;

    bind_burst_receiver<synchronizer, whole<int>>(
        m, "synchronizer", "What burst_sync does, for arrays.", "threads"_a = 1);
    bind_burst_receiver<chirp_reader>(
        m,
        "chirp_reader",
        "A synchronizer for stored recordings whose bursts begin with chirps.");
}

} // namespace gr::nfdm::python
