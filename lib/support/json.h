// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

/*!
 * \file
 * Parses hand-written JSON and reads typed values from it. Invalid input throws
 * std::invalid_argument.
 */

namespace gr::nfdm {

using json = nlohmann::json;

//! Parses JSON in UTF-8 or UTF-16. Comments and trailing commas are allowed, but
//! duplicate keys are not.
json parse_json(const std::string& bytes);

/*!
 * Reads the file that a user gave in place of a built-in name.
 * \param built_in the valid names, which the error message lists if there is no such file
 */
std::string read_named_file(const std::string& path,
                            const std::vector<std::string>& built_in);

enum class file_kind : std::uint8_t {
    alphabet,
    carriers,
    link,
    model,
    modem,
    transceiver,
    qam
};

//! Infers the kind of a document from its keys.
std::optional<file_kind> kind_of(const json& document);

//! Throws if the document is recognisably of another kind, and names that kind.
void require_kind(const json& document, file_kind wanted);

//! Throws unless the document is an object with a supported "format", whose other keys
//! are all in `keys`.
void require_document(const json& document, std::vector<std::string> keys);

//! Any object of a file may have this key, with a value of any kind. It is not read.
constexpr std::string_view comment_key = "comment";

//! Throws unless `object` is a JSON object whose other keys are all in `keys`.
void require_keys(const json& object, const std::vector<std::string>& keys);

const json& member(const json& object, std::string_view key);
double real_member(const json& object, const std::string& key);
std::int64_t integer_member(const json& object, const std::string& key);
bool flag_member(const json& object, const std::string& key);
//! Reads a keyword, converted to lower case and with surrounding spaces removed.
std::string word_member(const json& object, const std::string& key);

//! Reads a list of complex numbers. Each is [re, im], a real number or a string.
cvector complex_list_member(const json& object, const std::string& key);
std::vector<double> real_list_member(const json& object, const std::string& key);
//! Formats complex numbers as a JSON list of [re, im] pairs.
std::string complex_list_text(const cvector& values);

//! Reads a member into a field, with the function above that suits the field's type.
template <class T>
void read_member(const json& object, const std::string& key, T& field)
{
    if constexpr (std::is_same_v<T, bool>) {
        field = flag_member(object, key);
    } else if constexpr (std::is_integral_v<T>) {
        field = integer_member(object, key);
    } else if constexpr (std::is_same_v<T, std::string>) {
        field = word_member(object, key);
    } else if constexpr (std::is_same_v<T, std::vector<double>>) {
        field = real_list_member(object, key);
    } else {
        field = real_member(object, key);
    }
}

//! Returns an optional member, or `otherwise` if it is absent.
template <class T>
T member_or(const json& object, const std::string& key, T otherwise)
{
    if (object.contains(key)) {
        read_member(object, key, otherwise);
    }
    return otherwise;
}

} // namespace gr::nfdm
