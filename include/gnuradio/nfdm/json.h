// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>

#include <optional>
#include <string>
#include <string_view>

//! \file
//! Text as people save it.

namespace gr::nfdm {

//! UTF-8 without a byte-order mark, from UTF-8, or UTF-16 in either byte order.
NFDM_API std::string decode_text(std::string bytes);

/*!
 * Reads "0.3j", "-0.03 + 0.27i", "(1+2j)", "1e-3" and their like, in any locale.
 * \param non_finite whether "nan", "inf" and "1e999" are numbers too
 */
NFDM_API std::optional<cdouble> parse_complex(std::string_view text,
                                              bool non_finite = false);

/*!
 * Strict JSON in UTF-8, from a file as people save it: with a byte-order mark, in UTF-16,
 * with comments or trailing commas.
 * \throws std::invalid_argument naming the place of a
 * fault
 */
NFDM_API std::string strict_json(const std::string& bytes);

} // namespace gr::nfdm
