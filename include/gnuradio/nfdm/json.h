// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/types.h>

#include <optional>
#include <string>
#include <string_view>

//! \file
//! Tolerant reading of complex numbers and JSON from files that were edited by hand.

namespace gr::nfdm {

/*!
 * Parses a complex number such as "0.3j", "-0.03 + 0.27i", "(1+2j)" or "1e-3", regardless
 * of the locale.
 *
 * \param non_finite whether "nan", "inf" and "1e999" are accepted too
 */
NFDM_API std::optional<cdouble> parse_complex(std::string_view text,
                                              bool non_finite = false);

/*!
 * Converts the contents of a file to strict JSON in UTF-8. The file may have a byte-order
 * mark, comments or trailing commas, and may be in UTF-16.
 *
 * \throws std::invalid_argument with the position of a syntax error
 */
NFDM_API std::string strict_json(const std::string& bytes);

} // namespace gr::nfdm
