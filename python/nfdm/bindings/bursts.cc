// SPDX-License-Identifier: GPL-3.0-or-later
#include "convert.h"

#include <gnuradio/nfdm/bursts.h>

#include <mutex>

namespace gr::nfdm::python {
namespace {

//! Python threads may share one, and they call it without the GIL.
class locked_synchronizer
{
public:
    explicit locked_synchronizer(synchronizer core) : d_core(std::move(core)) {}

    std::vector<burst> process(const cfloat* x, std::size_t count, bool last)
    {
        const std::lock_guard lock(d_mutex);
        std::vector<burst> found;
        std::size_t done = 0;
        do {
            done += d_core.write(x + done, count - done);
            if (last && done == count) {
                d_core.finish();
            }
            while (const burst* next = d_core.next()) {
                found.push_back(*next);
            }
        } while (done < count);
        cut_off = d_core.cut_off();
        if (last) {
            d_core.restart();
        }
        return found;
    }

    bool cut_off = false;

private:
    synchronizer d_core;
    std::mutex d_mutex;
};

} // namespace

void bind_bursts(py::module& m)
{
    m.def("burst_samples",
          &burst_samples,
          "alphabet"_a,
          "pulses_per_burst"_a,
          "The samples of one burst, preamble included.");
    m.def(
        "frame",
        [](const alphabet& symbols,
           const py::object& x,
           std::int64_t pulses_per_burst,
           std::optional<double> peak,
           double frequency_offset) {
            const auto samples = to_vector<cfloat>("x", x, true);
            return to_numpy(released([&] {
                return frame(symbols, samples, pulses_per_burst, peak, frequency_offset);
            }));
        },
        "alphabet"_a,
        "x"_a,
        "pulses_per_burst"_a,
        "peak"_a = py::none(),
        "frequency_offset"_a = 0.0,
        "Bursts, back to back, as burst_framer makes them.");

    py::class_<burst>(m, "burst", "One received burst, and what the radio did to it.")
        .def_property_readonly(
            "payload",
            [](const py::object& self) {
                const auto& samples = self.cast<const burst&>().payload;
                return py::array_t<cfloat>(
                    static_cast<py::ssize_t>(samples.size()), samples.data(), self);
            },
            "The pulses, aligned and in normalised units.")
        .def_readonly(
            "start", &burst::start, "The input sample where the preamble began.")
        .def_readonly("gain", &burst::gain, "Input amplitude over normalised amplitude.")
        .def_readonly("phase", &burst::phase, "Of the carrier at the start, in radians.")
        .def_readonly("frequency_error",
                      &burst::frequency_error,
                      "Beyond the frequency_offset given, in cycles a sample.")
        .def_readonly("clock_error_ppm",
                      &burst::clock_error_ppm,
                      "Positive if the receiver samples too fast.")
        .def_readonly("dc", &burst::dc, "In the input's units.")
        .def_readonly("noise_variance",
                      &burst::noise_variance,
                      "Within the pulses' band, in normalised units.")
        .def_readonly(
            "snr_db", &burst::snr_db, "The alphabet's mean power over that noise.")
        .def_readonly("matched",
                      &burst::matched,
                      "The share of examined pulses that look like the alphabet's.")
        .def_readonly("mirrored", &burst::mirrored, "Whether I and Q were swapped.")
        .def_readonly("clipped", &burst::clipped, "Whether the peaks were clipped.");

    py::class_<locked_synchronizer>(
        m, "synchronizer", "What burst_sync does, for arrays.")
        .def(py::init([](const alphabet& symbols,
                         std::int64_t pulses_per_burst,
                         double frequency_offset) {
                 return std::make_unique<locked_synchronizer>(released([&] {
                     return synchronizer(symbols, pulses_per_burst, frequency_offset);
                 }));
             }),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "frequency_offset"_a = 0.0)
        .def(
            "process",
            [](locked_synchronizer& self, const py::object& x, bool last) {
                const auto samples = to_array<cfloat>("x", x);
                return released(
                    [&] { return self.process(samples.data(), samples.size(), last); });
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
