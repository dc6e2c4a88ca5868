// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/text.h"

#include "support/require.h"

#include <boost/locale/encoding_utf.hpp>

#include <boost/algorithm/string/case_conv.hpp>
#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>

namespace gr::nfdm {
namespace {

bool skip(std::string_view& text, std::string_view prefix)
{
    const bool found = text.substr(0, prefix.size()) == prefix;
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

void skip_blanks(std::string_view& text)
{
    while (skip(text, " ") || skip(text, "\t")) {
    }
}

//! Removes one signed term from the front of `text`, and returns its value and whether it
//! is imaginary.
std::optional<std::pair<double, bool>> take_term(std::string_view& text, bool needs_sign)
{
    const bool plus = skip(text, "+");
    skip_blanks(text);
    const bool negative = skip(text, "-");
    if (!negative && !plus && needs_sign) {
        return std::nullopt;
    }
    skip_blanks(text);
    double value = 1;
    const auto [end, error] =
        std::from_chars(text.data(), text.data() + text.size(), value);
    const bool has_digits = end != text.data();
    if (has_digits && text[0] == '-') {
        return std::nullopt;
    }
    if (error == std::errc::result_out_of_range) {
        const std::string_view digits = text.substr(0, end - text.data());
        value = digits.find('-') == std::string_view::npos ? HUGE_VAL : 0;
    }
    text.remove_prefix(end - text.data());
    skip_blanks(text);
    const bool times = has_digits && skip(text, "*");
    const bool imaginary =
        skip(text, "j") || skip(text, "i") || skip(text, "J") || skip(text, "I");
    if (!imaginary && (times || !has_digits)) {
        return std::nullopt;
    }
    skip_blanks(text);
    return std::pair{ negative ? -value : value, imaginary };
}

std::size_t edit_distance(std::string_view a, std::string_view b)
{
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 0; i < b.size(); ++i) {
            const bool same = std::tolower(static_cast<unsigned char>(letter)) == b[i];
            const std::size_t replaced = diagonal + (same ? 0 : 1);
            diagonal = row[i + 1];
            row[i + 1] = std::min({ replaced, row[i] + 1, row[i + 1] + 1 });
        }
    }
    return row.back();
}

} // namespace

std::optional<cdouble> parse_complex(std::string_view text, bool non_finite)
{
    std::string plain(text);
    boost::replace_all(plain, "\u2212", "-"); // the minus sign of typeset text
    boost::replace_all(plain, "\u00a0", " ");
    text = plain;

    skip_blanks(text);
    const bool bracketed = skip(text, "(");
    skip_blanks(text);
    const auto first = take_term(text, false);
    if (!first) {
        return std::nullopt;
    }
    cdouble value = first->second ? cdouble(0, first->first) : cdouble(first->first, 0);
    if (!text.empty() && text[0] != ')') {
        const auto second = take_term(text, true);
        if (!second || second->second == first->second) {
            return std::nullopt;
        }
        value += second->second ? cdouble(0, second->first) : cdouble(second->first, 0);
    }
    if (bracketed != skip(text, ")")) {
        return std::nullopt;
    }
    skip_blanks(text);
    return text.empty() && (non_finite || is_finite(value)) ? std::optional(value)
                                                            : std::nullopt;
}

std::string nearest_word(std::string_view word,
                         const std::vector<std::string>& candidates)
{
    word = word.substr(0, 64);
    // Users often leave the unit off a key, so the distance to a candidate's prefix
    // counts double.
    const auto distance = [&](const std::string& candidate) {
        return edit_distance(word, candidate) +
               2 * edit_distance(word,
                                 std::string_view(candidate).substr(0, word.size()));
    };
    return *std::min_element(
        candidates.begin(), candidates.end(), [&](const auto& a, const auto& b) {
            return distance(a) < distance(b);
        });
}

std::string plain_word(std::string text)
{
    boost::replace_all(text, "\u00a0", " ");
    boost::trim(text, std::locale::classic());
    boost::to_lower(text, std::locale::classic());
    return text;
}

std::string quote(std::string_view text)
{
    constexpr std::size_t longest = 60;
    const std::string_view head = text.substr(0, longest);
    // The conversion drops what is not UTF-8, such as a character cut in two.
    std::string shown =
        boost::locale::conv::utf_to_utf<char>(head.data(), head.data() + head.size());
    std::replace_if(
        shown.begin(), shown.end(), [](unsigned char c) { return c < ' '; }, ' ');
    return fmt::format("\"{}{}\"", shown, text.size() > longest ? "..." : "");
}

} // namespace gr::nfdm
