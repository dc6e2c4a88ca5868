// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/link_z.h"
#include "modulation/scheme.h"
#include "support/require.h"

namespace gr::nfdm {

std::pair<modulation, link>
at_launch_power(const modulation& sent, const link& fiber, double power_dbm)
{
    link_z(sent, fiber);
    const double factor =
        std::pow(10,
                 (require_range("the launch power in dBm", power_dbm, -80, 40) -
                  fiber.launch_power_dbm(sent.mean_power(), sent.polarisations())) /
                     10);
    if (const auto scaled = sent.scheme().with_mean_power(factor * sent.mean_power())) {
        return { *scaled, fiber };
    }
    link_parameters parameters = fiber.parameters();
    parameters.time_scale_ps /= std::sqrt(factor);
    return { sent, link(parameters) };
}

} // namespace gr::nfdm
