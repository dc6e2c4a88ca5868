// SPDX-License-Identifier: GPL-3.0-or-later
// This file designs carriers by a coordinate search on the simulated GMI.
#include "design/hardware.h"
#include "detect/calibration.h"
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
enum carrier_knob : std::uint8_t {
    by_count,
    by_guard,
    by_taper,
    by_strength,
    by_fill,
    knob_count
};
using carrier_knobs = std::array<double, knob_count>;

constexpr carrier_knobs lowest_knobs{ 8, 1, 0.01, 0.01, 0.1 };
constexpr carrier_knobs highest_knobs{ 512, 3000, 0.75, 3, 1 };
//! Each step, in nepers, changes the rate by about a percent near the optimum.
constexpr carrier_knobs knob_steps{ 0.2, 0.15, 0.2, 0.15, 0.08 };

//! This many constellation points give the GMI to 0.15%.
constexpr double trial_points = 50'000;
constexpr double confirming_trials = 4;
constexpr int search_rounds = 3;
//! A smaller constellation is quicker to detect, and is taken if it loses less than this
//! share.
constexpr double negligible_loss = 0.015;
//! The 99% band of a long stream differs from the estimate by up to this share.
constexpr double band_uncertainty = 0.002;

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
            search(round + 1 < d_rounds ? 1 : 0.7);
        }
        if (go_on()) {
            choose_constellation();
        }
        fit_band();
        carrier_design made = describe(make(d_knobs, d_constellation));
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
        const double all = d_rounds * (2.0 * knob_count + 2) + 4 + confirming_trials;
        d_stopped =
            d_stopped || (d_observer && !d_observer(std::min(d_trials / all, 0.99)));
        return !d_stopped;
    }

    double unit() const { return 1e12 / (d_widest * d_link.parameters().time_scale_ps); }

    //! Starts from a closed form, whose constants are those of the optimum on the
    //! built-in links. Returns the SNR that it expects.
    double guess()
    {
        const auto each = static_cast<double>(d_request.polarisations);
        const double spread = 4 * pi * d_link.z() / (unit() * unit());
        const double density =
            d_link.noise_variance(grid(2, 0, 1), d_request.polarisations);
        double best = 0;
        double best_snr = 0;
        for (double count = lowest_knobs[by_count]; count <= highest_knobs[by_count];
             ++count) {
            const double guard = 0.19 * spread + 0.06 * count;
            const double strength = each > 1 ? 1.05 : 0.72;
            const double receiver =
                d_request.snr_db ? std::pow(10, -*d_request.snr_db / 10) / 4 : 0;
            const double snr =
                1 /
                (1.2 * (density * count * unit() * each / strength + receiver) + 0.006);
            // With fewer carriers, the taper cannot follow the spread.
            const double taper = 0.45 * spread / count;
            const double wider = guard + 0.7 * std::max(taper - 0.6, 0.0) * count;
            if (const double rate = count / (count + wider) * std::log1p(snr);
                rate > best) {
                best = rate;
                best_snr = snr;
                d_knobs =
                    within_limits({ count, wider, std::min(taper, 0.6), strength, 1 });
            }
        }
        return 10 * std::log10(best_snr);
    }

    static carrier_knobs within_limits(carrier_knobs knobs)
    {
        for (std::size_t k = 0; k < knob_count; ++k) {
            knobs[k] = std::clamp(knobs[k], lowest_knobs[k], highest_knobs[k]);
        }
        return knobs;
    }

    carriers make(const carrier_knobs& knobs, const cvector& constellation) const
    {
        const double ghz = d_widest * knobs[by_fill] / 1e9;
        // The samples of a pulse are then a whole number for each carrier's share.
        const double guard = std::round(4 * knobs[by_guard]) / 4;
        return carriers_of_strength(d_link,
                                    { std::llround(knobs[by_count]),
                                      ghz,
                                      guard / ghz,
                                      0,
                                      constellation,
                                      d_request.polarisations,
                                      knobs[by_taper] },
                                    knobs[by_strength]);
    }

    double band_of_launch(const carriers& sent) const
    {
        return band_of(*shaper::of(sent, d_link.z())) * d_link.sample_rate(sent.grid());
    }

    void fit_band()
    {
        for (int pass = 0; pass < 2; ++pass) {
            d_widest *= (1 - band_uncertainty) * d_request.bandwidth * d_knobs[by_fill] /
                        band_of_launch(make(d_knobs, d_constellation));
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
                    demodulator(sent, settings.noise_variance, "joint", d_link)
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

    //! Returns the rate of each candidate. One that the library refuses, or that a stop
    //! leaves out, gets zero.
    std::vector<double>
    rates_of(const std::vector<std::pair<carrier_knobs, cvector>>& candidates)
    {
        std::vector<double> rates(candidates.size());
        for (std::size_t first = 0; first < rates.size() && go_on();
             first += d_team.size()) {
            const std::size_t count = std::min(d_team.size(), rates.size() - first);
            d_team.for_each(count, [&](std::size_t i, std::size_t /*member*/) {
                try {
                    const carriers sent =
                        make(candidates[first + i].first, candidates[first + i].second);
                    carrier_design made{ sent,
                                         0,
                                         d_link.symbol_rate(sent.grid()) *
                                             static_cast<double>(sent.bits_per_pulse()) };
                    simulate(made,
                             trial_points * std::clamp(d_request.effort, 0.1, 4.0),
                             d_request.seed,
                             1);
                    // The band will be scaled to fit, and the rate with it.
                    rates[first + i] = made.gmi_rate * d_request.bandwidth *
                                       candidates[first + i].first[by_fill] /
                                       band_of_launch(sent);
                } catch (const std::exception&) {
                    rates[first + i] = 0;
                }
            });
            d_trials += static_cast<double>(count);
        }
        return rates;
    }

    //! Tries a step to each side of each knob, and then the vertices of all their
    //! parabolas at once.
    void search(double reach)
    {
        const auto moved = [&](carrier_knobs knobs, std::size_t k, double steps) {
            knobs[k] *= std::exp(reach * steps * knob_steps[k]);
            return within_limits(knobs);
        };
        std::vector candidates{ std::pair(d_knobs, d_constellation) };
        for (std::size_t side = 0; side < 2 * knob_count; ++side) {
            candidates.emplace_back(moved(d_knobs, side / 2, side % 2 == 0 ? -1 : 1),
                                    d_constellation);
        }
        std::vector<double> rates = rates_of(candidates);
        carrier_knobs joint = d_knobs;
        for (std::size_t k = 0; k < knob_count; ++k) {
            const double slope = (rates[2 * k + 2] - rates[2 * k + 1]) / 2;
            const double bend = 2 * rates[0] - rates[2 * k + 1] - rates[2 * k + 2];
            joint =
                moved(joint, k, slope / std::max({ bend, std::abs(slope) / 1.5, 1.0 }));
        }
        candidates.emplace_back(joint, d_constellation);
        rates.push_back(rates_of({ candidates.back() })[0]);
        const auto best = std::max_element(rates.begin(), rates.end());
        d_knobs = candidates[best - rates.begin()].first;
        d_rate = *best;
    }

    void choose_constellation()
    {
        const double symbol_rate = d_widest * d_knobs[by_fill] * d_knobs[by_count] /
                                   (d_knobs[by_count] + d_knobs[by_guard]);
        // The GMI of the shaped points lies about half a decibel from capacity.
        const double snr_db =
            0.5 +
            10 * std::log10(std::max(
                     std::exp2(d_rate / (symbol_rate *
                                         static_cast<double>(d_request.polarisations))) -
                         1,
                     1.0));
        std::vector<std::pair<carrier_knobs, cvector>> candidates;
        for (const int order : { 16, 64, 128, 256 }) {
            candidates.emplace_back(d_knobs,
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
    carrier_knobs d_knobs = lowest_knobs;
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
    return carrier_designer(request, observer).run();
}

} // namespace gr::nfdm
