// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/qam.h>

#include "channel/span.h"
#include "dsp/polarisations.h"
#include "support/files.h"
#include "support/json.h"
#include "support/numbers.h"
#include "support/text.h"

#include <gnuradio/nfdm/constellation.h>

namespace gr::nfdm {
namespace {

qam_parameters
on_link(qam_parameters parameters, const link& fiber, double baud, double power_dbm)
{
    parameters.symbol_period = 1e12 / (require_range("baud", baud, 1e6, 1e13) *
                                       fiber.parameters().time_scale_ps);
    parameters.mean_power = std::pow(
        10,
        (require_range("the launch power in dBm", power_dbm, -80, 40) -
         fiber.launch_power_dbm(1,
                                static_cast<std::size_t>(require_range(
                                    "polarisations", parameters.polarisations, 1, 2)))) /
            10);
    return parameters;
}

grid symbol_grid(double period)
{
    constexpr auto samples = static_cast<double>(qam::samples_per_symbol);
    require_range("symbol_period", period, 1e-6, 1e9);
    return { qam::samples_per_symbol, -period / 2, period * (0.5 - 1 / samples) };
}

} // namespace

qam::qam(const qam_parameters& parameters)
    : d_parameters(parameters),
      d_grid(symbol_grid(parameters.symbol_period))
{
    if (!is_power_of_two(require_range("order", parameters.order, 4, 256))) {
        refuse("order is {}, but must be a power of two", parameters.order);
    }
    require_range("polarisations", parameters.polarisations, 1, 2);
    require_range("roll_off", parameters.roll_off, 0, 1);
    if (const auto* method = std::get_if<std::string>(&parameters.back_propagation)) {
        if (*method != "nft") {
            refuse(R"(back_propagation is {}, but must be a count of steps or "nft")",
                   quote(*method));
        }
    } else {
        require_range("back_propagation",
                      std::get<std::int64_t>(parameters.back_propagation),
                      0,
                      1000);
    }
    require_range("mean_power", parameters.mean_power, 1e-15, 1e9);
    d_constellation = qam_constellation(parameters.order);
    for (cdouble& point : d_constellation) {
        point *= std::sqrt(parameters.mean_power);
    }
}

qam::qam(qam_parameters parameters, const link& fiber, double baud, double power_dbm)
    : qam(on_link(std::move(parameters), fiber, baud, power_dbm))
{
}

std::size_t qam::bits_per_pulse() const
{
    return polarisations() * ceil_log2(d_constellation.size());
}

double qam::noise_variance(double snr_db) const
{
    return noise_for(mean_power(), snr_db);
}

double qam::filter_gain(double frequency) const
{
    const double beyond =
        std::abs(frequency) * samples_per_symbol - 0.5; // the Nyquist frequency
    if (beyond == 0) {
        return std::sqrt(0.5);
    }
    return std::cos(pi / 4 *
                    (1 + std::clamp(2 * beyond / d_parameters.roll_off, -1.0, 1.0)));
}

double qam::bandwidth() const
{
    constexpr double step = 1e-5;
    double edge = (1 + d_parameters.roll_off) / (2 * samples_per_symbol);
    for (double outside = 0; outside < 0.005; edge -= step) {
        outside += std::pow(filter_gain(edge - step / 2), 2) * step * samples_per_symbol;
    }
    return 2 * edge;
}

std::size_t qam::guard_pulses(const std::optional<link>& fiber) const
{
    // At the default roll-off, a pulse has 1e-5 of its energy beyond this many symbols.
    constexpr double tail = 128;
    const double period = d_parameters.symbol_period;
    // Dispersion and its compensation each spread the signal, and the Kerr effect widens
    // its band.
    const double spread =
        fiber ? 2 * greatest_delay(*fiber, pi * (1 + d_parameters.roll_off) / period) *
                    fiber->unsigned_z() / period
              : 0;
    constexpr double most_spread = 1U << 16U;
    if (spread > most_spread) {
        refuse("dispersion spreads each symbol over {:.3g} others, but the limit is {}; "
               "lower the baud rate",
               spread,
               most_spread);
    }
    return static_cast<std::size_t>(tail + spread);
}

qam qam::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::qam);
    require_document(document,
                     { "order",
                       "polarisations",
                       "roll_off",
                       "back_propagation",
                       "symbol_period",
                       "mean_power" });
    qam_parameters given;
    if (const json method = document.value("back_propagation", json());
        method.is_string()) {
        given.back_propagation = method.get<std::string>();
    } else {
        given.back_propagation = integer_member(document, "back_propagation");
    }
    return qam({ integer_member(document, "order"),
                 integer_member(document, "polarisations"),
                 real_member(document, "roll_off"),
                 given.back_propagation,
                 real_member(document, "symbol_period"),
                 real_member(document, "mean_power") });
}

qam qam::load(const std::string& path)
{
    return in_context("QAM " + path, [&] { return from_json(read_file(path)); });
}

std::string qam::to_json() const
{
    const qam_parameters& p = d_parameters;
    return json{
        { "format", 1 },
        { "order", p.order },
        { "polarisations", p.polarisations },
        { "roll_off", p.roll_off },
        { "back_propagation",
          std::visit([](const auto& own) { return json(own); }, p.back_propagation) },
        { "symbol_period", p.symbol_period },
        { "mean_power", p.mean_power }
    }.dump(2) +
           "\n";
}

void qam::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
