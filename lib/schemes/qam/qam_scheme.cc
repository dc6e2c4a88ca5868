// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for ordinary QAM, the baseline that the nonlinear schemes are compared with.
#include "modulation/labels.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "schemes/qam/qam_stages.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! shape() gives a symbol's impulse, and shape_all() filters the train of them.
class qam_shaper final : public shaper
{
public:
    explicit qam_shaper(const qam& sent)
        : shaper(sent.grid(), sent.bits_per_pulse(), sent.polarisations()),
          d_sent(sent),
          d_pulse(length())
    {
    }

    const cfloat* shape(const std::uint8_t* bits) override
    {
        const std::size_t point_bits = this->bits() / polarisations();
        for (std::size_t p = 0; p < polarisations(); ++p) {
            d_pulse[length() / 2 + p] = cfloat(
                d_sent.constellation()[pack_bits(bits + p * point_bits, point_bits)]);
        }
        return d_pulse.data();
    }

    std::vector<cfloat> shape_all(const std::vector<std::uint8_t>& bits) override
    {
        const std::vector<cfloat> impulses = shaper::shape_all(bits);
        const std::size_t count = impulses.size() / polarisations();
        whole_capture signal(whole_capture::fast_length(
                                 count + d_sent.guard_pulses(std::nullopt) * samples()),
                             polarisations());
        signal.write(impulses.data(), count);
        signal.filter(signal.factors_of([this](double f) {
            return static_cast<double>(samples()) * d_sent.filter_gain(f);
        }));
        return signal.read(count);
    }

private:
    qam d_sent;
    std::vector<cfloat> d_pulse;
};

class qam_scheme final : public scheme
{
public:
    explicit qam_scheme(const qam& given)
        : scheme(given, given.polarisations(), { 0, given.polarisations() })
    {
    }

    std::string to_json() const override { return linear().to_json(); }
    double bandwidth() const override { return linear().bandwidth(); }
    bool overlaps() const override { return true; }

    std::optional<modulation> with_mean_power(double power) const override
    {
        qam_parameters parameters = linear().parameters();
        parameters.mean_power = power;
        return qam(parameters);
    }

    std::unique_ptr<shaper> make_shaper(double /*link_z*/, double /*z*/) const override
    {
        return std::make_unique<qam_shaper>(linear());
    }

    const char* file_key() const override { return "qam"; }

    std::shared_ptr<const channel_model> make_model(const modulation& sent,
                                                    const std::optional<link>& fiber,
                                                    double /*launch_db*/) const override
    {
        return std::make_shared<qam_model>(sent, fiber);
    }

    std::shared_ptr<const channel_model>
    read_model(const channel_model& /*analytic*/,
               const nlohmann::json& /*document*/,
               const training_summary& /*summary*/) const override
    {
        refuse_model();
    }

    std::unique_ptr<detection_stages> make_stages(const channel_model& expected,
                                                  std::size_t threads) const override
    {
        return std::make_unique<qam_stages>(dynamic_cast<const qam_model&>(expected),
                                            threads);
    }

    std::shared_ptr<const channel_model>
    train(const channel_model& /*analytic*/,
          const known_pulses& /*pulses*/,
          std::optional<double> /*noise_variance*/) const override
    {
        refuse_model();
    }

private:
    [[noreturn]] static void refuse_model()
    {
        refuse("ordinary QAM trains itself, and takes no trained model");
    }
    const qam& linear() const { return std::any_cast<const qam&>(description); }
};

} // namespace

modulation::modulation(const qam& linear) : d_scheme(std::make_shared<qam_scheme>(linear))
{
}

} // namespace gr::nfdm
