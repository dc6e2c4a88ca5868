// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/json.h"

#include <gnuradio/nfdm/json.h>

#include "support/files.h"
#include "support/require.h"
#include "support/text.h"

#include <algorithm>
#include <filesystem>
#include <set>

namespace gr::nfdm {
namespace {

constexpr int current_format = 1;
constexpr std::size_t max_depth = 64;
constexpr std::size_t max_values = 4'000'000;

//! Returns the index of the last character of the string or comment that starts at `at`,
//! or `at` if none starts there.
std::size_t end_of_literal(const std::string& text, std::size_t at)
{
    if (text[at] == '"') {
        for (++at; at < text.size() && text[at] != '"'; ++at) {
            at += text[at] == '\\' ? 1 : 0;
        }
    } else if (text.compare(at, 2, "//") == 0) {
        at = text.find_first_of("\r\n", at);
    } else if (text.compare(at, 2, "/*") == 0) {
        at = std::min(text.find("*/", at + 2), text.size()) + 1;
    }
    return std::min(at, text.size() - 1);
}

//! Replaces trailing commas with spaces, so that later errors keep their line and column.
void blank_trailing_commas(std::string& text)
{
    std::size_t previous = 0;
    bool comma_follows_value = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        at = end_of_literal(text, at);
        if (c == '/' || std::isspace(static_cast<unsigned char>(c)) != 0) {
            continue;
        }
        if ((c == ']' || c == '}') && comma_follows_value) {
            text[previous] = ' ';
        }
        comma_follows_value = c == ',' && text[previous] != '[' && text[previous] != '{';
        previous = at;
    }
}

//! A first pass that checks syntax, size and duplicate keys in linear time, without
//! building the document.
class checker : public nlohmann::json_sax<json>
{
public:
    bool null() override { return count(); }
    bool boolean(bool /*value*/) override { return count(); }
    bool number_integer(number_integer_t /*value*/) override { return count(); }
    bool number_unsigned(number_unsigned_t /*value*/) override { return count(); }
    bool number_float(number_float_t /*value*/, const string_t& /*text*/) override
    {
        return count();
    }
    bool string(string_t& /*value*/) override { return count(); }
    bool binary(binary_t& /*value*/) override { return count(); }
    bool start_object(std::size_t /*size*/) override { return enter(); }
    bool start_array(std::size_t /*size*/) override { return enter(); }
    bool end_object() override { return leave(); }
    bool end_array() override { return leave(); }
    bool key(string_t& name) override
    {
        if (!d_keys.back().insert(name).second) {
            refuse("the key {} appears twice in one object", quote(name));
        }
        return true;
    }
    bool parse_error(std::size_t /*position*/,
                     const std::string& token,
                     const json::exception& error) override
    {
        std::string cause = error.what();
        cause =
            cause.substr(0, cause.find("; last read")).substr(cause.find("] ") + 2, 200);
        refuse("is not valid JSON: {}, near {}", cause, quote(token));
    }

private:
    bool count()
    {
        if (++d_values > max_values) {
            refuse("holds more than the limit of {} values", max_values);
        }
        return true;
    }
    bool enter()
    {
        if (d_keys.size() == max_depth) {
            refuse("is nested deeper than the limit of {} levels", max_depth);
        }
        d_keys.emplace_back();
        return count();
    }
    bool leave()
    {
        d_keys.pop_back();
        return true;
    }

    std::vector<std::set<std::string>> d_keys;
    std::size_t d_values = 0;
};

std::string shown(const json& value)
{
    return quote(value.is_string() ? value.get<std::string>() : value.dump());
}

std::optional<cdouble> to_number(const json& value)
{
    if (value.is_number()) {
        return value.get<double>();
    }
    return value.is_string() ? parse_complex(value.get<std::string>()) : std::nullopt;
}

std::optional<cdouble> to_complex(const json& value)
{
    if (!value.is_array()) {
        return to_number(value);
    }
    if (value.size() == 2) {
        const auto real = to_number(value[0]);
        const auto imaginary = to_number(value[1]);
        if (real && imaginary && real->imag() == 0 && imaginary->imag() == 0) {
            return cdouble(real->real(), imaginary->real());
        }
    }
    return std::nullopt;
}

} // namespace

json parse_json(const std::string& bytes)
{
    std::string text = decode_text(bytes);
    blank_trailing_commas(text);
    checker check;
    json::sax_parse(text, &check, json::input_format_t::json, true, true);
    return json::parse(text, nullptr, true, true);
}

std::string strict_json(const std::string& bytes) { return parse_json(bytes).dump(); }

std::string read_named_file(const std::string& path,
                            const std::vector<std::string>& built_in)
{
    std::error_code error;
    if (!std::filesystem::exists(path, error) && !error) {
        refuse("is neither a file nor a built-in name ({})", fmt::join(built_in, ", "));
    }
    return read_file(path);
}

namespace {

//! For each file_kind, a key that only such a file has, and its name in messages.
constexpr std::array<std::pair<const char*, const char*>, 7> file_kinds{
    { { "symbols", "an alphabet" },
      { "count", "carriers" },
      { "spans", "a link" },
      { "llr_scales", "a trained model" },
      { "modulation", "a modem" },
      { "linewidth_hz", "a transceiver" },
      { "roll_off", "ordinary QAM" } }
};

} // namespace

std::optional<file_kind> kind_of(const json& document)
{
    for (std::size_t kind = 0; kind < file_kinds.size(); ++kind) {
        if (document.contains(file_kinds[kind].first)) {
            return static_cast<file_kind>(kind);
        }
    }
    return std::nullopt;
}

void require_kind(const json& document, file_kind wanted)
{
    const auto& [key, name] = file_kinds.at(static_cast<std::size_t>(wanted));
    if (const auto found = kind_of(document); found && !document.contains(key)) {
        throw diagnostic_error(
            diagnose("wrong_file_kind",
                     "holds {found}, but must be {wanted}",
                     arg("found", file_kinds.at(static_cast<std::size_t>(*found)).second),
                     arg("wanted", name)));
    }
}

void require_document(const json& document, std::vector<std::string> keys)
{
    // The format is checked first, because a newer file may have keys that are unknown
    // here.
    if (document.contains("format") &&
        integer_member(document, "format") > current_format) {
        throw diagnostic_error(diagnose("newer_format",
                                        "has format {format}, which is newer than this "
                                        "release reads ({newest}); upgrade gr-nfdm",
                                        arg("format", integer_member(document, "format")),
                                        arg("newest", current_format)));
    }
    if (document.is_object() && !document.contains("format")) {
        refuse(R"(the key "format" is missing; add "format": {})", current_format);
    }
    keys.emplace_back("format");
    require_keys(document, keys);
    require_range("format", integer_member(document, "format"), 1, current_format);
}

void require_keys(const json& object, const std::vector<std::string>& keys)
{
    if (!object.is_object()) {
        refuse("must be an object with keys from {}, not {}",
               fmt::join(keys, ", "),
               shown(object));
    }
    for (const auto& item : object.items()) {
        if (std::find(keys.begin(), keys.end(), item.key()) == keys.end()) {
            refuse("unknown key {}; did you mean \"{}\"?",
                   quote(item.key()),
                   nearest_word(item.key(), keys));
        }
    }
}

const json& member(const json& object, std::string_view key)
{
    if (!object.contains(key)) {
        refuse("the key \"{}\" is missing", key);
    }
    return object[key];
}

double real_member(const json& object, const std::string& key)
{
    const json& value = member(object, key);
    const auto number = value.is_array() ? std::nullopt : to_complex(value);
    if (!number || number->imag() != 0) {
        refuse("{} is {}, but must be a real number", key, shown(value));
    }
    return number->real();
}

std::int64_t integer_member(const json& object, const std::string& key)
{
    const double value = real_member(object, key);
    if (value != std::floor(value) || std::abs(value) > 1e15) {
        refuse("{} is {}, but must be a whole number below 1e15", key, value);
    }
    return static_cast<std::int64_t>(value);
}

bool flag_member(const json& object, const std::string& key)
{
    const json& value = member(object, key);
    if (!value.is_boolean()) {
        refuse("{} is {}, but must be true or false", key, shown(value));
    }
    return value.get<bool>();
}

std::string word_member(const json& object, const std::string& key)
{
    const json& value = member(object, key);
    if (!value.is_string()) {
        refuse("{} is {}, but must be text", key, shown(value));
    }
    return plain_word(value.get<std::string>());
}

cvector complex_list_member(const json& object, const std::string& key)
{
    const json& list = member(object, key);
    if (!list.is_array()) {
        refuse("{} is {}, but must be a list", key, shown(list));
    }
    cvector values;
    for (const json& item : list) {
        const auto value = to_complex(item);
        if (!value) {
            refuse("{}[{}] is {}, but must be [re, im], a real number or text such as "
                   "\"0.03+0.27j\"",
                   key,
                   values.size(),
                   shown(item));
        }
        values.push_back(*value);
    }
    return values;
}

std::vector<double> real_list_member(const json& object, const std::string& key)
{
    std::vector<double> values;
    for (const cdouble value : complex_list_member(object, key)) {
        if (value.imag() != 0) {
            refuse("{}[{}] is {}, but must be real", key, values.size(), to_text(value));
        }
        values.push_back(value.real());
    }
    return values;
}

std::string complex_list_text(const cvector& values)
{
    std::vector<std::string> items;
    for (const cdouble z : values) {
        // Adding zero turns -0, which JSON would read as an integer, into 0.
        items.push_back(fmt::format("[{}, {}]", z.real() + 0.0, z.imag() + 0.0));
    }
    return fmt::format("[{}]", fmt::join(items, ", "));
}

} // namespace gr::nfdm
