// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "dsp/resampler.h"
#include "modem/simulated_bench.h"

namespace gr::nfdm::python {
namespace {

//! The commands use these. Their interface is not part of a release.
void bind_simulations(py::module& m)
{
    def(m,
        "_run_bench",
        [](const modulation& sent,
           const std::optional<link>& fiber,
           const transceiver& hardware,
           double sample_rate,
           double noise_variance,
           const std::vector<std::string>& rules,
           const std::optional<model>& trained,
           int threads,
           std::size_t pulses,
           std::uint64_t seed,
           std::size_t channels,
           double spacing) {
            channel_settings settings{
                fiber, noise_variance, 0, default_accuracy, threads
            };
            settings.observer.report = warn;
            settings.transceiver = hardware;
            settings.sample_rate = sample_rate;
            settings.channels = channels;
            settings.spacing_hz = spacing;
            auto made = simulated_bench(sent, settings, rules, trained).run(pulses, seed);
            std::for_each(made.diagnostics.begin(), made.diagnostics.end(), warn);
            return std::tuple(
                std::move(made.sent), std::move(made.decided), made.launch_error_db);
        });
    py::class_<resampler> type(m, "_resampler");
    type.def(py::init<double, std::size_t>());
    def(type, "process", [](resampler& self, const sampled<cfloat>& x, bool last) {
        return polarised{ self.pass(x.values, last), x.polarisations };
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
        [](const transceiver_parameters& given) { return transceiver(given); },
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
    type.def("replace",
             with_keys<transceiver>,
             "A copy with some of the constructor's arguments changed.");
    const auto bind_end = [&](const char* name, auto end, const char* text) {
        def(
            type,
            name,
            [end](const transceiver& self,
                  const modulation& sent,
                  const py::object& x,
                  double sample_rate,
                  std::uint64_t seed) {
                const auto samples = values_of(to_stream(x, sent.polarisations(), false));
                auto y = released(
                    [&] { return (self.*end)(sent, samples, sample_rate, seed); });
                return polarised{ std::move(y), sent.polarisations() };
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
    def_static(type, "load", load_file<transceiver>, "path"_a, "Load a JSON file.");
    bind_text(type,
              "__repr__",
              "<transceiver: linewidth {0.linewidth_hz:g} Hz, launch error "
              "{0.launch_error_db:g} dB>");
    bind_storage(type);
    bind_simulations(m);
}

} // namespace gr::nfdm::python
