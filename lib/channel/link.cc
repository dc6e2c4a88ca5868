// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/link.h>

#include "channel/data_sheet.h"
#include "channel/span.h"
#include "dsp/polarisations.h"
#include "support/numbers.h"
#include "support/text.h"

// This file checks a link's parameters and converts between physical and normalised
// units.

namespace gr::nfdm {
namespace {

constexpr double planck_j_s = 6.62607015e-34;
//! The number of different spans is limited because each needs its own split-step tables.
constexpr std::size_t most_kinds = 128;
constexpr std::size_t most_profile_values = 1024;
//! The scale of power vanishes with the mean dispersion. Below this share of the spans'
//! own dispersion, it is taken from that instead.
constexpr double compensated_share = 0.05;

cvector times(cvector values, double factor)
{
    for (cdouble& value : values) {
        value *= factor;
    }
    return values;
}

void require_profile(const char* name,
                     const std::vector<double>& values,
                     double low,
                     double high)
{
    if (values.size() == 1 || values.size() > most_profile_values) {
        refuse("{} has {} value(s), but needs from 2 to {}",
               name,
               values.size(),
               most_profile_values);
    }
    for (std::size_t i = 0; i < values.size(); ++i) {
        require_range(fmt::format("{}[{}]", name, i).c_str(), values[i], low, high);
    }
}

void require_span(const link_parameters& p)
{
    require_range(
        "the size of beta2_ps2_per_km", std::abs(p.beta2_ps2_per_km), 1e-9, 1e6);
    for (const real_key& key : real_keys) {
        require_range(key.name, p.*key.field, key.low, key.high);
    }
    if (p.amplifier == "edfa") {
        require_range("the span loss in dB (loss_db_per_km times span_km)",
                      p.loss_db_per_km * p.span_km,
                      0,
                      100);
    }
}

void require_profiles(const link_parameters& p)
{
    require_profile("gain_profile_db", p.gain_profile_db, -100, 30);
    // A position within a span is measured by its dispersion, which so keeps its sign.
    require_profile("beta2_profile", p.beta2_profile, 1e-3, 1e3);
    require_profile("gamma_profile", p.gamma_profile, 1e-3, 1e3);
    if (const auto& power = p.gain_profile_db;
        !power.empty() && (power.front() != 0 || power.back() > 0 ||
                           (p.amplifier != "edfa" && power.back() != 0))) {
        refuse("gain_profile_db runs from {} to {}, but must start at 0, and end at 0 "
               "or, with an EDFA, below",
               power.front(),
               power.back());
    }
}

} // namespace

link::link(link_parameters parameters) : d_parameters(std::move(parameters))
{
    d_parameters.amplifier = plain_word(d_parameters.amplifier);
    const link_parameters& p = d_parameters;
    require_span(p);
    require_range("spans", p.spans, 1, 2000);
    if (p.amplifier != "edfa" && !distributed()) {
        refuse(R"(amplifier is {}, but must be "edfa" or "distributed")",
               quote(p.amplifier));
    }
    require_profiles(p);
    require_range("the count of span_changes", p.span_changes.size(), 0, most_kinds);
    for (std::size_t kind = 0; kind < p.span_changes.size(); ++kind) {
        in_context(fmt::format("span_changes[{}]", kind),
                   [&] { require_span(with_changes(p, kind)); });
    }
    require_range("transmit_filter_ghz", p.transmit_filter_ghz, 0, 1e6);
    require_range("receive_filter_ghz", p.receive_filter_ghz, 0, 1e6);
    require_range("filter_order", p.filter_order, 1, 50);
    require_range("pmd_ps_per_sqrt_km", p.pmd_ps_per_sqrt_km, 0, 1e3);
    require_range("beta3_ps3_per_km", p.beta3_ps3_per_km, -1e6, 1e6);
    if (const diagnostic doubt = unlikely_unit(p); !doubt) {
        d_parameters.unusual =
            false; // so that it makes no difference between equal links
    } else if (!p.unusual) {
        throw diagnostic_error(doubt);
    }

    const std::vector<span> kinds = kinds_of_span(p);
    const std::vector<double> gains = launch_gains(p);
    for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
        const auto count = static_cast<double>(ceil_div(p.spans - kind, kinds.size()));
        d_km += count * kinds[kind].km();
        d_dispersion += count * kinds[kind].sign() * kinds[kind].dispersion();
        d_unsigned_dispersion += count * kinds[kind].dispersion();
        d_kerr += count * kinds[kind].kerr();
        double weight = 0;
        for (std::size_t n = kind; n + 1 < gains.size(); n += kinds.size()) {
            weight += 1 / gains[n];
        }
        d_photons += weight * (kinds[kind].photons_until(1) + kinds[kind].end_photons());
    }
}

link link::aligned() const
{
    link same = *this;
    same.d_parameters.random_rotation = false;
    same.d_parameters.pmd_ps_per_sqrt_km = 0;
    return same;
}

double link::length_km() const { return d_km; }

double link::z() const
{
    return d_dispersion / (2 * std::pow(d_parameters.time_scale_ps, 2));
}

double link::unsigned_z() const
{
    return d_unsigned_dispersion / (2 * std::pow(d_parameters.time_scale_ps, 2));
}

bool link::compensated() const
{
    return std::abs(d_dispersion) < compensated_share * d_unsigned_dispersion;
}

std::string link::dispersion() const
{
    return compensated() ? "compensated" : d_dispersion > 0 ? "anomalous" : "normal";
}

double link::power_scale_w(std::size_t polarisations) const
{
    // Birefringence averages the Kerr effect over the Poincare sphere.
    const double averaged = require_polarisations(polarisations) > 1 ? 8.0 / 9 : 1;
    return (compensated() ? d_unsigned_dispersion : std::abs(d_dispersion)) /
           (averaged * d_kerr * std::pow(d_parameters.time_scale_ps, 2));
}

double link::filter_gain(bool receive, double omega) const
{
    const double width =
        receive ? d_parameters.receive_filter_ghz : d_parameters.transmit_filter_ghz;
    const double ghz = 1e3 * omega / (2 * pi * d_parameters.time_scale_ps);
    return width > 0
               ? std::exp2(-std::pow(2 * ghz / width, 2 * d_parameters.filter_order) / 2)
               : 1;
}

cvector link::to_physical(cvector q, std::size_t polarisations) const
{
    return times(std::move(q), std::sqrt(power_scale_w(polarisations)));
}

cvector link::to_normalised(cvector field, std::size_t polarisations) const
{
    return times(std::move(field), 1 / std::sqrt(power_scale_w(polarisations)));
}

double link::sample_rate(const grid& g) const
{
    return 1e12 / (d_parameters.time_scale_ps * g.dt());
}

double link::symbol_rate(const grid& g) const
{
    return sample_rate(g) / static_cast<double>(g.samples());
}

double link::noise_variance(const grid& g, std::size_t polarisations) const
{
    if (d_parameters.noiseless) {
        return 0;
    }
    const double density = d_photons * planck_j_s * d_parameters.frequency_thz * 1e12;
    return density * sample_rate(g) / power_scale_w(polarisations);
}

double link::launch_power_dbm(double mean_power, std::size_t polarisations) const
{
    return 10 * std::log10(mean_power * static_cast<double>(polarisations) *
                           power_scale_w(polarisations) * 1e3);
}

double link::snr_db(const grid& g, double mean_power, std::size_t polarisations) const
{
    return 10 * std::log10(mean_power / noise_variance(g, polarisations));
}

} // namespace gr::nfdm
