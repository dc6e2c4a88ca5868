// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modulation/shaper.h"
#include "nft/layer_peeling.h"
#include "schemes/carriers/superposition.h"

#include <optional>

namespace gr::nfdm {

inline spectrum_kind kind_of(const carriers& sent)
{
    return sent.reflection()                   ? spectrum_kind::reflection
           : sent.parameters().spectrum == "b" ? spectrum_kind::b
                                               : spectrum_kind::exponential;
}

//! The transmitter for data on the continuous spectrum. It stores each carrier's
//! time-domain response, weights the responses with the constellation points, and
//! converts their sum into a pulse by layer peeling (an inverse NFT).
class carrier_shaper final : public shaper
{
public:
    //! Layer peeling runs on the sample grid alone if its relative error is below this
    //! value, or below the error from truncation by the window. Otherwise it also runs on
    //! a grid twice as fine and the two results are extrapolated, at five times the cost.
    static constexpr double tolerance = 1e-3;

    //! The arguments are those of shaper::of().
    carrier_shaper(const carriers& sent, double link_z, double z);

    const cfloat* shape(const std::uint8_t* bits) override;

    //! Returns the fraction of a typical pulse's energy that lies outside the window or
    //! the grid's band.
    double cut_share() const { return d_cut_share; }

private:
    std::array<const cfloat*, 2> responses() const
    {
        return { d_response.data(),
                 &d_response[(polarisations() - 1) * d_sum->length()] };
    }

    std::vector<cfloat> d_constellation;
    std::vector<cfloat> d_points;
    //! Sums the carriers' responses on the finest grid that is in use.
    std::unique_ptr<superposition> d_sum;
    std::vector<cfloat> d_response; //!< one polarisation after the other
    layer_peeler<float> d_coarse;
    std::optional<layer_peeler<float>> d_fine;
    std::vector<cfloat> d_fine_pulse;
    std::vector<cfloat> d_pulse;
    double d_cut_share = 0;
};

} // namespace gr::nfdm
