// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>

#include <string>

namespace gr::nfdm {

/*!
 * Strict JSON in UTF-8, from a file as people save it: with a byte-order mark, in UTF-16,
 * with comments or trailing commas. \throws std::invalid_argument naming the place of a
 * fault
 */
NFDM_API std::string strict_json(const std::string& bytes);

} // namespace gr::nfdm
