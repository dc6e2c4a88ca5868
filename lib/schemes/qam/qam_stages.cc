// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/point_fit_check.h"
#include "detect/stages.h"
#include "kernels/carrier_fit.h"
#include "schemes/qam/qam_model.h"

namespace gr::nfdm {
namespace {

//! A tile takes about a microsecond, so with this many the threads seldom synchronise.
constexpr std::size_t qam_tiles = 64;

//! Returns the mean of a lane's costs, weighted by their posterior probabilities. Unlike
//! the least cost, it does not underestimate the noise where decisions are wrong.
float expected_cost(const bit_costs::field& field, std::size_t lane)
{
    const float least = field.least_cost(lane);
    float sum = 0;
    float weights = 0;
    for (const kernels::row& cost : field.costs) {
        const float weight = std::exp((least - cost[lane]) / 2);
        sum += weight * cost[lane];
        weights += weight;
    }
    return sum / weights;
}

//! The detection stages for ordinary QAM, which compare each equalised point with the
//! constellation. The errors are taken to be circular and Gaussian, so all rules are the
//! same.
class qam_stages final : public detection_stages
{
public:
    qam_stages(const qam_model& expected, std::size_t threads)
        : detection_stages({ 2 * expected.sent.polarisations(), false, qam_tiles }),
          d_expected(expected),
          d_constellation(kernels::unstretched(expected.linear.constellation())),
          d_decided(threads,
                    { std::vector(expected.sent.polarisations(),
                                  bit_costs::field(ceil_log2(d_constellation.size()))),
                      std::vector<kernels::row>(expected.sent.bits_per_pulse()) })
    {
    }

    calibration_plan prepare(std::size_t /*rule*/) override { return { 0 }; }
    std::optional<std::vector<cfloat>> equalised(const cfloat* x,
                                                 std::size_t samples) const override
    {
        return d_expected.equalised(x, samples);
    }

    bit_costs& decide(tile& pulses, const demodulator::outputs& out) override
    {
        const std::size_t each = d_expected.sent.polarisations();
        const std::size_t length = d_expected.sent.pulse_length();
        // The pipeline gives all pulses of a tile one noise variance, and the matched
        // filter passes a part of it.
        const double variance = std::max((pulses.noise[0] - d_expected.link_variance()) /
                                                 qam::samples_per_symbol +
                                             d_expected.link_error,
                                         d_expected.floor());
        kernels::row precision;
        precision.fill(static_cast<float>(2 / variance));
        kernels::row distance{};
        pulses.observed_noise.fill(0);
        bit_costs& decided = d_decided[pulses.thread];
        for (std::size_t p = 0; p < each; ++p) {
            kernels::point_rows seen{};
            seen.re_variance.fill(1);
            seen.im_variance.fill(1);
            for (std::size_t lane = 0; lane < pulses.count; ++lane) {
                const cfloat point = pulses.samples[lane * length + length / 2 + p];
                const bool usable = std::norm(point) < 1e6 * d_expected.sent.mean_power();
                decided.erased[lane] = !usable || (p > 0 && decided.erased[lane]);
                seen.re[lane] = usable ? point.real() : 0;
                seen.im[lane] = usable ? point.imag() : 0;
                if (out.points != nullptr) {
                    out.points[(pulses.first + lane) * each + p] = { seen.re[lane],
                                                                     seen.im[lane] };
                }
            }
            bit_costs::field& field = decided.fields[p];
            kernels::constellation_costs(seen,
                                         1.F,
                                         precision,
                                         d_constellation,
                                         pulses.count,
                                         field.costs.data(),
                                         field.best);
            for (std::size_t lane = 0; lane < pulses.count; ++lane) {
                distance[lane] += field.least_cost(lane);
                pulses.observed_noise[lane] +=
                    pulses.estimating ? expected_cost(field, lane) /
                                            (precision[0] * static_cast<float>(each))
                                      : 0;
            }
        }
        for (std::size_t lane = 0; lane < pulses.count; ++lane) {
            pulses.observed_noise[lane] =
                decided.erased[lane] ? -1 : pulses.observed_noise[lane];
            if (out.fit != nullptr) {
                out.fit[pulses.first + lane] = decided.erased[lane] ? 0 : distance[lane];
            }
        }
        return decided;
    }

    noise_reading read_noise(std::size_t /*rule*/, double observed) const override
    {
        return { (observed - d_expected.link_error) * qam::samples_per_symbol,
                 observed * qam::samples_per_symbol };
    }

private:
    const qam_model& d_expected;
    std::vector<kernels::stretched_point> d_constellation;
    std::vector<bit_costs> d_decided; //!< one for each thread
};

} // namespace

std::unique_ptr<detection_stages> qam_model::make_stages(std::size_t threads) const
{
    return std::make_unique<qam_stages>(*this, threads);
}

std::unique_ptr<fit_check> qam_model::make_fit_check() const
{
    return std::make_unique<point_fit_check>(
        linear.constellation(), sent.polarisations(), linear.guard_pulses(fiber));
}

} // namespace gr::nfdm
