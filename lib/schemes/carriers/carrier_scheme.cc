// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for data on the continuous spectrum, with a constellation point per carrier.
#include "detect/scheme_of.h"
#include "modulation/bandwidth.h"
#include "schemes/carriers/carrier_model.h"
#include "schemes/carriers/carrier_power.h"
#include "schemes/carriers/carrier_shaper.h"

namespace gr::nfdm {
namespace {

struct carrier_scheme final : scheme_of<carriers, carrier_model> {
    explicit carrier_scheme(const carriers& sent)
        : scheme_of(sent, { 0, sent.count() * sent.polarisations() })
    {
    }

    const char* file_key() const override { return "carriers"; }

    std::optional<blind_points> dense_points() const override
    {
        // With fewer points, decisions are mostly right wherever a code can work.
        constexpr std::size_t least_blind_points = 64;
        blind_points dense{ given().parameters().constellation, {} };
        if (given().parameters().spectrum != "exponential" ||
            dense.constellation.size() < least_blind_points) {
            return std::nullopt;
        }
        for (std::size_t n = 0; n < given().count(); ++n) {
            dense.frequencies.insert(dense.frequencies.end(),
                                     polarisations,
                                     2 * given().centre(n) * grid.dt());
        }
        return dense;
    }

    std::optional<modulation> with_mean_power(double power) const override
    {
        return scaled_to(given(), power);
    }

    std::unique_ptr<shaper> make_shaper(double link_z, double z) const override
    {
        return std::make_unique<carrier_shaper>(given(), link_z, z);
    }
};

} // namespace

double carriers::bandwidth() const { return band_of(*shaper::of(*this)); }

modulation::modulation(const carriers& continuous)
    : d_scheme(std::make_shared<carrier_scheme>(continuous))
{
}

} // namespace gr::nfdm
