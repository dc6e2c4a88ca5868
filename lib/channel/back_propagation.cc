// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/back_propagation.h"

#include "channel/span.h"
#include "kernels/kerr.h"
#include "support/numbers.h"

namespace gr::nfdm {
namespace {

//! The Kerr coefficient is integrated over a span at about this many places.
constexpr std::size_t kerr_places = 256;

struct span_steps {
    std::vector<double> kerr; //!< the mean strength within each step
    double centroid = 0;      //!< as a share of a step
};

span_steps steps_of(const span& kind, std::size_t steps)
{
    const std::size_t places = ceil_div(kerr_places, std::max<std::size_t>(steps, 1));
    span_steps made{ std::vector<double>(steps) };
    double total = 0;
    for (std::size_t i = 0; i < steps * places; ++i) {
        const double place = (static_cast<double>(i) + 0.5) / static_cast<double>(places);
        const double strength = kind.strength(place / static_cast<double>(steps)) /
                                static_cast<double>(places);
        made.kerr[i / places] += strength;
        made.centroid += strength * (place - std::floor(place));
        total += strength;
    }
    made.centroid = total > 0 ? made.centroid / total : 0;
    return made;
}

//! The Kerr rotations are those of a field with the power that the link's end has.
std::vector<back_propagation::step> steps_of(const link& fiber, std::size_t steps)
{
    std::vector<back_propagation::step> all(1);
    const std::vector<span> kinds = kinds_of_span(fiber.parameters());
    const std::vector<double> gains = launch_gains(fiber.parameters());
    for (std::size_t n = 0; n + 1 < gains.size(); ++n) {
        const span& kind = kinds[n % kinds.size()];
        const span_steps own = steps_of(kind, steps);
        const double z = kind.dispersion() /
                         (2 * std::pow(fiber.parameters().time_scale_ps, 2)) /
                         static_cast<double>(std::max<std::size_t>(steps, 1));
        const auto advance = [&](double share) {
            all.back().z += share * kind.sign() * z;
            all.back().third_order_z += share * kind.sign() * z * kind.third_order();
        };
        for (const double strength : own.kerr) {
            advance(own.centroid);
            all.back().kerr = kerr_scale(fiber) * strength * z * gains[n] / gains.back();
            all.emplace_back();
            advance(1 - own.centroid);
        }
        advance(steps == 0 ? 1 : 0);
    }
    return all;
}

} // namespace

double kerr_phase(const link& fiber)
{
    const std::vector<span> kinds = kinds_of_span(fiber.parameters());
    const std::vector<double> gains = launch_gains(fiber.parameters());
    double sum = 0;
    for (std::size_t n = 0; n + 1 < gains.size(); ++n) {
        sum += kinds[n % kinds.size()].kerr() * gains[n];
    }
    return sum * fiber.power_scale_w();
}

back_propagation::back_propagation(const link& fiber, double dt, std::size_t steps)
    : d_dt(dt),
      d_steps(steps_of(fiber, steps))
{
}

back_propagation back_propagation::by_transform(const link& fiber, double dt, double band)
{
    back_propagation made(fiber, dt, 1);
    step whole;
    double moment = 0;
    for (const step& next : made.d_steps) {
        whole = { whole.z + next.z,
                  whole.third_order_z + next.third_order_z,
                  whole.kerr + next.kerr };
        moment += whole.z * next.kerr;
    }
    const double centroid = moment / whole.kerr;
    made.d_steps = { { centroid, whole.third_order_z / 2, whole.kerr },
                     { whole.z - centroid, whole.third_order_z / 2, 0 } };
    made.d_flow.emplace(-whole.z / (dt * dt), whole.z > 0, band);
    return made;
}

double back_propagation::undoing_phase(const step& length, double frequency) const
{
    const double omega = 2 * pi * frequency / d_dt;
    return omega * omega * (length.z + length.third_order_z * omega);
}

void back_propagation::run(whole_capture& signal, double kerr_share) const
{
    if (d_flow) {
        run_transform(signal, kerr_share);
        return;
    }
    whole_capture::buffer factors;
    step tabled;
    for (auto next = d_steps.rbegin(); next != d_steps.rend(); ++next) {
        kernels::kerr_step(signal.field[0].data(),
                           signal.length(),
                           static_cast<float>(-kerr_share * next->kerr),
                           signal.field.size() > 1 ? signal.field[1].data() : nullptr);
        if (factors.empty() || next->z != tabled.z ||
            next->third_order_z != tabled.third_order_z) {
            tabled = *next;
            factors = signal.factors_of(
                [&](double f) { return std::polar(1.0, undoing_phase(tabled, f)); });
        }
        signal.filter(factors);
    }
}

//! Linear filters undo whatever dispersion the flow leaves on either side of the
//! centroid.
void back_propagation::run_transform(whole_capture& signal, double kerr_share) const
{
    const auto undo_rest = [&](const step& length) {
        signal.filter(signal.factors_of([&](double f) {
            return std::polar(1.0,
                              undoing_phase(length, f) - d_flow->linear_phase(f) / 2);
        }));
    };
    undo_rest(d_steps[1]);
    d_flow->run(signal, -kerr_share * d_steps[0].kerr);
    undo_rest(d_steps[0]);
}

} // namespace gr::nfdm
