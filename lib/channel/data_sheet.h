// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"

#include <gnuradio/nfdm/link.h>

#include <array>

namespace gr::nfdm {

constexpr double light_nm_thz = 299792.458;

//! A key of a link file that comes from a data sheet, and the key that it stands in for.
struct data_sheet_key {
    const char* name;
    std::optional<double> fiber_data_sheet::*field;
    const char* replaced;
    double link_parameters::*replaced_field;
};

inline constexpr std::array<data_sheet_key, 5> data_sheet_keys{ {
    { "wavelength_nm",
      &fiber_data_sheet::wavelength_nm,
      "frequency_thz",
      &link_parameters::frequency_thz },
    { "dispersion_ps_per_nm_km",
      &fiber_data_sheet::dispersion_ps_per_nm_km,
      "beta2_ps2_per_km",
      &link_parameters::beta2_ps2_per_km },
    { "slope_ps_per_nm2_km",
      &fiber_data_sheet::slope_ps_per_nm2_km,
      "beta3_ps3_per_km",
      &link_parameters::beta3_ps3_per_km },
    { "effective_area_um2",
      &fiber_data_sheet::effective_area_um2,
      "gamma_per_w_km",
      &link_parameters::gamma_per_w_km },
    { "n2_m2_per_w",
      &fiber_data_sheet::n2_m2_per_w,
      "gamma_per_w_km",
      &link_parameters::gamma_per_w_km },
} };

[[noreturn]] inline void refuse_both(const data_sheet_key& key)
{
    refuse("both {} and {} are given, which say the same thing; give one of them",
           key.name,
           key.replaced);
}

//! Describes those of a link's values that were probably given in the wrong unit. The
//! result is empty if there is none.
diagnostic unlikely_unit(const link_parameters& parameters);

} // namespace gr::nfdm
