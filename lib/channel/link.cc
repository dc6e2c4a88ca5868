// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/link.h>

#include "support/files.h"
#include "support/json.h"
#include "support/require.h"
#include "support/text.h"

#include <array>

namespace gr::nfdm {
namespace {

constexpr double planck_j_s = 6.62607015e-34;

struct real_key {
    const char* name;
    double link_parameters::*field;
    double low;
    double high;
};

constexpr std::array<real_key, 7> real_keys{ {
    { "time_scale_ps", &link_parameters::time_scale_ps, 1e-3, 1e9 },
    { "beta2_ps2_per_km", &link_parameters::beta2_ps2_per_km, -1e6, -1e-9 },
    { "gamma_per_w_km", &link_parameters::gamma_per_w_km, 1e-30, 1e9 },
    { "loss_db_per_km", &link_parameters::loss_db_per_km, 0, 1e3 },
    { "span_km", &link_parameters::span_km, 1e-6, 1e6 },
    { "noise_figure_db", &link_parameters::noise_figure_db, 0, 100 },
    { "frequency_thz", &link_parameters::frequency_thz, 1e-3, 1e4 },
} };

cvector times(cvector values, double factor)
{
    for (cdouble& value : values) {
        value *= factor;
    }
    return values;
}

} // namespace

link::link(link_parameters parameters) : d_parameters(std::move(parameters))
{
    d_parameters.amplifier = plain_word(d_parameters.amplifier);
    const link_parameters& p = d_parameters;
    if (p.beta2_ps2_per_km >= 0) {
        refuse(
            "beta2_ps2_per_km is {}, but must be negative: bright solitons need "
            "anomalous dispersion, and with normal dispersion a pulse has no eigenvalues",
            p.beta2_ps2_per_km);
    }
    for (const real_key& key : real_keys) {
        require_range(key.name, p.*key.field, key.low, key.high);
    }
    require_range("spans", p.spans, 1, 2000);
    if (p.amplifier != "edfa" && !distributed()) {
        refuse(R"(amplifier is {}, but must be "edfa" or "distributed")",
               quote(p.amplifier));
    }
    if (!distributed()) {
        require_range("the span loss in dB (loss_db_per_km times span_km)",
                      p.loss_db_per_km * p.span_km,
                      0,
                      100);
    }
}

std::vector<std::string> link::built_in()
{
    return { "link_1440km_nf3", "link_1440km_nf10" };
}

link link::load(const std::string& name_or_path)
{
    link_parameters parameters;
    if (name_or_path == "link_1440km_nf3") {
        return link(parameters);
    }
    if (name_or_path == "link_1440km_nf10") {
        parameters.noise_figure_db = 10;
        return link(parameters);
    }
    return in_context("link " + name_or_path, [&] {
        return from_json(read_named_file(name_or_path, built_in()));
    });
}

link link::from_json(const std::string& text)
{
    const json document = parse_json(text);
    std::vector<std::string> names{ "spans", "amplifier", "noiseless" };
    for (const real_key& key : real_keys) {
        names.emplace_back(key.name);
    }
    require_document(document, names);
    link_parameters parameters;
    for (const real_key& key : real_keys) {
        parameters.*key.field = real_member(document, key.name);
    }
    parameters.spans = integer_member(document, "spans");
    parameters.amplifier = word_member(document, "amplifier");
    parameters.noiseless =
        document.contains("noiseless") && flag_member(document, "noiseless");
    return link(parameters);
}

std::string link::to_json() const
{
    std::string text = "{\n  \"format\": 1,\n";
    for (const real_key& key : real_keys) {
        text += fmt::format("  \"{}\": {},\n", key.name, d_parameters.*key.field);
    }
    text += d_parameters.noiseless ? "  \"noiseless\": true,\n" : "";
    return text + fmt::format("  \"spans\": {},\n  \"amplifier\": \"{}\"\n}}\n",
                              d_parameters.spans,
                              d_parameters.amplifier);
}

void link::save(const std::string& path) const { write_file(path, to_json()); }

double link::length_km() const
{
    return d_parameters.span_km * static_cast<double>(d_parameters.spans);
}

double link::z() const
{
    return -d_parameters.beta2_ps2_per_km * length_km() /
           (2 * std::pow(d_parameters.time_scale_ps, 2));
}

double link::span_loss() const
{
    return d_parameters.loss_db_per_km * d_parameters.span_km * std::log(10.0) / 10;
}

double link::power_scale_w() const
{
    const double loss = distributed() ? 0 : span_loss();
    const double path_average = loss > 0 ? -std::expm1(-loss) / loss : 1;
    return -d_parameters.beta2_ps2_per_km / (d_parameters.gamma_per_w_km * path_average *
                                             std::pow(d_parameters.time_scale_ps, 2));
}

cvector link::to_physical(cvector q) const
{
    return times(std::move(q), std::sqrt(power_scale_w()));
}

cvector link::to_normalised(cvector field) const
{
    return times(std::move(field), 1 / std::sqrt(power_scale_w()));
}

double link::sample_rate(const grid& g) const
{
    return 1e12 / (d_parameters.time_scale_ps * g.dt());
}

double link::symbol_rate(const grid& g) const
{
    return sample_rate(g) / static_cast<double>(g.samples());
}

double link::noise_variance(const grid& g) const
{
    if (d_parameters.noiseless) {
        return 0;
    }
    const double figure = std::pow(10.0, d_parameters.noise_figure_db / 10);
    // Noise photons for each span and mode. Distributed gain has n_sp = F / 2.
    const double photons =
        (distributed() ? span_loss() * figure : std::exp(span_loss()) * figure - 1) / 2;
    const double density = photons * planck_j_s * d_parameters.frequency_thz * 1e12;
    return static_cast<double>(d_parameters.spans) * density * sample_rate(g) /
           power_scale_w();
}

double link::launch_power_dbm(double mean_power) const
{
    return 10 * std::log10(mean_power * power_scale_w() * 1e3);
}

double link::snr_db(const grid& g, double mean_power) const
{
    return 10 * std::log10(mean_power / noise_variance(g));
}

} // namespace gr::nfdm
