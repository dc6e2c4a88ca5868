// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for data on the continuous spectrum, with a constellation point per carrier.
#include "detect/rules.h"
#include "detect/training_checks.h"
#include "modulation/bandwidth.h"
#include "modulation/scheme.h"
#include "schemes/carriers/carrier_power.h"
#include "schemes/carriers/carrier_shaper.h"
#include "schemes/carriers/carrier_stages.h"
#include "support/json.h"
#include "support/require.h"
#include <gnuradio/nfdm/model.h>

namespace gr::nfdm {
namespace {

class carrier_scheme final : public scheme
{
public:
    explicit carrier_scheme(const carriers& given)
        : scheme(
              given, given.polarisations(), { 0, given.count() * given.polarisations() })
    {
    }

    std::string to_json() const override { return continuous().to_json(); }

    double bandwidth() const override { return continuous().bandwidth(); }

    std::optional<blind_points> dense_points() const override
    {
        // With fewer points, decisions are mostly right wherever a code can work.
        constexpr std::size_t least_blind_points = 64;
        blind_points dense{ continuous().parameters().constellation, {} };
        if (continuous().parameters().spectrum != "exponential" ||
            dense.constellation.size() < least_blind_points) {
            return std::nullopt;
        }
        for (std::size_t n = 0; n < continuous().count(); ++n) {
            dense.frequencies.insert(dense.frequencies.end(),
                                     polarisations,
                                     2 * continuous().centre(n) * grid.dt());
        }
        return dense;
    }

    std::optional<modulation> with_mean_power(double power) const override
    {
        return scaled_to(continuous(), power);
    }

    std::unique_ptr<shaper> make_shaper(double link_z, double z) const override
    {
        return std::make_unique<carrier_shaper>(continuous(), link_z, z);
    }

    const char* file_key() const override { return "carriers"; }

    std::shared_ptr<const channel_model> make_model(const modulation& sent,
                                                    const std::optional<link>& fiber,
                                                    double /*launch_db*/) const override
    {
        return std::make_shared<carrier_model>(sent, fiber);
    }

    std::shared_ptr<const channel_model>
    read_model(const channel_model& analytic,
               const json& document,
               const training_summary& summary) const override
    {
        return carrier_model::read(analytic, document, summary);
    }

    std::unique_ptr<detection_stages> make_stages(const channel_model& expected,
                                                  std::size_t threads) const override
    {
        return std::make_unique<carrier_stages>(
            dynamic_cast<const carrier_model&>(expected), threads);
    }

    std::shared_ptr<const channel_model>
    train(const channel_model& analytic,
          const known_pulses& pulses,
          std::optional<double> noise_variance) const override
    {
        require_no_slip(analytic, pulses);
        const auto& theory = dynamic_cast<const carrier_model&>(analytic);
        carrier_training learnt{ { pulses.count,
                                   noise_variance ? *noise_variance
                                                  : estimated_noise(analytic, pulses) },
                                 {} };
        for (const bool weighted : { false, true }) {
            learnt.statistics.at(weighted ? 1 : 0) =
                learn_statistics(theory, weighted, pulses, learnt.noise_variance);
        }
        const carrier_model uncalibrated(analytic.sent, analytic.fiber, learnt);
        for (const rule_entry& rule : rule_catalogue) {
            if (!rule.needs_waveforms) {
                const llr_sample seen = decide_known(
                    uncalibrated, rule.name, learnt.noise_variance, pulses, pulses.count);
                require_decodable(seen, pulses.count);
                learnt.scales[rule.name] = seen.scale(1, true);
            }
        }
        return std::make_shared<const carrier_model>(
            analytic.sent, analytic.fiber, learnt);
    }

private:
    const carriers& continuous() const
    {
        return std::any_cast<const carriers&>(description);
    }
};

} // namespace

double carriers::bandwidth() const { return band_of(*shaper::of(*this)); }

modulation::modulation(const carriers& continuous)
    : d_scheme(std::make_shared<carrier_scheme>(continuous))
{
}

} // namespace gr::nfdm
