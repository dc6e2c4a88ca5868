// SPDX-License-Identifier: GPL-3.0-or-later
#include "convert.h"

#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/error_correction.h>

#include <mutex>

namespace gr::nfdm::python {
namespace {

//! Python threads may share one, and they call it without the GIL.
class locked_synchronizer
{
public:
    locked_synchronizer(synchronizer core, std::size_t count)
        : polarisations(count),
          d_core(std::move(core))
    {
    }

    std::vector<burst> process(const cfloat* x, std::size_t count, bool last)
    {
        const std::lock_guard lock(d_mutex);
        std::vector<burst> found;
        std::size_t done = 0;
        do {
            done += d_core.write(x + done * polarisations, count - done);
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

    const std::size_t polarisations;
    bool cut_off = false;
    burst_warnings said; //!< the GIL guards it

private:
    synchronizer d_core;
    std::mutex d_mutex;
};

void bind_error_correction(py::module& m)
{
    m.def("coded_capacity",
          &coded_capacity,
          "burst_bits"_a,
          "The bytes that a burst of this many bits carries under encode_burst().");
    m.def(
        "encode_burst",
        [](const py::bytes& data, std::size_t burst_bits) {
            const std::string bytes = data;
            return to_numpy(encode_burst({ bytes.begin(), bytes.end() }, burst_bits));
        },
        "data"_a,
        "burst_bits"_a,
        "A burst's bits for coded_capacity() bytes: scrambled, under a convolutional "
        "code of rate 1/2, and interleaved.");
    m.def(
        "decode_burst",
        [](const py::object& llrs) {
            const auto bytes = decode_burst(to_vector<float>("llrs", llrs));
            return py::bytes(std::string(bytes.begin(), bytes.end()));
        },
        "llrs"_a,
        "The likeliest bytes for a burst's LLRs.");
    m.def(
        "repair_packets",
        [](const py::object& packets, std::size_t parity, const std::vector<int>& lost) {
            const auto given = to_array<std::uint8_t>("packets", packets, true);
            if (given.ndim() != 2) {
                throw py::value_error("packets must have a row of bytes for each packet");
            }
            matrix<std::uint8_t> rows(given.shape(0), given.shape(1));
            std::copy_n(given.data(), given.size(), rows.data());
            repair_packets(rows, parity, lost);
            return to_numpy(std::move(rows));
        },
        "packets"_a,
        "parity"_a,
        "lost"_a,
        "The packets with the `lost` rows filled in by a Reed-Solomon code, whose last "
        "`parity` rows are for repair. Naming those as lost encodes.");
}

} // namespace

void bind_bursts(py::module& m)
{
    bind_error_correction(m);
    m.def("burst_samples",
          py::overload_cast<const modulation&, std::int64_t, const std::optional<link>&>(
              &burst_samples),
          "alphabet"_a,
          "pulses_per_burst"_a,
          "link"_a = py::none(),
          "The samples of one burst, preamble included.");
    m.def(
        "frame",
        [](const modulation& symbols,
           const py::object& x,
           std::int64_t pulses_per_burst,
           std::optional<double> peak,
           double frequency_offset,
           const std::optional<link>& fiber) {
            const auto given = to_stream(x, symbols.polarisations(), true);
            const std::vector samples(given.data(), given.data() + given.size());
            return to_numpy(released([&] {
                                return frame(symbols,
                                             samples,
                                             pulses_per_burst,
                                             peak,
                                             frequency_offset,
                                             fiber);
                            }),
                            symbols.polarisations());
        },
        "alphabet"_a,
        "x"_a,
        "pulses_per_burst"_a,
        "peak"_a = py::none(),
        "frequency_offset"_a = 0.0,
        "link"_a = py::none(),
        "Bursts, back to back, as burst_framer makes them.");

    py::class_<burst>(m, "burst", "One received burst, and what the radio did to it.")
        .def_property_readonly(
            "payload",
            [](const py::object& self) {
                const auto& found = self.cast<const burst&>();
                return py::array_t<cfloat>(
                    shape_of(found.payload.size(), found.polarisations),
                    found.payload.data(),
                    self);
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
        .def_readonly("clipped", &burst::clipped, "Whether the peaks were clipped.")
        .def_readonly("frequency_drift",
                      &burst::frequency_drift,
                      "The change of the frequency with each sample.")
        .def_readonly("linewidth",
                      &burst::linewidth,
                      "Of the phase noise, as a share of the sample rate.")
        .def_readonly("gain_wander_db",
                      &burst::gain_wander_db,
                      "How far the gain swings to either side.")
        .def_readonly("iq_gain_db", &burst::iq_gain_db, "How much stronger Q is than I.")
        .def_readonly(
            "iq_phase_deg", &burst::iq_phase_deg, "How far Q is from a right angle to I.")
        .def_readonly(
            "echo_db", &burst::echo_db, "The strongest echo, against the main path.")
        .def_readonly("echo_delay", &burst::echo_delay, "How many samples late that is.")
        .def_readonly("ripple_db",
                      &burst::ripple_db,
                      "From the lowest gain in the pulses' band to the highest.")
        .def_readonly("tone_db",
                      &burst::tone_db,
                      "The strongest tone, against the pulses' mean power.")
        .def_readonly("tone_frequency",
                      &burst::tone_frequency,
                      "Of that tone, as a share of the sample rate.")
        .def_readonly("tone_in_band",
                      &burst::tone_in_band,
                      "Whether it lies among the pulses, and so was left in.")
        .def_readonly(
            "notched", &burst::notched, "Whether a notch at DC cuts into the pulses.")
        .def_readonly(
            "muted_samples", &burst::muted_samples, "How many were missing at the start.")
        .def_readonly(
            "extra_pulses",
            &burst::extra_pulses,
            "1 if pulses go on after the end; negative by as many as are lacking.")
        .def_readonly("rotation_deg",
                      &burst::rotation_deg,
                      "How far two polarisations arrived turned, on the Poincare sphere.")
        .def_readonly("rotation_drift_deg",
                      &burst::rotation_drift_deg,
                      "How far they turned within the burst.")
        .def_readonly(
            "pdl_db", &burst::pdl_db, "How much stronger one axis is than the other.")
        .def_readonly("dgd_samples",
                      &burst::dgd_samples,
                      "The delay between the fast axis and the slow one.")
        .def_property_readonly("warnings",
                               &burst::warnings,
                               "What could not be mended, each with its remedy.");

    py::class_<locked_synchronizer>(
        m, "synchronizer", "What burst_sync does, for arrays.")
        .def(py::init([](const modulation& symbols,
                         std::int64_t pulses_per_burst,
                         double frequency_offset,
                         const std::optional<link>& fiber,
                         double rate_ratio) {
                 return std::make_unique<locked_synchronizer>(released([&] {
                                                                  return synchronizer(
                                                                      symbols,
                                                                      pulses_per_burst,
                                                                      frequency_offset,
                                                                      fiber,
                                                                      rate_ratio);
                                                              }),
                                                              symbols.polarisations());
             }),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "frequency_offset"_a = 0.0,
             "link"_a = py::none(),
             "rate_ratio"_a = 1.0)
        .def(
            "process",
            [](locked_synchronizer& self, const py::object& x, bool last) {
                const auto samples = to_stream(x, self.polarisations, false);
                auto found = released([&] {
                    return self.process(
                        samples.data(), samples.size() / self.polarisations, last);
                });
                for (const burst& one : found) {
                    for (const std::string& text : self.said.fresh(one)) {
                        warn(text);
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
