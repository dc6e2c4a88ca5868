// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel.h"
#include "channel/data_sheet.h"
#include "classes.h"
#include "progress.h"

#include <gnuradio/nfdm/covariance.h>
#include <gnuradio/nfdm/propagate.h>

namespace gr::nfdm::python {
namespace {

link with_data_sheet(const link_parameters& given, const py::kwargs& keywords)
{
    fiber_data_sheet sheet;
    for (const data_sheet_key& key : data_sheet_keys) {
        if (keywords.contains(key.name)) {
            if (given.*key.replaced_field != link_parameters().*key.replaced_field) {
                refuse_both(key);
            }
            sheet.*key.field = py::float_(keywords.attr("pop")(key.name));
        }
    }
    if (!keywords.empty()) {
        throw py::type_error(
            py::str("link() has no argument {}").format(keywords.begin()->first));
    }
    return link(sheet.applied_to(given));
}

void bind_link(py::module& m)
{
    py::class_<link> type(
        m, "link", R"(Spans of fibre with their amplifiers, "edfa" or "distributed".

The arguments are the keys of a link file; the defaults are those of "link_1440km_nf3". A data sheet's
wavelength_nm, dispersion_ps_per_nm_km, slope_ps_per_nm2_km, effective_area_um2 and n2_m2_per_w may
stand in for the frequency, beta2, beta3 and gamma.)");

    type.def_property_readonly("length_km", &link::length_km, "The length of all spans.")
        .def_property_readonly(
            "z",
            &link::z,
            "The normalised length, which is negative for normal dispersion.")
        .def_property_readonly("dispersion",
                               &link::dispersion,
                               R"(On average: "anomalous", "normal" or "compensated".)")
        .def_property_readonly(
            "power_scale_w",
            [](const link& self) { return self.power_scale_w(); },
            "The launch power at which |q|^2 is 1; for two polarisations, 9/8 of it.")
        .def("sample_rate", &link::sample_rate, "grid"_a, "Samples a second.")
        .def("symbol_rate", &link::symbol_rate, "grid"_a, "Pulses a second.");
    bind_text(type, "__str__", "{0.spans} x {0.span_km:g} km");
    bind_text(type,
              "__repr__",
              "<link: {0}, {0.amplifier}, noise figure {0.noise_figure_db:g} dB>");
    const auto scaling = [](auto scale) {
        return [scale](const link& self, const sampled<cdouble>& x) {
            return polarised{ (self.*scale)(x.values, x.polarisations), x.polarisations };
        };
    };
    def(type,
        "to_physical",
        scaling(&link::to_physical),
        "q"_a,
        "The field in the square root of watts, from normalised samples.");
    def(type,
        "to_normalised",
        scaling(&link::to_normalised),
        "field"_a,
        "The inverse of to_physical().");
    def(type,
        "noise_variance",
        &link::noise_variance,
        "grid"_a,
        "polarisations"_a = 1,
        "What all amplifiers add to E|n|^2 of one normalised sample.");
    def(type,
        "launch_power_dbm",
        &link::launch_power_dbm,
        "mean_power"_a,
        "polarisations"_a = 1,
        "The launch power for a mean |q|^2, such as alphabet.mean_power.");
    def(type,
        "snr_db",
        &link::snr_db,
        "grid"_a,
        "mean_power"_a,
        "polarisations"_a = 1,
        "The SNR over the sampled band that the amplifiers leave at the far end.");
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
    type.def(
        "replace",
        with_keys<link>,
        "A copy with some keys of its file changed, which may be those of a data sheet.");
    bind_catalogue(type);
    bind_storage(type);
}

matrix<double> any_covariance(const grid& g,
                              const cvector& eigenvalues,
                              const amplitudes& given_b,
                              std::optional<double> noise_variance,
                              bool joint,
                              const std::optional<link>& fiber,
                              const amplitudes& qd,
                              const std::optional<std::vector<double>>& noise_spectrum)
{
    const auto [b, count] = to_b(eigenvalues, given_b, qd);
    if (fiber) {
        if (noise_spectrum) {
            refuse("noise_spectrum cannot be combined with link; add the two covariances "
                   "instead");
        }
        warn(window_diagnostic(g, eigenvalues, b, *fiber, count));
        return covariance(
            g, eigenvalues, b, noise_variance.value_or(0), joint, *fiber, count);
    }
    if (!noise_variance) {
        refuse("noise_variance is missing; only with a link may it be left out");
    }
    const auto gains = noise_spectrum.value_or(std::vector<double>());
    return covariance(g, eigenvalues, b, *noise_variance, joint, gains, count);
}

//! The command's simulations use this. Its interface is not part of a release.
void bind_channel(py::module& m)
{
    py::class_<channel> type(m, "_channel");
    def_init(
        type,
        [](const modulation& sent, channel_settings settings) {
            settings.observer.report = warn;
            return channel(sent, settings);
        },
        "sent"_a,
        key("link", &channel_settings::link),
        key("noise_variance", &channel_settings::noise_variance),
        key("seed", &channel_settings::seed),
        key("threads", &channel_settings::threads),
        key("channels", &channel_settings::channels),
        key("spacing", &channel_settings::spacing_hz));
    def(type, "send", [](channel& self, const bit_vector& bits, bool last) {
        return polarised{ self.send(bits, last), self.polarisations() };
    });
    def(m,
        "_source_bits",
        [](std::uint64_t seed, std::size_t first, std::size_t pulses, std::size_t each) {
            bit_vector bits(pulses * each);
            for (std::size_t p = 0; p < pulses; ++p) {
                random_bits(seed, first + p, each, bits.data() + p * each);
            }
            return bits;
        });
}

} // namespace

void bind_links(py::module& m)
{
    bind_link(m);
    bind_channel(m);
    def(m,
        "covariance",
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
    def(
        m,
        "propagate",
        [](const link& fiber,
           const grid& g,
           const sampled<cfloat>& x,
           std::uint64_t seed,
           bool noise,
           double accuracy,
           int threads,
           const py::object& progress,
           const std::optional<std::vector<double>>& at_km,
           bool periodic) {
            const std::size_t count = x.polarisations;
            std::vector<std::size_t> shape = shape_of(x.values.size(), count);
            const auto observed = [&](auto run) {
                return released([&] {
                    progress_report report("Propagating", progress);
                    return run(propagation_observer{ std::ref(report), warn });
                });
            };
            if (!at_km && !periodic) {
                return adopt(observed([&](const propagation_observer& observer) {
                                 return propagate(fiber,
                                                  g,
                                                  x.values,
                                                  seed,
                                                  noise,
                                                  accuracy,
                                                  threads,
                                                  observer,
                                                  count);
                             }),
                             shape);
            }
            const std::vector<double> places =
                at_km.value_or(std::vector{ fiber.length_km() });
            shape.insert(shape.begin(), at_km ? 1 : 0, places.size());
            return adopt(observed([&](const propagation_observer& observer) {
                             return field_along(
                                 fiber,
                                 g,
                                 x.values,
                                 places,
                                 { periodic, seed, noise, accuracy, observer, count });
                         }),
                         shape);
        },
        "link"_a,
        "grid"_a,
        "x"_a,
        "seed"_a = 0,
        "noise"_a = true,
        "accuracy"_a = default_accuracy,
        "threads"_a = 1,
        "progress"_a = py::none(),
        "at_km"_a = py::none(),
        "periodic"_a = false,
        R"(Send samples down a link as one stream. `accuracy` is the relative error that the steps aim for.

`progress` is called now and then with the share that is done. Without it, a long run shows its
progress on a terminal. It warns if the spectrum reaches the edge of the grid's band.
For two polarisations x is samples x 2.

With `at_km`, the result has a row for each distance. All are in the link's units, so the field decays
within a span. With `periodic`, x is one period of an endless signal. Either runs on one thread.)");
    def(
        m,
        "add_noise",
        [](sampled<cfloat> x, double noise_variance, std::uint64_t seed) {
            return polarised{ add_noise(std::move(x.values), noise_variance, seed),
                              x.polarisations };
        },
        "x"_a,
        "noise_variance"_a,
        "seed"_a = 0,
        "x plus the noise that an awgn block with this seed adds.");
}

} // namespace gr::nfdm::python
