// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "pickling.h"
#include "recovery/burst_fields.h"

#include <gnuradio/nfdm/bursts.h>

#include <mutex>

namespace gr::nfdm::python {
namespace {

//! Python threads may share one, and they call it without the GIL.
class locked_synchronizer
{
public:
    locked_synchronizer(synchronizer core, std::size_t count, int threads)
        : polarisations(count),
          d_core(std::move(core)),
          d_threaded(threads > 1)
    {
    }

    std::vector<burst>
    process(const cfloat* x, std::size_t count, bool last, diagnostic& warning)
    {
        const std::lock_guard lock(d_mutex);
        std::vector<burst> found;
        std::size_t done = 0;
        try {
            do {
                done += d_core.write(x + done * polarisations, count - done);
                if (last && done == count) {
                    d_core.finish();
                }
                // Further threads need more samples after each burst, to stay busy.
                while (std::optional<burst> next = d_core.take_next()) {
                    found.push_back(std::move(*next));
                    if (d_threaded && done < count) {
                        break;
                    }
                }
            } while (done < count);
        } catch (...) {
            d_core.restart(); // an interrupted call ends the stream
            throw;
        }
        cut_off = d_core.cut_off();
        warning = d_core.take_diagnostic();
        if (last) {
            d_core.restart();
        }
        return found;
    }

    const std::size_t polarisations;
    bool cut_off = false;
    burst_warnings said; //!< the GIL guards it

private:
    synchronizer d_core;
    bool d_threaded;
    std::mutex d_mutex;
};

} // namespace

void bind_bursts(py::module& m)
{

    m.def("burst_samples",
          unlocked(&burst_samples),
          "alphabet"_a,
          "pulses_per_burst"_a,
          "link"_a = py::none(),
          "The samples of one burst, preamble included.");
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

    py::class_<locked_synchronizer>(
        m, "synchronizer", "What burst_sync does, for arrays.")
        .def(py::init([](const modulation& symbols,
                         whole<std::int64_t> pulses_per_burst,
                         double frequency_offset,
                         const std::optional<link>& fiber,
                         double rate_ratio,
                         const std::optional<model>& trained,
                         std::optional<double> max_frequency_error,
                         const std::string& convention,
                         whole<int> threads) {
                 synchronizer core = released([&] {
                     return synchronizer(symbols,
                                         pulses_per_burst,
                                         frequency_offset,
                                         fiber,
                                         rate_ratio,
                                         trained,
                                         max_frequency_error,
                                         convention,
                                         threads);
                 });
                 return std::make_unique<locked_synchronizer>(
                     std::move(core), symbols.polarisations(), threads);
             }),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "frequency_offset"_a = 0.0,
             "link"_a = py::none(),
             "rate_ratio"_a = 1.0,
             "model"_a = py::none(),
             "max_frequency_error"_a = py::none(),
             "convention"_a = "physics",
             "threads"_a = 1)
        .def(
            "process",
            [](locked_synchronizer& self, const py::object& x, bool last) {
                const auto samples = to_stream(x, self.polarisations, false);
                diagnostic no_burst;
                auto found = released([&] {
                    return self.process(samples.data(),
                                        samples.size() / self.polarisations,
                                        last,
                                        no_burst);
                });
                warn(no_burst);
                for (const burst& one : found) {
                    for (const diagnostic& warning : self.said.fresh_diagnostics(one)) {
                        warn(warning);
                    }
                }
                return found;
            },
            "x"_a,
            "last"_a = false,
            "The bursts that these samples complete. Calls continue one stream, until "
            "one is `last`.")
        .def_readonly("cut_off",
                      &locked_synchronizer::cut_off,
                      "Whether the stream ended within a burst.");
}

} // namespace gr::nfdm::python
