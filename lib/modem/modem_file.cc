// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/modem.h>

#include "support/files.h"
#include "support/json.h"
#include "support/require.h"

// This file reads and writes a modem's settings as JSON.

namespace gr::nfdm {
namespace {

constexpr std::array optional_numbers{
    std::pair("peak", &modem_settings::peak),
    std::pair("sample_rate", &modem_settings::sample_rate),
    std::pair("bandwidth", &modem_settings::bandwidth),
    std::pair("frequency_offset_hz", &modem_settings::frequency_offset_hz)
};

//! Reads an object of a file, or the name of a built-in one.
template <class T>
T part_of_modem(const json& document, const char* key)
{
    const json& value = member(document, key);
    return in_context(key, [&] {
        if (!value.is_string()) {
            return T::from_json(value.dump());
        }
        const std::string name = word_member(document, key);
        if (const auto names = T::built_in();
            std::count(names.begin(), names.end(), name) == 0) {
            refuse("must be the object of a file, or one of {}", fmt::join(names, ", "));
        }
        return T::load(name);
    });
}

} // namespace

modem modem::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::modem);
    require_document(document,
                     { "modulation",
                       "code",
                       "link",
                       "frequency_offset",
                       "continuous",
                       "peak",
                       "real",
                       "convention",
                       "model",
                       "sample_rate",
                       "bandwidth",
                       "frequency_offset_hz" });
    const auto has = [&](const char* key) {
        return document.contains(key) && !document[key].is_null();
    };
    modem_settings settings;
    settings.code = has("code") ? word_member(document, "code") : settings.code;
    settings.frequency_offset =
        has("frequency_offset") ? real_member(document, "frequency_offset") : 0;
    settings.continuous = has("continuous") && flag_member(document, "continuous");
    settings.real = has("real") && flag_member(document, "real");
    if (has("convention")) {
        settings.convention = word_member(document, "convention");
    }
    for (const auto& [key, field] : optional_numbers) {
        settings.*field =
            has(key) ? std::optional(real_member(document, key)) : std::nullopt;
    }
    if (has("link")) {
        settings.link = part_of_modem<link>(document, "link");
    }
    if (has("model")) {
        settings.model = in_context(
            "model", [&] { return model::from_json(document["model"].dump()); });
    }
    return modem(part_of_modem<modulation>(document, "modulation"), settings);
}

modem modem::load(const std::string& path)
{
    return in_context("modem " + path, [&] { return from_json(read_file(path)); });
}

std::string modem::to_json() const
{
    const auto number = [](std::optional<double> value) {
        return value ? fmt::to_string(*value) : "null";
    };
    const auto object = [](const auto& part) {
        return part ? json::parse(part->to_json()).dump() : "null";
    };
    // With a sample rate, the offset stands in hertz alone.
    const std::string place =
        !d_settings.sample_rate
            ? fmt::format("\"frequency_offset\": {}", d_settings.frequency_offset + 0.0)
            : fmt::format("\"sample_rate\": {},\n  \"bandwidth\": {},\n  "
                          "\"frequency_offset_hz\": {}",
                          *d_settings.sample_rate,
                          number(d_settings.bandwidth),
                          number(d_settings.frequency_offset_hz));
    return fmt::format(
        "{{\n  \"format\": 1,\n  \"code\": \"{}\",\n  {},\n  "
        "\"continuous\": {},\n  \"peak\": {},\n  \"real\": {},\n  \"convention\": "
        "\"{}\",\n  \"link\": {},\n  "
        "\"modulation\": {},\n  \"model\": {}\n}}\n",
        d_settings.code,
        place,
        d_settings.continuous,
        number(d_settings.peak),
        d_settings.real,
        d_settings.convention,
        object(d_settings.link),
        object(&d_sent),
        object(d_settings.model));
}

void modem::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
