// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/layer_peeling.h"
#include "signal/shaper.h"

#include <optional>

namespace gr::nfdm {

//! For carriers. It adds up their responses, which are kept, and peels the sum.
class carrier_shaper final : public shaper
{
public:
    //! One grid serves if its error is below this, or below what the window
    //! does anyway. Otherwise two are extrapolated, at five times the cost.
    static constexpr double tolerance = 1e-3;

    //! The arguments are those of shaper::of().
    carrier_shaper(const carriers& sent, double link_z, double z);

    const cfloat* shape(const std::uint8_t* bits) override;

    //! The share of a typical pulse's energy that the window and the band leave out.
    double cut_share() const { return d_cut_share; }

private:
    std::vector<cfloat> d_constellation;
    std::vector<cfloat> d_points;
    matrix<cfloat> d_responses; //!< of each carrier, on the finer grid that is in use
    std::vector<cfloat> d_response;
    layer_peeler<float> d_coarse;
    std::optional<layer_peeler<float>> d_fine;
    std::vector<cfloat> d_fine_pulse;
    std::vector<cfloat> d_pulse;
    double d_cut_share = 0;
};

} // namespace gr::nfdm
