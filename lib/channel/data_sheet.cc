// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/data_sheet.h"

#include "support/numbers.h"
#include "support/require.h"

namespace gr::nfdm {

link_parameters fiber_data_sheet::applied_to(link_parameters parameters) const
{
    constexpr double silica_n2 = 2.6e-20;
    if (wavelength_nm) {
        parameters.frequency_thz =
            light_nm_thz / require_range("wavelength_nm", *wavelength_nm, 100, 1e5);
    }
    const double nm = light_nm_thz / parameters.frequency_thz;
    // This is minus the derivative of the wavelength by the angular frequency, in nm ps.
    const double nm_ps = nm * nm / (2 * pi * light_nm_thz);
    if (dispersion_ps_per_nm_km) {
        require_range("the size of dispersion_ps_per_nm_km",
                      std::abs(*dispersion_ps_per_nm_km),
                      1e-3,
                      1e5);
        parameters.beta2_ps2_per_km = -nm_ps * *dispersion_ps_per_nm_km;
    }
    if (slope_ps_per_nm2_km) {
        parameters.beta3_ps3_per_km =
            nm_ps *
            (nm_ps * require_range("slope_ps_per_nm2_km", *slope_ps_per_nm2_km, -10, 10) -
             2 * parameters.beta2_ps2_per_km / nm);
    }
    if (effective_area_um2) {
        parameters.gamma_per_w_km =
            2 * pi *
            require_range("n2_m2_per_w", n2_m2_per_w.value_or(silica_n2), 1e-24, 1e-14) *
            1e24 /
            (nm * require_range("effective_area_um2", *effective_area_um2, 0.01, 1e5));
    } else if (n2_m2_per_w) {
        refuse("n2_m2_per_w gives gamma only with effective_area_um2, which is missing");
    }
    return parameters;
}

} // namespace gr::nfdm
