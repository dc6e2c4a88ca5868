// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/link_z.h"

#include "modulation/scheme.h"
#include "support/require.h"

namespace gr::nfdm {

void require_anomalous(const link& fiber, const char* what)
{
    // At 1550 nm, beta2 is -lambda^2 / (2 pi c) times the dispersion parameter D.
    constexpr double beta2_over_d = -1.2754;
    if (fiber.dispersion() == "anomalous") {
        return;
    }
    const double beta2 = fiber.parameters().beta2_ps2_per_km;
    throw diagnostic_error(diagnose(
        "needs_anomalous_dispersion",
        "{what} need anomalous dispersion on average, but this link's is {kind}; QAM "
        "works on any link{hint}",
        arg("what", what),
        arg("kind", fiber.dispersion()),
        arg("hint",
            beta2 < 0
                ? ""
                : fmt::format(". If its beta2_ps2_per_km of {0:g} is the dispersion "
                              "parameter D in ps/nm/km at 1550 nm, "
                              "give {1:.4g}, or use the key dispersion_ps_per_nm_km",
                              beta2,
                              beta2_over_d * beta2))));
}

double link_z(const modulation& sent, const std::optional<link>& fiber)
{
    if (const char* what = sent.scheme().needing_anomalous_dispersion();
        fiber && what != nullptr) {
        require_anomalous(*fiber, what);
    }
    return fiber ? fiber->z() : 0;
}

} // namespace gr::nfdm
