// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/link.h>

#include "channel/data_sheet.h"
#include "channel/span.h"
#include "support/files.h"
#include "support/json.h"
#include "support/require.h"

#include <set>

// This file reads and writes links as JSON, and defines the built-in links.

namespace gr::nfdm {
namespace {

constexpr std::array profiles{
    std::pair{ "gain_profile_db", &link_parameters::gain_profile_db },
    std::pair{ "beta2_profile", &link_parameters::beta2_profile },
    std::pair{ "gamma_profile", &link_parameters::gamma_profile }
};
//! These keys are optional and default to zero.
constexpr std::array extras{
    std::pair{ "transmit_filter_ghz", &link_parameters::transmit_filter_ghz },
    std::pair{ "receive_filter_ghz", &link_parameters::receive_filter_ghz },
    std::pair{ "pmd_ps_per_sqrt_km", &link_parameters::pmd_ps_per_sqrt_km },
    std::pair{ "beta3_ps3_per_km", &link_parameters::beta3_ps3_per_km }
};

//! Returns the link with the time scale at which its normalised length is 2, like that of
//! the link for which the built-in alphabets were designed.
link with_usual_length(link_parameters parameters)
{
    constexpr double usual_z = 2;
    parameters.time_scale_ps *= std::sqrt(link(parameters).z() / usual_z);
    return link(parameters);
}

link standard_fibre()
{
    link_parameters parameters;
    parameters.beta2_ps2_per_km = -21.7;
    parameters.gamma_per_w_km = 1.3;
    parameters.span_km = 80;
    parameters.spans = 12;
    parameters.noise_figure_db = 5;
    return with_usual_length(parameters);
}

//! Reads the values of a data sheet, and removes the keys that they stand in for from
//! `needed`.
fiber_data_sheet read_data_sheet(const json& document, std::set<std::string>& needed)
{
    fiber_data_sheet sheet;
    for (const data_sheet_key& key : data_sheet_keys) {
        if (document.contains(key.name)) {
            if (document.contains(key.replaced)) {
                refuse_both(key);
            }
            sheet.*key.field = real_member(document, key.name);
            needed.erase(key.replaced);
        }
    }
    return sheet;
}

void read_span_changes(const json& list, link_parameters& parameters)
{
    if (!list.is_array() || !std::all_of(list.begin(), list.end(), [](const json& entry) {
            return entry.is_object();
        })) {
        refuse("span_changes must be a list of objects");
    }
    for (const json& object : list) {
        auto& changes = parameters.span_changes.emplace_back();
        for (const auto& item : object.items()) {
            changes[item.key()] = real_member(object, item.key());
        }
    }
}

} // namespace

std::vector<std::string> link::built_in()
{
    return { "link_1440km_nf3", "link_1440km_nf10", "link_960km_ssmf" };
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
    if (name_or_path == "link_960km_ssmf") {
        return standard_fibre();
    }
    return in_context("link " + name_or_path, [&] {
        return from_json(read_named_file(name_or_path, built_in()));
    });
}

link link::from_json(const std::string& text)
{
    const json document = parse_json(text);
    std::vector<std::string> names{ "spans",        "amplifier",    "noiseless",
                                    "span_changes", "filter_order", "random_rotation",
                                    "unusual" };
    const auto first = [](const auto& entry) { return entry.first; };
    std::transform(profiles.begin(), profiles.end(), std::back_inserter(names), first);
    std::transform(extras.begin(), extras.end(), std::back_inserter(names), first);
    std::set<std::string> needed;
    for (const real_key& key : real_keys) {
        names.emplace_back(key.name);
        needed.insert(key.name);
    }
    for (const data_sheet_key& key : data_sheet_keys) {
        names.emplace_back(key.name);
    }
    require_kind(document, file_kind::link);
    require_document(document, names);

    const fiber_data_sheet sheet = read_data_sheet(document, needed);
    needed.erase("time_scale_ps");
    link_parameters parameters;
    for (const real_key& key : real_keys) {
        if (needed.count(key.name) > 0 || document.contains(key.name)) {
            parameters.*key.field = real_member(document, key.name);
        }
    }
    parameters.spans = integer_member(document, "spans");
    parameters.amplifier = word_member(document, "amplifier");
    parameters.noiseless =
        document.contains("noiseless") && flag_member(document, "noiseless");
    parameters.random_rotation =
        document.contains("random_rotation") && flag_member(document, "random_rotation");
    parameters.unusual = document.contains("unusual") && flag_member(document, "unusual");
    for (const auto& [name, field] : profiles) {
        parameters.*field = document.contains(name) ? real_list_member(document, name)
                                                    : std::vector<double>();
    }
    for (const auto& [name, field] : extras) {
        parameters.*field = document.contains(name) ? real_member(document, name) : 0;
    }
    if (document.contains("filter_order")) {
        parameters.filter_order = integer_member(document, "filter_order");
    }
    read_span_changes(document.value("span_changes", json::array()), parameters);
    parameters = sheet.applied_to(parameters);
    return document.contains("time_scale_ps") ? link(parameters)
                                              : with_usual_length(parameters);
}

link link::from_stored_json(const std::string& text)
{
    json document = parse_json(text);
    if (document.is_object()) {
        document["unusual"] = true;
    }
    return from_json(document.dump());
}

std::string link::to_json() const
{
    std::string text = "{\n  \"format\": 1,\n";
    const auto add = [&](const char* name, const auto& value, bool wanted) {
        text += wanted ? fmt::format("  \"{}\": {},\n", name, value) : "";
    };
    for (const real_key& key : real_keys) {
        add(key.name, d_parameters.*key.field, true);
    }
    add("noiseless", true, d_parameters.noiseless);
    add("random_rotation", true, d_parameters.random_rotation);
    add("unusual", true, d_parameters.unusual);
    for (const auto& [name, field] : profiles) {
        add(name, json(d_parameters.*field).dump(), !(d_parameters.*field).empty());
    }
    add("span_changes",
        json(d_parameters.span_changes).dump(),
        !d_parameters.span_changes.empty());
    for (const auto& [name, field] : extras) {
        add(name, d_parameters.*field, d_parameters.*field != 0);
    }
    add("filter_order",
        d_parameters.filter_order,
        d_parameters.filter_order != link_parameters().filter_order);
    return text + fmt::format("  \"spans\": {},\n  \"amplifier\": \"{}\"\n}}\n",
                              d_parameters.spans,
                              d_parameters.amplifier);
}

void link::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
