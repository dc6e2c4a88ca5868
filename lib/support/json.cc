// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/json.h"

#include <gnuradio/nfdm/json.h>

#include "support/files.h"
#include "support/require.h"
#include "support/text.h"

#include <boost/locale/encoding_utf.hpp>
#include <rapidjson/encodedstream.h>
#include <rapidjson/error/en.h>
#include <rapidjson/reader.h>

#include <algorithm>
#include <filesystem>

namespace gr::nfdm {
namespace {

constexpr int current_format = 1;
constexpr std::size_t max_depth = 64;
constexpr std::size_t max_values = 4'000'000;

//! Reads the bytes of a file in UTF-8 or UTF-16, and counts its lines and columns.
struct text_stream : rapidjson::AutoUTFInputStream<unsigned, rapidjson::MemoryStream> {
    using AutoUTFInputStream::AutoUTFInputStream;

    Ch Take()
    {
        const Ch taken = AutoUTFInputStream::Take();
        line += taken == '\n' ? 1 : 0;
        column = taken == '\n' ? 1 : column + 1;
        return taken == '\r' ? '\n' : taken; // A comment ends at either.
    }

    std::size_t line = 1;
    std::size_t column = 1;
};

//! Builds a document from RapidJSON's events, within the limits on its size.
class document_builder : public rapidjson::BaseReaderHandler<>
{
public:
    explicit document_builder(json& document) : d_next(&document) {}

    bool Null() { return add(nullptr); }
    bool Bool(bool value) { return add(value); }
    //! RapidJSON 1.1 does not round every number correctly, so it hands over their text.
    bool RawNumber(const char* text, std::size_t size, bool /*copy*/)
    {
        return add(json::parse(text, text + size));
    }
    bool String(const char* text, std::size_t size, bool /*copy*/)
    {
        return add(utf8(text, size));
    }
    bool StartObject() { return add(json::object()); }
    bool StartArray() { return add(json::array()); }
    bool EndObject(std::size_t /*size*/) { return EndArray(0); }
    bool EndArray(std::size_t /*size*/)
    {
        d_open.pop_back();
        return true;
    }
    bool Key(const char* text, std::size_t size, bool /*copy*/)
    {
        const auto [place, is_new] = d_open.back()->emplace(utf8(text, size), nullptr);
        if (!is_new) {
            refuse("the key {} appears twice in one object", quote(place.key()));
        }
        d_next = &*place;
        return true;
    }

private:
    //! Throws at half of an escaped surrogate pair, which RapidJSON 1.1 lets through.
    static std::string utf8(const char* text, std::size_t size)
    {
        return boost::locale::conv::utf_to_utf<char>(
            text, text + size, boost::locale::conv::stop);
    }

    bool add(json value)
    {
        if (++d_values > max_values) {
            refuse("holds more than the limit of {} values", max_values);
        }
        json& added = !d_open.empty() && d_open.back()->is_array()
                          ? d_open.back()->emplace_back()
                          : *d_next;
        added = std::move(value);
        if (added.is_structured()) {
            d_open.push_back(&added);
        }
        if (d_open.size() > max_depth) {
            refuse("is nested deeper than the limit of {} levels", max_depth);
        }
        return true;
    }

    json* d_next; //!< the document at first, and then the member of the latest key
    std::vector<json*> d_open;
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
    using namespace rapidjson;
    constexpr unsigned dialect =
        kParseCommentsFlag | kParseTrailingCommasFlag | kParseNumbersAsStringsFlag;
    MemoryStream memory(bytes.data(), bytes.size());
    text_stream text(memory);
    json document;
    document_builder builder(document);
    ParseErrorCode fault = kParseErrorNone;
    try {
        fault = GenericReader<AutoUTF<unsigned>, UTF8<>>()
                    .Parse<dialect>(text, builder)
                    .Code();
    } catch (const json::out_of_range&) {
        fault = kParseErrorNumberTooBig;
    } catch (const boost::locale::conv::conversion_error&) {
        fault = kParseErrorStringUnicodeSurrogateInvalid;
    }
    if (fault != kParseErrorNone) {
        refuse("is not valid JSON at line {}, column {}: {}",
               text.line,
               text.column,
               GetParseError_En(fault));
    }
    return document;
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
        if (item.key() != comment_key &&
            std::find(keys.begin(), keys.end(), item.key()) == keys.end()) {
            refuse(
                R"(unknown key {}; did you mean "{}"? Notes of your own go in "comment")",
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
    const auto number = to_number(value);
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
