// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/confirm.h"
#include "design/hardware.h"

#include <future>

namespace gr::nfdm {
namespace {

//! Each point counts this many errors, which gives its error rate to about 6%.
constexpr double point_errors = 600;
//! The limit on a point's samples times spans, at an effort of 1.
constexpr double point_work = 3e7;
//! A request that allows fewer errors than this in a point cannot be tested.
constexpr double least_point_errors = 10;

/*!
 * Climbs a ladder of values until the error rate exceeds the target, and interpolates the
 * logarithm of the error rate between the last two.
 * \param first, first_ber a value that meets the target; only larger ones are tried
 */
template <class Measure>
double largest_passing(std::initializer_list<double> ladder,
                       double first,
                       double first_ber,
                       double target,
                       Measure ber_at)
{
    for (const double value : ladder) {
        if (value <= first) {
            continue;
        }
        const double ber = ber_at(value);
        if (ber > target) {
            const double least = std::max(first_ber, target / point_errors);
            return first +
                   (value - first) * std::log(target / least) / std::log(ber / least);
        }
        first = value;
        first_ber = ber;
    }
    return first;
}

} // namespace

std::optional<tolerances> search_tolerances(const alphabet& symbols,
                                            const design_request& request,
                                            std::atomic<bool>& stopped)
{
    const stopping_rule until{ point_errors * std::min(request.effort, 1.0),
                               point_work * request.effort / cost_in_spans(request),
                               stopped };
    if (request.ber * until.samples * static_cast<double>(symbols.bits_per_pulse()) <
        least_point_errors * static_cast<double>(symbols.grid().samples())) {
        return std::nullopt;
    }
    design_request single = request;
    single.threads = std::max(request.threads / 2, 1);
    const auto ber_with = [&](const transceiver_parameters& hardware) {
        try {
            return simulate_bench(symbols, single, hardware, until)
                .bit_error_rate()
                .value;
        } catch (...) {
            stopped =
                true; // Only one thread notices an interruption, so it tells the other.
            throw;
        }
    };
    const transceiver_parameters usual = hardware_of(request);
    tolerances found{ ber_with(usual) };
    const auto power_reach = [&](double sign) {
        return largest_passing(
            { 0.1, 0.2, 0.35, 0.5, 0.7, 1 }, 0, found.ber, request.ber, [&](double db) {
                transceiver_parameters moved = usual;
                moved.launch_error_db =
                    std::clamp(usual.launch_error_db + sign * db, -6.0, 6.0);
                return ber_with(moved);
            });
    };
    if (found.ber <= request.ber) {
        auto below =
            std::async(request.threads > 1 ? std::launch::async : std::launch::deferred,
                       power_reach,
                       -1);
        found.power_above_db = power_reach(1);
        found.linewidth_hz = largest_passing(
            { 3e3, 1e4, 3e4, 1e5, 2e5, 5e5, 1e6, 3e6, 1e7 },
            (usual.linewidth_hz + transceiver(usual).lo_linewidth_hz()) / 2,
            found.ber,
            request.ber,
            [&](double hertz) {
                transceiver_parameters moved = usual;
                moved.lo_linewidth_hz = moved.linewidth_hz = hertz;
                return ber_with(moved);
            });
        found.power_below_db = below.get();
    }
    return stopped ? std::nullopt : std::optional(found);
}

} // namespace gr::nfdm
