// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/rate_converter.h"

#include <optional>

namespace gr::nfdm {

//! Resamples input samples, less a frequency `shift`, to the start of `out`.
void convert_rate(const sample_history& input,
                  std::int64_t first,
                  std::int64_t until,
                  double shift,
                  std::optional<rate_converter>& converter,
                  sample_history& out);

} // namespace gr::nfdm
