// SPDX-License-Identifier: GPL-3.0-or-later

#include "channel/channel.h"
#include "channel/data_sheet.h"
#include "convert.h"
#include "keywords.h"
#include "progress.h"

#include <gnuradio/nfdm/covariance.h>
#include <gnuradio/nfdm/propagate.h>

namespace gr::nfdm::python {
namespace {

link_parameters with_data_sheet(const link_parameters& given, const py::kwargs& keywords)
{
    fiber_data_sheet sheet;
    const link_parameters usual;
    for (const auto& [name, value] : keywords) {
        const auto text = name.cast<std::string>();
        const auto* key =
            std::find_if(data_sheet_keys.begin(),
                         data_sheet_keys.end(),
                         [&](const data_sheet_key& known) { return text == known.name; });
        if (key == data_sheet_keys.end()) {
            throw py::type_error("link() has no argument " + text);
        }
        if (given.*key->replaced_field != usual.*key->replaced_field) {
            refuse_both(*key);
        }
        sheet.*key->field = py::float_(py::reinterpret_borrow<py::object>(value));
    }
    return sheet.applied_to(given);
}

void bind_link(py::module& m)
{
    py::class_<link> type(
        m, "link", R"(Spans of fibre with their amplifiers, "edfa" or "distributed".

The arguments are the keys of a link file; the defaults are those of "link_1440km_nf3". A data sheet's
wavelength_nm, dispersion_ps_per_nm_km, slope_ps_per_nm2_km, effective_area_um2 and n2_m2_per_w may
stand in for the frequency, beta2, beta3 and gamma.)");

    type.def_property_readonly("length_km", &link::length_km, "The length of all spans.")
        .def_property_readonly("z", &link::z, "The normalised length.")
        .def_property_readonly(
            "power_scale_w",
            [](const link& self) { return self.power_scale_w(); },
            "The launch power at which |q|^2 is 1; for two polarisations, 9/8 of it.")
        .def(
            "to_physical",
            [](const link& self, const py::object& q) {
                const auto given = to_field<cdouble>("q", q);
                return to_numpy(self.to_physical(given.values, given.polarisations),
                                given.polarisations);
            },
            "q"_a,
            "The field in the square root of watts, from normalised samples.")
        .def(
            "to_normalised",
            [](const link& self, const py::object& field) {
                const auto given = to_field<cdouble>("field", field);
                return to_numpy(self.to_normalised(given.values, given.polarisations),
                                given.polarisations);
            },
            "field"_a,
            "The inverse of to_physical().")
        .def("sample_rate", &link::sample_rate, "grid"_a, "Samples a second.")
        .def("symbol_rate", &link::symbol_rate, "grid"_a, "Pulses a second.")
        .def(
            "noise_variance",
            [](const link& self, const grid& g, whole<std::size_t> count) {
                return self.noise_variance(g, count);
            },
            "grid"_a,
            "polarisations"_a = 1,
            "What all amplifiers add to E|n|^2 of one normalised sample.")
        .def(
            "launch_power_dbm",
            [](const link& self, double power, whole<std::size_t> count) {
                return self.launch_power_dbm(power, count);
            },
            "mean_power"_a,
            "polarisations"_a = 1,
            "The launch power for a mean |q|^2, such as alphabet.mean_power.")
        .def(
            "snr_db",
            [](const link& self, const grid& g, double power, whole<std::size_t> count) {
                return self.snr_db(g, power, count);
            },
            "grid"_a,
            "mean_power"_a,
            "polarisations"_a = 1,
            "The SNR over the sampled band that the amplifiers leave at the far end.")
        .def("__str__",
             [](const link& self) {
                 return py::str("{} x {:g} km")
                     .format(self.parameters().spans, self.parameters().span_km);
             })
        .def("__repr__", [](const link& self) {
            const link_parameters& p = self.parameters();
            return py::str("<link: {} x {:g} km, {}, noise figure {:g} dB>")
                .format(p.spans, p.span_km, p.amplifier, p.noise_figure_db);
        });
    bind_keywords(type,
                  &with_data_sheet,
                  std::pair("time_scale_ps", &link_parameters::time_scale_ps),
                  std::pair("beta2_ps2_per_km", &link_parameters::beta2_ps2_per_km),
                  std::pair("gamma_per_w_km", &link_parameters::gamma_per_w_km),
                  std::pair("loss_db_per_km", &link_parameters::loss_db_per_km),
                  std::pair("span_km", &link_parameters::span_km),
                  std::pair("spans", &link_parameters::spans),
                  std::pair("amplifier", &link_parameters::amplifier),
                  std::pair("noise_figure_db", &link_parameters::noise_figure_db),
                  std::pair("frequency_thz", &link_parameters::frequency_thz),
                  std::pair("noiseless", &link_parameters::noiseless),
                  std::pair("gain_profile_db", &link_parameters::gain_profile_db),
                  std::pair("beta2_profile", &link_parameters::beta2_profile),
                  std::pair("gamma_profile", &link_parameters::gamma_profile),
                  std::pair("span_changes", &link_parameters::span_changes),
                  std::pair("transmit_filter_ghz", &link_parameters::transmit_filter_ghz),
                  std::pair("receive_filter_ghz", &link_parameters::receive_filter_ghz),
                  std::pair("filter_order", &link_parameters::filter_order),
                  std::pair("random_rotation", &link_parameters::random_rotation),
                  std::pair("pmd_ps_per_sqrt_km", &link_parameters::pmd_ps_per_sqrt_km),
                  std::pair("beta3_ps3_per_km", &link_parameters::beta3_ps3_per_km),
                  std::pair("unusual", &link_parameters::unusual));
    const auto replace = [](const link& self, const py::kwargs& changes) {
        std::vector<const char*> dropped;
        for (const data_sheet_key& key : data_sheet_keys) {
            if (changes.contains(key.name)) {
                dropped.push_back(key.replaced);
            }
        }
        return with_keys(self, changes, dropped);
    };
    type.def(
        "replace",
        replace,
        "A copy with some keys of its file changed, which may be those of a data sheet.");
    bind_catalogue<link>(type, with_warnings);
    bind_storage<link>(type, with_warnings);
}

auto any_covariance(const grid& g,
                    const py::object& eigenvalues,
                    const py::object& b,
                    std::optional<double> noise_variance,
                    bool joint,
                    const std::optional<link>& fiber,
                    const py::object& qd,
                    const py::object& noise_spectrum)
{
    const auto lambda = to_vector<cdouble>("eigenvalues", eigenvalues);
    const auto constants = to_b(lambda, b, qd);
    if (fiber) {
        if (!noise_spectrum.is_none()) {
            throw py::value_error("noise_spectrum cannot be combined with link; add the "
                                  "two covariances instead");
        }
        warn(window_diagnostic(
            g, lambda, constants.values, *fiber, constants.polarisations));
        return to_numpy(released([&] {
            return covariance(g,
                              lambda,
                              constants.values,
                              noise_variance.value_or(0),
                              joint,
                              *fiber,
                              constants.polarisations);
        }));
    }
    if (!noise_variance) {
        throw py::value_error(
            "noise_variance is missing; only with a link may it be left out");
    }
    const auto gains = to_vector_or_empty<double>("noise_spectrum", noise_spectrum);
    return to_numpy(released([&] {
        return covariance(g,
                          lambda,
                          constants.values,
                          *noise_variance,
                          joint,
                          gains,
                          constants.polarisations);
    }));
}

//! The command's simulations use this. Its interface is not part of a release.
void bind_channel(py::module& m)
{
    py::class_<channel>(m, "_channel")
        .def(py::init([](const modulation& sent,
                         const std::optional<link>& fiber,
                         double noise_variance,
                         std::uint64_t seed,
                         whole<int> threads,
                         whole<std::size_t> channels,
                         double spacing) {
                 channel_settings settings{
                     fiber, noise_variance, seed, default_accuracy, threads
                 };
                 settings.channels = channels;
                 settings.spacing_hz = spacing;
                 settings.observer.report = warn;
                 return released([&] { return channel(sent, settings); });
             }),
             "sent"_a,
             "link"_a,
             "noise_variance"_a,
             "seed"_a,
             "threads"_a,
             "channels"_a = 1,
             "spacing"_a = 0.0)
        .def("send", [](channel& self, const py::object& bits, bool last) {
            const auto values = to_bits("bits", bits);
            return to_numpy(released([&] { return self.send(values, last); }),
                            self.polarisations());
        });
    m.def("_source_bits",
          [](std::uint64_t seed,
             std::uint64_t first_pulse,
             whole<std::size_t> pulses,
             whole<std::size_t> each) {
              std::vector<std::uint8_t> bits(pulses * each);
              for (std::size_t p = 0; p < pulses; ++p) {
                  random_bits(seed, first_pulse + p, each, bits.data() + p * each);
              }
              return to_numpy(std::move(bits));
          });
}

} // namespace

void bind_links(py::module& m)
{
    bind_link(m);
    bind_channel(m);
    m.def("covariance",
          &any_covariance,
          "grid"_a,
          "eigenvalues"_a,
          "b"_a = py::none(),
          "noise_variance"_a = py::none(),
          "joint"_a = false,
          "link"_a = py::none(),
          "qd"_a = py::none(),
          "noise_spectrum"_a = py::none(),
          R"(The covariance of a noisy multi-soliton's (xi_1..xi_K, eta_1..eta_K).

`joint` appends (ln|b_1|.., arg b_1..). `noise_variance` is E|n|^2 of a sample, added at the
receiver; `noise_spectrum` colours it with a power gain for each DFT bin, in FFT order. With
a `link`, b is that at the launch, and the amplifiers' noise counts too. For two
polarisations b is K x 2, and x and y of each b follow each other.)");
    m.def(
        "propagate",
        [](const link& fiber,
           const grid& g,
           const py::object& x,
           seed key,
           bool noise,
           double accuracy,
           whole<int> threads,
           const py::object& progress) {
            const auto samples = to_field<cfloat>("x", x);
            progress_report report("Propagating", progress);

            auto y = released([&] {
                return propagate(fiber,
                                 g,
                                 samples.values,
                                 key,
                                 noise,
                                 accuracy,
                                 threads,
                                 { std::ref(report), warn },
                                 samples.polarisations);
            });
            return to_numpy(std::move(y), samples.polarisations);
        },
        "link"_a,
        "grid"_a,
        "x"_a,
        "seed"_a = 0,
        "noise"_a = true,
        "accuracy"_a = default_accuracy,
        "threads"_a = 1,
        "progress"_a = py::none(),
        R"(Send samples down a link as one stream. `accuracy` is the relative error that the steps aim for.

`progress` is called now and then with the share that is done. Without it, a long run shows its
progress on a terminal. It warns if the spectrum reaches the edge of the grid's band.
For two polarisations x is samples x 2.)");
    m.def(
        "add_noise",
        [](const py::object& x, double noise_variance, seed key) {
            auto samples = to_field<cfloat>("x", x);
            return to_numpy(released([&] {
                                return add_noise(
                                    std::move(samples.values), noise_variance, key);
                            }),
                            samples.polarisations);
        },
        "x"_a,
        "noise_variance"_a,
        "seed"_a = 0,
        "x plus the noise that an awgn block with this seed adds.");
}

} // namespace gr::nfdm::python
