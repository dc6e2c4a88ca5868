// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for data on the discrete spectrum: multi-solitons' eigenvalues and their b.
#include "modulation/bandwidth.h"
#include "modulation/scheme.h"
#include "schemes/solitons/pulse_shaper.h"
#include "schemes/solitons/soliton_stages.h"
#include "schemes/solitons/soliton_training.h"
#include "support/json.h"

namespace gr::nfdm {
namespace {

class soliton_scheme final : public scheme
{
public:
    explicit soliton_scheme(const alphabet& given)
        : scheme(given,
                 given.polarisations(),
                 { given.max_eigenvalues(), 0, given.modulates_b() })
    {
    }

    std::string to_json() const override { return symbols().to_json(); }

    double bandwidth() const override { return symbols().bandwidth(); }

    std::unique_ptr<shaper> make_shaper(double /*link_z*/, double z) const override
    {
        return std::make_unique<pulse_shaper>(symbols(), z);
    }

    const char* file_key() const override { return "alphabet"; }

    std::shared_ptr<const channel_model> make_model(const modulation& sent,
                                                    const std::optional<link>& fiber,
                                                    double launch_db) const override
    {
        return std::make_shared<soliton_model>(sent, fiber, launch_db);
    }

    std::shared_ptr<const channel_model>
    read_model(const channel_model& analytic,
               const json& document,
               const training_summary& summary) const override
    {
        return soliton_model::read(analytic, document, summary);
    }

    std::unique_ptr<detection_stages> make_stages(const channel_model& expected,
                                                  std::size_t threads) const override
    {
        return std::make_unique<soliton_stages>(
            dynamic_cast<const soliton_model&>(expected), threads);
    }

    std::shared_ptr<const channel_model>
    train(const channel_model& analytic,
          const known_pulses& pulses,
          std::optional<double> noise_variance) const override
    {
        return train_solitons(
            dynamic_cast<const soliton_model&>(analytic), pulses, noise_variance);
    }

private:
    const alphabet& symbols() const
    {
        return std::any_cast<const alphabet&>(description);
    }
};

} // namespace

double alphabet::bandwidth() const { return band_of(*shaper::of(*this)); }

modulation::modulation(const alphabet& symbols)
    : d_scheme(std::make_shared<soliton_scheme>(symbols))
{
}

} // namespace gr::nfdm
