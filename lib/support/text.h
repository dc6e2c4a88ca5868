// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gr::nfdm {

//! UTF-8 without a byte-order mark, from UTF-8, or UTF-16 in either byte order.
std::string decode_text(std::string bytes);

//! Reads "0.3j", "-0.03 + 0.27i", "(1+2j)", "1e-3" and their like, in any locale.
std::optional<cdouble> parse_complex(std::string_view text);

//! The candidate that takes the fewest edits to reach from `word`.
std::string nearest_word(std::string_view word,
                         const std::vector<std::string>& candidates);

//! Users' text in quotes, on one line and shortened, for a message.
std::string quote(std::string_view text);

} // namespace gr::nfdm
