// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme for ordinary QAM, the baseline that the nonlinear schemes are compared with.
#include "detect/scheme_of.h"
#include "modulation/labels.h"
#include "schemes/qam/qam_model.h"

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

struct qam_scheme final : scheme_of<qam, qam_model> {
    explicit qam_scheme(const qam& linear)
        : scheme_of(linear, { 0, linear.polarisations() })
    {
    }

    const char* file_key() const override { return "qam"; }
    const char* needing_anomalous_dispersion() const override { return nullptr; }
    bool overlaps() const override { return true; }

    std::optional<modulation> with_mean_power(double power) const override
    {
        qam_parameters parameters = given().parameters();
        parameters.mean_power = power;
        return qam(parameters);
    }

    std::unique_ptr<shaper> make_shaper(double /*link_z*/, double /*z*/) const override
    {
        return std::make_unique<qam_shaper>(given());
    }
};

} // namespace

modulation::modulation(const qam& linear) : d_scheme(std::make_shared<qam_scheme>(linear))
{
}

} // namespace gr::nfdm
