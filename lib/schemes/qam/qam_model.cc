// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/qam/qam_model.h"

#include "modulation/labels.h"
#include "support/numbers.h"
#include "support/require.h"

#include <boost/math/tools/minima.hpp>

namespace gr::nfdm {
namespace {

//! This many symbols give the variance to 2%, and an error of the gain that costs 0.001
//! dB.
constexpr std::size_t training_symbols = 4096;
//! The link's filters are inverted down to this power gain.
constexpr double least_filter_gain = 1e-3;
//! The limit on the mean Kerr phase of a span. At a tenth of it, the interference already
//! exceeds the signal.
constexpr double most_span_phase = 3;

} // namespace

qam_model::qam_model(const modulation& what,
                     const std::optional<link>& route,
                     double launch_db)
    : channel_model(what, route, launch_db),
      linear(*sent.as<qam>())
{
    if (!fiber) {
        return;
    }
    if (const double phase = kerr_phase(*fiber) * linear.mean_power() *
                             static_cast<double>(linear.polarisations()) /
                             static_cast<double>(fiber->parameters().spans);
        phase > most_span_phase) {
        refuse("a launch power of {:.3g} dBm gives a Kerr phase of {:.3g} rad in each "
               "span, and the limit is {}",
               fiber->launch_power_dbm(linear.mean_power(), linear.polarisations()),
               phase,
               most_span_phase);
    }
    const auto* steps = std::get_if<std::int64_t>(&linear.parameters().back_propagation);
    d_inverse = steps != nullptr
                    ? back_propagation(*fiber, sent.grid().dt(), *steps)
                    : back_propagation::by_transform(*fiber,
                                                     sent.grid().dt(),
                                                     (1 + linear.parameters().roll_off) /
                                                         qam::samples_per_symbol);
    learn_link();
}

std::vector<cfloat> qam_model::equalised(const cfloat* x, std::size_t samples) const
{
    whole_capture signal(
        whole_capture::fast_length(samples +
                                   linear.guard_pulses(fiber) * qam::samples_per_symbol),
        sent.polarisations());
    signal.write(x, samples);
    if (d_inverse) {
        d_inverse->run(signal, d_kerr_share);
    }
    signal.filter(signal.factors_of([&](double f) {
        const double omega = 2 * pi * f / sent.grid().dt();
        const double passed =
            fiber ? fiber->filter_gain(false, omega) * fiber->filter_gain(true, omega)
                  : 1;
        return linear.filter_gain(f) * passed /
               std::max(passed * passed, least_filter_gain) / d_gain;
    }));
    return signal.read(samples);
}

void qam_model::learn_link()
{
    const std::size_t guard = linear.guard_pulses(fiber);
    const std::size_t each = sent.polarisations();
    const std::size_t point_bits = sent.bits_per_pulse() / each;
    const std::vector<std::uint8_t> bits =
        simulator.random_pulses(training_symbols + 2 * guard).bits;
    const std::vector<cfloat> y =
        simulator.deliver(shaper::of(sent)->shape_all(bits), true);
    const auto fit = [&](double kerr_share) {
        d_kerr_share = kerr_share;
        d_gain = 1;
        const std::vector<cfloat> points = equalised(y.data(), y.size() / each);
        cdouble overlap;
        double sent_energy = 0;
        double energy = 0;
        for (std::size_t i = guard * each; i < (guard + training_symbols) * each; ++i) {
            const cdouble ideal =
                linear.constellation()[pack_bits(&bits[i * point_bits], point_bits)];
            const cdouble seen = points[i / each * sent.pulse_length() +
                                        sent.pulse_length() / 2 + i % each];
            overlap += seen * std::conj(ideal);
            sent_energy += std::norm(ideal);
            energy += std::norm(seen);
        }
        d_gain = overlap / sent_energy;
        link_error = std::max(energy / std::norm(d_gain) - sent_energy, 0.0) /
                     static_cast<double>(training_symbols * each);
        return link_error;
    };
    const auto* steps = std::get_if<std::int64_t>(&linear.parameters().back_propagation);
    if (steps == nullptr) {
        // On a link that is far from a lossless fibre, the transform may do more harm
        // than good.
        if (const double linear_error = fit(0); fit(1) > linear_error) {
            fit(0);
        }
        return;
    }
    if (*steps > 0) {
        // The error is nearly a parabola in the share, so a few evaluations find its
        // minimum.
        std::uintmax_t evaluations = 10;
        d_kerr_share =
            boost::math::tools::brent_find_minima(fit, 0.0, 1.2, 12, evaluations).first;
    }
    fit(d_kerr_share);
}

} // namespace gr::nfdm
