// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"
#include "keywords.h"
#include "modem/simulated_bench.h"

namespace gr::nfdm::python {
namespace {

//! The commands use these. Their interface is not part of a release.
void bind_simulations(py::module& m)
{
    m.def("_run_bench",
          [](const modulation& sent,
             const std::optional<link>& fiber,
             const transceiver& hardware,
             double sample_rate,
             double noise_variance,
             const std::vector<std::string>& rules,
             const std::optional<model>& trained,
             whole<int> threads,
             whole<std::size_t> pulses,
             std::uint64_t key,
             whole<std::size_t> channels,
             double spacing) {
              channel_settings settings{
                  fiber, noise_variance, 0, default_accuracy, threads
              };
              settings.observer.report = warn;
              settings.transceiver = hardware;
              settings.sample_rate = sample_rate;
              settings.channels = channels;
              settings.spacing_hz = spacing;
              auto made = released([&] {
                  return simulated_bench(sent, settings, rules, trained).run(pulses, key);
              });
              std::for_each(made.diagnostics.begin(), made.diagnostics.end(), warn);
              return std::tuple(to_numpy(std::move(made.sent)),
                                std::move(made.decided),
                                made.launch_error_db);
          });
    m.def("_resample", [](const py::object& x, double ratio) {
        const auto samples = to_field<cfloat>("x", x);
        return to_numpy(
            released([&] {
                return resampler(ratio, samples.polarisations).pass(samples.values, true);
            }),
            samples.polarisations);
    });
    m.attr("_resampler_passband") = rate_converter::passband;
}

} // namespace

void bind_transceiver(py::module& m)
{
    py::class_<transceiver> type(
        m,
        "transceiver",
        R"(The lasers, converters, modulator and coherent receiver of an optical link.

The arguments are the keys of a transceiver file. A zero makes that part ideal.)");
    bind_keywords(
        type,
        nullptr,
        std::pair("linewidth_hz", &transceiver_parameters::linewidth_hz),
        std::pair("lo_linewidth_hz", &transceiver_parameters::lo_linewidth_hz),
        std::pair("frequency_offset_hz", &transceiver_parameters::frequency_offset_hz),
        std::pair("dac_rate_hz", &transceiver_parameters::dac_rate_hz),
        std::pair("dac_bits", &transceiver_parameters::dac_bits),
        std::pair("adc_rate_hz", &transceiver_parameters::adc_rate_hz),
        std::pair("adc_bits", &transceiver_parameters::adc_bits),
        std::pair("transmit_bandwidth_hz",
                  &transceiver_parameters::transmit_bandwidth_hz),
        std::pair("receive_bandwidth_hz", &transceiver_parameters::receive_bandwidth_hz),
        std::pair("drive", &transceiver_parameters::drive),
        std::pair("transmit_skew_ps", &transceiver_parameters::transmit_skew_ps),
        std::pair("transmit_iq_gain_db", &transceiver_parameters::transmit_iq_gain_db),
        std::pair("transmit_iq_phase_deg",
                  &transceiver_parameters::transmit_iq_phase_deg),
        std::pair("receive_skew_ps", &transceiver_parameters::receive_skew_ps),
        std::pair("receive_iq_gain_db", &transceiver_parameters::receive_iq_gain_db),
        std::pair("receive_iq_phase_deg", &transceiver_parameters::receive_iq_phase_deg),
        std::pair("launch_error_db", &transceiver_parameters::launch_error_db));
    type.def(
        "replace",
        [](const transceiver& self, const py::kwargs& changes) {
            return with_keys(self, changes, {});
        },
        "A copy with some of the constructor's arguments changed.");
    const auto bind_end = [&](const char* name, auto end, const char* text) {
        type.def(
            name,
            [end](const transceiver& self,
                  const modulation& sent,
                  const py::object& x,
                  double sample_rate,
                  seed key) {
                const auto given = to_stream(x, sent.polarisations(), false);
                const std::vector samples(given.data(), given.data() + given.size());
                return to_numpy(released([&] {
                                    return (self.*end)(sent, samples, sample_rate, key);
                                }),
                                sent.polarisations());
            },
            "alphabet"_a,
            "x"_a,
            "sample_rate"_a,
            "seed"_a = 0,
            text);
    };
    bind_end(
        "transmit", &transceiver::transmit, "The launched field for normalised samples.");
    bind_end("receive",
             &transceiver::receive,
             "What the receiver makes of the arriving field, at the same rate.");
    type.def_static(
            "load",
            [](const std::filesystem::path& path) {
                return with_warnings(transceiver::load(path.string()));
            },
            "path"_a,
            "Load a JSON file.")
        .def("__repr__", [](const transceiver& self) {
            return py::str("<transceiver: linewidth {:g} Hz, launch error {:g} dB>")
                .format(self.parameters().linewidth_hz,
                        self.parameters().launch_error_db);
        });
    bind_storage<transceiver>(type, with_warnings);
    bind_simulations(m);
}

} // namespace gr::nfdm::python
