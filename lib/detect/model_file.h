// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/json.h"

//! \file
//! Helps a scheme to read its own part of a trained model's file.

namespace gr::nfdm {

//! Reads a list of exactly `count` numbers of moderate size.
std::vector<double>
model_numbers(const json& object, const std::string& key, std::size_t count);

//! Throws if a model's file has keys besides the common ones and these.
void require_model_keys(const json& document, std::vector<std::string> keys);

} // namespace gr::nfdm
