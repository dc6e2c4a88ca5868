// SPDX-License-Identifier: GPL-3.0-or-later
// This file designs carriers by a coordinate search on the simulated GMI.
#include "channel/link_z.h"
#include "design/hardware.h"
#include "detect/calibration.h"
#include "detect/pipeline.h"
#include "dsp/polarisations.h"
#include "modem/simulated_bench.h"
#include "modulation/bandwidth.h"
#include "modulation/shaper.h"
#include "schemes/carriers/carrier_power.h"
#include "support/thread_team.h"

#include <gnuradio/nfdm/constellation.h>

namespace gr::nfdm {
namespace {

//! The quantities that are searched. The guard is in units of 1 / bandwidth, the strength
//! is the mean of |u|^2, and the fill is the share of the widest band that fits the
//! request.
enum carrier_variable : std::uint8_t {
    by_count,
    by_guard,
    by_taper,
    by_strength,
    by_fill,
    variable_count
};
using design_point = std::array<double, variable_count>;

constexpr design_point lower_bounds{ 8, 1, 0.01, 0.01, 0.1 };
constexpr design_point upper_bounds{ 512, 3000, 0.75, 3, 1 };
//! Each step, in nepers, changes the rate by about a percent near the optimum.
constexpr design_point step_sizes{ 0.2, 0.15, 0.2, 0.15, 0.08 };

//! This many constellation points give the GMI to 0.15%.
constexpr double trial_points = 50'000;
constexpr double confirming_trials = 4;
constexpr int search_rounds = 3;
//! A smaller constellation is quicker to detect, and is taken if it loses less than this
//! share.
constexpr double negligible_loss = 0.015;
//! The 99% band of a long stream differs from the estimate by up to this share.
constexpr double band_uncertainty = 0.002;
//! The last round of the search takes shorter steps.
constexpr double last_contraction = 0.7;
//! The step to a parabola's vertex is at most this many of the steps that measured it.
constexpr double trust_radius = 1.5;

// The closed form of the first guess is fitted to the optima on the built-in links.
//! The guard per unit of dispersive spread, per carrier, and per carrier and unit of
//! taper beyond the largest.
constexpr double guard_per_spread = 0.19;
constexpr double guard_per_carrier = 0.06;
constexpr double guard_per_taper = 0.7;
//! The taper per unit of spread over the count of carriers, and its largest value.
constexpr double taper_per_spread = 0.45;
constexpr double largest_taper = 0.6;
//! The strength for one polarisation, and for two.
constexpr std::array usual_strengths{ 0.72, 1.05 };
//! The noise on the points exceeds that of linear theory by this factor, and distortion
//! adds this share of their power.
constexpr double noise_enhancement = 1.2;
constexpr double distortion_floor = 0.006;

class carrier_designer
{
public:
    carrier_designer(const design_request& request, const design_observer& observer)
        : d_request(request),
          d_link(request.link.value()),
          d_observer(observer),
          d_team(request.threads),
          d_widest(request.bandwidth),
          d_rounds(std::clamp(
              static_cast<int>(std::lround(search_rounds * std::sqrt(request.effort))),
              1,
              3 * search_rounds)),
          d_constellation(qam_constellation(64))
    {
    }

    carrier_design run()
    {
        const double snr_db = guess();
        fit_band();
        d_constellation = shaped_constellation(max_points, std::clamp(snr_db, 0.0, 35.0));
        for (int round = 0; round < d_rounds && go_on(); ++round) {
            search(round + 1 < d_rounds ? 1 : last_contraction);
        }
        if (go_on()) {
            choose_constellation();
        }
        fit_band();
        carrier_design made = describe(make(d_incumbent, d_constellation));
        if (go_on()) {
            simulate(made,
                     confirming_trials * trial_points * std::max(d_request.effort, 0.1),
                     d_request.seed + 1,
                     d_request.threads);
        } else {
            made.diagnostic =
                diagnose("design_stopped",
                         "the search was stopped, so these carriers are the best so far, "
                         "and no simulation has confirmed them");
        }
        if (!d_stopped && d_observer) {
            d_observer(1);
        }
        return made;
    }

private:
    bool go_on()
    {
        const double all = d_rounds * (2.0 * variable_count + 2) + 4 + confirming_trials;
        d_stopped =
            d_stopped || (d_observer && !d_observer(std::min(d_trials / all, 0.99)));
        return !d_stopped;
    }

    //! Starts from a closed form, and returns the SNR that it expects.
    double guess()
    {
        const auto each = static_cast<double>(d_request.polarisations);
        const double unit = 1e12 / (d_widest * d_link.parameters().time_scale_ps);
        const double spread = 4 * pi * d_link.z() / (unit * unit);
        const double density =
            d_link.noise_variance(grid(2, 0, 1), d_request.polarisations);
        double best = 0;
        double best_snr = 0;
        for (double count = lower_bounds[by_count]; count <= upper_bounds[by_count];
             ++count) {
            const double guard = guard_per_spread * spread + guard_per_carrier * count;
            const double strength = usual_strengths.at(d_request.polarisations - 1);
            const double receiver =
                d_request.snr_db ? std::pow(10, -*d_request.snr_db / 10) / 4 : 0;
            const double snr =
                1 / (noise_enhancement *
                         (density * count * unit * each / strength + receiver) +
                     distortion_floor);
            // With fewer carriers, the taper cannot follow the spread.
            const double taper = taper_per_spread * spread / count;
            const double wider =
                guard + guard_per_taper * std::max(taper - largest_taper, 0.0) * count;
            if (const double rate = count / (count + wider) * std::log1p(snr);
                rate > best) {
                best = rate;
                best_snr = snr;
                d_incumbent = within_limits(
                    { count, wider, std::min(taper, largest_taper), strength, 1 });
            }
        }
        return 10 * std::log10(best_snr);
    }

    static design_point within_limits(design_point point)
    {
        for (std::size_t k = 0; k < variable_count; ++k) {
            point[k] = std::clamp(point[k], lower_bounds[k], upper_bounds[k]);
        }
        return point;
    }

    carriers make(const design_point& point, const cvector& constellation) const
    {
        const double ghz = d_widest * point[by_fill] / 1e9;
        // The samples of a pulse are then a whole number for each carrier's share.
        const double guard = std::round(4 * point[by_guard]) / 4;
        return carriers_of_strength(d_link,
                                    { std::llround(point[by_count]),
                                      ghz,
                                      guard / ghz,
                                      0,
                                      constellation,
                                      d_request.polarisations,
                                      point[by_taper] },
                                    point[by_strength]);
    }

    double band_of_launch(const carriers& sent) const
    {
        return band_of(*shaper::of(sent, d_link.z())) * d_link.sample_rate(sent.grid());
    }

    void fit_band()
    {
        for (int pass = 0; pass < 2; ++pass) {
            d_widest *= (1 - band_uncertainty) * d_request.bandwidth *
                        d_incumbent[by_fill] /
                        band_of_launch(make(d_incumbent, d_constellation));
        }
    }

    carrier_design describe(const carriers& sent) const
    {
        const double pulse_rate = d_link.symbol_rate(sent.grid());
        return { sent,
                 d_link.sample_rate(sent.grid()),
                 pulse_rate * static_cast<double>(sent.bits_per_pulse()),
                 0,
                 band_of_launch(sent),
                 1e9 / pulse_rate -
                     sent.parameters().width * d_link.parameters().time_scale_ps / 1e3,
                 d_link.launch_power_dbm(sent.mean_power(), sent.polarisations()) };
    }

    //! Sets the GMI and the errors, for the worse end of the margin.
    void
    simulate(carrier_design& made, double points, std::uint64_t seed, int threads) const
    {
        const carriers& sent = made.carriers;
        const std::size_t pulses = std::max<std::size_t>(
            static_cast<std::size_t>(points) / (sent.count() * sent.polarisations()), 16);
        channel_settings settings{ d_link,
                                   d_request.snr_db
                                       ? sent.noise_variance(*d_request.snr_db)
                                       : 0,
                                   seed,
                                   link_simulator::run_accuracy,
                                   threads };
        made.gmi_rate = HUGE_VAL;
        for (const transceiver_parameters& hardware : margin_ends(d_request)) {
            simulated_bench::result run{
                std::vector<std::uint8_t>(pulses * sent.bits_per_pulse()), {}
            };
            if (has_hardware(d_request)) {
                settings.transceiver = transceiver(hardware);
                run = simulated_bench(sent, settings, { "joint" }).run(pulses, seed);
            } else {
                settings.link = d_link.aligned();
                random_bits(seed, 0, run.sent.size(), run.sent.data());
                const std::vector<cfloat> x = channel(sent, settings).send(run.sent);
                run.decided.push_back(
                    demodulator(
                        sent, settings.noise_variance, "joint", d_link, 1, untracked)
                        .detect(x.data(), x.size()));
            }
            llr_sample seen;
            seen.add(run.decided[0].llrs, run.sent.data());
            if (const double rate =
                    made.rate * (1 - seen.loss() / (std::log(2) * static_cast<double>(
                                                                      run.sent.size())));
                rate < made.gmi_rate) {
                made.gmi_rate = rate;
                made.errors = {};
                made.errors.add(run.sent.data(),
                                run.decided[0].bits.data(),
                                pulses,
                                sent.bits_per_pulse());
            }
        }
    }

    //! Returns the objective, which is zero for carriers that the library refuses.
    double rate_of(const design_point& point, const cvector& constellation) const
    try {
        carrier_design made = describe(make(point, constellation));
        const double points = trial_points * std::clamp(d_request.effort, 0.1, 4.0);
        simulate(made, points, d_request.seed, 1);
        // The band will be scaled to fit, and the rate with it.
        return made.gmi_rate * d_request.bandwidth * point[by_fill] / made.bandwidth;
    } catch (const std::exception&) {
        return 0;
    }

    //! Returns rate_of() each candidate, or zero for those that a stop leaves out.
    std::vector<double>
    rates_of(const std::vector<std::pair<design_point, cvector>>& candidates)
    {
        std::vector<double> rates(candidates.size());
        for (std::size_t first = 0; first < rates.size() && go_on();
             first += d_team.size()) {
            const std::size_t count = std::min(d_team.size(), rates.size() - first);
            d_team.for_each(count, [&](std::size_t i, std::size_t /*member*/) {
                const auto& [point, constellation] = candidates[first + i];
                rates[first + i] = rate_of(point, constellation);
            });
            d_trials += static_cast<double>(count);
        }
        return rates;
    }

    //! Tries a step to each side of each variable, and then the vertices of all their
    //! parabolas at once.
    void search(double contraction)
    {
        const auto moved = [&](design_point point, std::size_t k, double steps) {
            point[k] *= std::exp(contraction * steps * step_sizes[k]);
            return within_limits(point);
        };
        std::vector candidates{ std::pair(d_incumbent, d_constellation) };
        for (std::size_t side = 0; side < 2 * variable_count; ++side) {
            candidates.emplace_back(moved(d_incumbent, side / 2, side % 2 == 0 ? -1 : 1),
                                    d_constellation);
        }
        std::vector<double> rates = rates_of(candidates);
        design_point joint = d_incumbent;
        for (std::size_t k = 0; k < variable_count; ++k) {
            const double slope = (rates[2 * k + 2] - rates[2 * k + 1]) / 2;
            const double curvature = 2 * rates[0] - rates[2 * k + 1] - rates[2 * k + 2];
            joint = moved(
                joint,
                k,
                slope / std::max({ curvature, std::abs(slope) / trust_radius, 1.0 }));
        }
        candidates.emplace_back(joint, d_constellation);
        rates.push_back(rates_of({ candidates.back() })[0]);
        const auto best = std::max_element(rates.begin(), rates.end());
        d_incumbent = candidates[best - rates.begin()].first;
        d_rate = *best;
    }

    void choose_constellation()
    {
        const double symbol_rate = d_widest * d_incumbent[by_fill] *
                                   d_incumbent[by_count] /
                                   (d_incumbent[by_count] + d_incumbent[by_guard]);
        // The GMI of the shaped points lies about half a decibel from capacity.
        const double snr_db =
            0.5 +
            10 * std::log10(std::max(
                     std::exp2(d_rate / (symbol_rate *
                                         static_cast<double>(d_request.polarisations))) -
                         1,
                     1.0));
        std::vector<std::pair<design_point, cvector>> candidates;
        for (const int order : { 16, 64, 128, 256 }) {
            candidates.emplace_back(d_incumbent,
                                    shaped_constellation(order, std::min(snr_db, 35.0)));
        }
        const std::vector<double> rates = rates_of(candidates);
        const double enough =
            (1 - negligible_loss) * *std::max_element(rates.begin(), rates.end());
        if (!d_stopped) {
            d_constellation =
                candidates[std::find_if(rates.begin(),
                                        rates.end(),
                                        [&](double rate) { return rate >= enough; }) -
                           rates.begin()]
                    .second;
        }
    }

    const design_request& d_request;
    const link& d_link;
    const design_observer& d_observer;
    thread_team d_team;
    double d_widest; //!< the carriers' nominal band at which 99% of the power just fits
                     //!< the request
    int d_rounds;
    cvector d_constellation;
    design_point d_incumbent = lower_bounds;
    double d_rate = 0;
    double d_trials = 0;
    bool d_stopped = false;
};

} // namespace

carrier_design design_carriers(const design_request& request,
                               const design_observer& observer)
{
    if (!request.link) {
        refuse("carriers are designed for a link, but none is given");
    }
    require_range("bandwidth", request.bandwidth, 1e6, 1e13);
    require_range("effort", request.effort, 0.01, 100);
    require_range("power_margin_db", request.power_margin_db, 0, 1);
    require_range("snr_db", request.snr_db.value_or(0), -20, 100);
    require_polarisations(request.polarisations);
    if (request.link) {
        require_anomalous(*request.link, "nonlinear carriers");
    }
    return carrier_designer(request, observer).run();
}

} // namespace gr::nfdm
