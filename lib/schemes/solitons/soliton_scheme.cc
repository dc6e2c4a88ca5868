// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for data on the discrete spectrum: multi-solitons' eigenvalues and their b.
#include "detect/scheme_of.h"
#include "modulation/bandwidth.h"
#include "schemes/solitons/pulse_shaper.h"
#include "schemes/solitons/soliton_model.h"

namespace gr::nfdm {
namespace {

struct soliton_scheme final : scheme_of<alphabet, soliton_model> {
    explicit soliton_scheme(const alphabet& symbols)
        : scheme_of(symbols, { symbols.max_eigenvalues(), 0, symbols.modulates_b() })
    {
    }

    const char* file_key() const override { return "alphabet"; }

    std::unique_ptr<shaper> make_shaper(double /*link_z*/, double z) const override
    {
        return std::make_unique<pulse_shaper>(given(), z);
    }
};

} // namespace

double alphabet::bandwidth() const { return band_of(*shaper::of(*this)); }

modulation::modulation(const alphabet& symbols)
    : d_scheme(std::make_shared<soliton_scheme>(symbols))
{
}

} // namespace gr::nfdm
