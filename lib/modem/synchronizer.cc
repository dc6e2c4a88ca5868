// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/bursts.h>

#include "modem/frame_format.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The search covers at least the usual range, as a fraction of the transmitter's rate.
double search_range(std::optional<double> given, double rate_ratio)
{
    const double usual = receiver_settings().max_frequency_error /
                         require_range("rate_ratio", rate_ratio, 1.0 / 64, 16);
    return std::max(require_range("max_frequency_error", given.value_or(0), 0, 0.5),
                    std::min(usual, 0.5));
}

} // namespace

synchronizer::synchronizer(const modulation& sent,
                           std::int64_t pulses_per_burst,
                           double frequency_offset,
                           const std::optional<nfdm::link>& link,
                           double rate_ratio,
                           const std::optional<nfdm::model>& model,
                           std::optional<double> max_frequency_error,
                           const std::string& convention,
                           int threads)
    : modem_receiver(
          modem(sent,
                { "none",
                  link,
                  frequency_offset,
                  false,
                  std::nullopt,
                  false,
                  model,
                  convention },
                frame_format::require_raw(sent, pulses_per_burst)),
          { rate_ratio, search_range(max_frequency_error, rate_ratio), threads })
{
}

std::vector<burst> synchronizer::process(const cfloat* x, std::size_t samples, bool last)
{
    std::vector<burst> found;
    for (packet& one : modem_receiver::process(x, samples, last)) {
        found.push_back(std::move(one.estimates));
    }
    return found;
}

} // namespace gr::nfdm
