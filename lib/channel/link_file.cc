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

//! Calls visit(name, field, basic) for each key of a link's file, in the order in which
//! they are written. A key that is not basic may be left out, and is written only if it
//! differs from its default.
template <class Visit>
void for_each_link_key(Visit visit)
{
    for (const real_key& key : real_keys) {
        visit(key.name, key.field, true);
    }
    visit("noiseless", &link_parameters::noiseless, false);
    visit("random_rotation", &link_parameters::random_rotation, false);
    visit("unusual", &link_parameters::unusual, false);
    visit("gain_profile_db", &link_parameters::gain_profile_db, false);
    visit("beta2_profile", &link_parameters::beta2_profile, false);
    visit("gamma_profile", &link_parameters::gamma_profile, false);
    visit("span_changes", &link_parameters::span_changes, false);
    visit("transmit_filter_ghz", &link_parameters::transmit_filter_ghz, false);
    visit("receive_filter_ghz", &link_parameters::receive_filter_ghz, false);
    visit("pmd_ps_per_sqrt_km", &link_parameters::pmd_ps_per_sqrt_km, false);
    visit("beta3_ps3_per_km", &link_parameters::beta3_ps3_per_km, false);
    visit("filter_order", &link_parameters::filter_order, false);
    visit("spans", &link_parameters::spans, true);
    visit("amplifier", &link_parameters::amplifier, true);
}

//! Returns the link with the time scale at which its normalised length is 2, like that of
//! the link for which the built-in alphabets were designed.
link with_usual_length(link_parameters parameters)
{
    constexpr double usual_z = 2;
    const link given(parameters);
    parameters.time_scale_ps *= std::sqrt(
        (given.dispersion() == "compensated" ? given.unsigned_z() : std::abs(given.z())) /
        usual_z);
    return link(parameters);
}

void read_member(const json& document,
                 const char* key,
                 decltype(link_parameters::span_changes)& all)
{
    const json& list = document[key];
    if (!list.is_array() ||
        !std::all_of(list.begin(), list.end(), std::mem_fn(&json::is_object))) {
        refuse("{} must be a list of objects", key);
    }
    for (const json& object : list) {
        auto& changes = all.emplace_back();
        for (const auto& item : object.items()) {
            if (item.key() != comment_key) {
                changes[item.key()] = real_member(object, item.key());
            }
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
        parameters.beta2_ps2_per_km = -21.7;
        parameters.gamma_per_w_km = 1.3;
        parameters.span_km = 80;
        parameters.spans = 12;
        parameters.noise_figure_db = 5;
        return with_usual_length(parameters);
    }
    return in_context("link " + name_or_path, [&] {
        return from_json(read_named_file(name_or_path, built_in()));
    });
}

link link::from_json(const std::string& text)
{
    const json document = parse_json(text);
    std::vector<std::string> names;
    for_each_link_key([&](const char* name, auto...) { names.emplace_back(name); });
    for (const data_sheet_key& key : data_sheet_keys) {
        names.emplace_back(key.name);
    }
    require_kind(document, file_kind::link);
    require_document(document, names);

    fiber_data_sheet sheet;
    std::set<std::string> derived{ "time_scale_ps" };
    for (const data_sheet_key& key : data_sheet_keys) {
        if (document.contains(key.name)) {
            if (document.contains(key.replaced)) {
                refuse_both(key);
            }
            read_member(document, key.name, sheet.*key.field);
            derived.insert(key.replaced);
        }
    }
    link_parameters parameters;
    for_each_link_key([&](const char* name, auto field, bool basic) {
        if (document.contains(name) || (basic && derived.count(name) == 0)) {
            read_member(document, name, parameters.*field);
        }
    });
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
    const link_parameters usual;
    std::string text = "{\n  \"format\": 1";
    for_each_link_key([&](const char* name, auto field, bool basic) {
        if (const json value = d_parameters.*field;
            basic || value != json(usual.*field)) {
            text += fmt::format(",\n  \"{}\": {}",
                                name,
                                value.is_number() ? fmt::to_string(value.get<double>())
                                                  : value.dump());
        }
    });
    return text + "\n}\n";
}

void link::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
