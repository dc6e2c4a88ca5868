// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::nfdm {

//! A whole file of at most 64 MiB. \throws std::invalid_argument with the cause.
std::string read_file(const std::string& path);

//! Writes a file whole or not at all. \throws std::invalid_argument with the cause.
void write_file(const std::string& path, const std::string& contents);

} // namespace gr::nfdm
