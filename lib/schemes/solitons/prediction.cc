// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/prediction.h>

#include "channel/channel.h"
#include "channel/link_noise.h"
#include "detect/pipeline.h"
#include "schemes/solitons/noise_models.h"
#include "schemes/solitons/pair_errors.h"
#include "schemes/solitons/waveforms.h"
#include "support/interruption.h"
#include "support/require.h"
#include "support/text.h"

#include <gnuradio/nfdm/demodulator.h>
#include <gnuradio/nfdm/error_counts.h>

namespace gr::nfdm {
namespace {

/*!
 * Noise that moves an eigenvalue by d also moves it by about d^2 / r in second order,
 * where r is its distance from the nearest eigenvalue or the real axis. First-order
 * theory holds while that is small compared with the smallest standard deviation of the
 * covariance. In simulations with 1 to 5 eigenvalues, predictions were within a factor of
 * two while the ratio was below this limit.
 */
constexpr double most_second_order = 0.9;

//! Tails so heavy that they need an LLR factor below this roughly double the error rate.
constexpr double least_tail_scale = 0.85;

/*!
 * An error needs noise of about sqrt(-2 ln rate) standard deviations. If such noise
 * changes Im lambda by more than this fraction, it also creates and destroys eigenvalues.
 * In simulations of PSK, predictions were within a factor of two up to 0.3, and three to
 * a thousand times too low from 0.5.
 */
constexpr double most_eta_change = 0.4;

//! How far noise moves each hypothesis's worst eigenvalue, as root mean squares.
struct noise_effects {
    double second_order; //!< the ratio that most_second_order limits
    double eta_change;   //!< the standard deviation of Im lambda, relative to its mean
};

noise_effects effects_of(const noise_models& models)
{
    const hypothesis_set& set = models.hypotheses();
    double second_order = 0;
    double eta_change = 0;
    for (std::size_t index = 0; index < set.all.size(); ++index) {
        checkpoint();
        const hypothesis& h = set.all[index];
        const cvector& lambda = h.expected.eigenvalues;
        const auto variance = [&](part which, std::size_t k) {
            const std::size_t i = h.expected.order(set.joint).index(which, k);
            return h.covariance(models.variance(), i, i);
        };
        double worst = 0;
        double worst_eta = 0;
        for (std::size_t k = 0; k < lambda.size(); ++k) {
            double gap = lambda[k].imag();
            for (std::size_t m = 0; m < lambda.size(); ++m) {
                gap = m == k ? gap : std::min(gap, std::abs(lambda[m] - lambda[k]));
            }
            worst =
                std::max(worst, (variance(part::xi, k) + variance(part::eta, k)) / gap);
            worst_eta = std::max(worst_eta,
                                 variance(part::eta, k) / std::pow(lambda[k].imag(), 2));
        }
        float sharpest = 0;
        for (std::size_t i = 0; i < h.expected.order(false).size(); ++i) {
            sharpest = std::max(sharpest,
                                models.gaussian().hypotheses[index].inverse_deviation(i));
        }
        second_order += std::pow(worst * sharpest, 2) * models.gaussian().precision;
        eta_change += worst_eta;
    }
    const auto count = static_cast<double>(set.all.size());
    return { std::sqrt(second_order / count), std::sqrt(eta_change / count) };
}

//! Returns the reason why Gaussian models of the spectrum cannot predict a valid error
//! rate, or an empty string if they can.
std::string doubt(const soliton_model& channel, const noise_models& models, double rate)
{
    const hypothesis_set& set = models.hypotheses();
    if (set.free_b() && set.layout.amplitudes() > 1) {
        return "the covariance is averaged over the patterns of phases, but errors come "
               "from the worst ones";
    }
    if (models.gaussian().least_roots < models.gaussian().roots) {
        return "symbols differ in their count of eigenvalues, and no covariance says how "
               "often one comes or goes";
    }
    if (set.ideal_samples) {
        return "the window cuts off the solitons, which moves each label by its own "
               "amount";
    }
    const noise_effects effects = effects_of(models);
    if (effects.second_order > most_second_order) {
        return "the eigenvalues crowd too closely for first-order theory at this noise";
    }
    if (set.llrs.tail_scale < least_tail_scale || !channel.diagnostics().empty()) {
        return "on this link the scatter is not the Gaussian one of theory";
    }
    if (std::sqrt(-2 * std::log(std::max(rate, 1e-300))) * effects.eta_change >
        most_eta_change) {
        return "the symbols lie so far apart that the noise swamps a soliton before it "
               "mistakes them";
    }
    return {};
}

//! This many errors give a rate to 10%.
constexpr std::uint64_t sufficient_errors = 100;
//! With this many, a rate is off by a factor of two in one run of a hundred.
constexpr std::uint64_t telling_errors = 15;
//! A simulation ends after this many samples times solitons, or samples times spans.
//! Either takes a few seconds.
constexpr std::size_t most_white_work = std::size_t{ 1 } << 29U;
constexpr std::size_t most_link_work = std::size_t{ 1 } << 25U;
constexpr std::size_t samples_in_batch = std::size_t{ 1 } << 16U;

error_counts simulated_errors(const modulation& sent,
                              double noise_variance,
                              const std::string& rule,
                              const std::optional<link>& fiber)
{
    // The detector's set-up has learnt from the noise of another seed.
    channel route(
        sent,
        { fiber ? std::optional(fiber->aligned()) : std::nullopt, noise_variance, 1 });
    demodulator detector(sent, noise_variance, rule, fiber, 1, untracked);
    const std::size_t each = sent.bits_per_pulse();
    const std::size_t batch = ceil_div(samples_in_batch, sent.pulse_length());
    const std::size_t most =
        (fiber ? most_link_work / noise_sites(*fiber).sections()
               : most_white_work / (sent.as<alphabet>()->max_eigenvalues() + 1)) /
        sent.pulse_length();
    error_counts counts;
    std::vector<std::uint8_t> bits(batch * each);
    std::vector<std::uint8_t> in_flight;
    for (std::size_t done = 0; done < most && counts.symbol_errors < sufficient_errors;
         done += batch) {
        checkpoint();
        random_bits(1, done, bits.size(), bits.data());
        in_flight.insert(in_flight.end(), bits.begin(), bits.end());
        const auto decided = detector.detect(route.send(bits, done + batch >= most)).bits;
        counts.add(in_flight.data(), decided.data(), decided.size() / each, each);
        in_flight.erase(in_flight.begin(),
                        in_flight.begin() + static_cast<std::ptrdiff_t>(decided.size()));
    }
    return counts;
}

} // namespace

prediction union_bound(const modulation& symbols,
                       double noise_variance,
                       const std::string& rule,
                       const std::optional<link>& fiber,
                       const std::optional<model>& trained)
{
    if (symbols.as<alphabet>() == nullptr) {
        refuse("the error rate of carriers or QAM cannot be predicted; simulate it");
    }
    if (rule != "gaussian" && rule != "euclidean" && rule != "joint") {
        refuse("rule is {}, but only gaussian, euclidean and joint can be predicted",
               quote(rule));
    }
    require_noise_variance(noise_variance);
    const auto channel =
        std::static_pointer_cast<const soliton_model>(model_of(symbols, fiber, trained));
    noise_models models(*channel, rule == "joint", noise_models::point_fields::whole);
    models.set_variance(noise_variance);
    const hypothesis_set& set = models.hypotheses();
    const bool on_samples = rule == "joint" && models.sample_noise() >=
                                                   least_noise_for_samples(*channel, set);
    if (on_samples) {
        if (const waveforms pulses(set); pulses.bank().pulses.rows() > 0) {
            return { waveform_error_rate(
                pulses.bank(), models.sample_noise(), set.steady_phase) };
        }
    }
    const double rate = spectrum_error_rate(
        models.gaussian(), rule == "euclidean" ? models.euclidean() : models.gaussian());
    const std::string cause = on_samples ? "there are too many waveforms to compare, and "
                                           "the spectrum alone gives too high a rate"
                                         : doubt(*channel, models, rate);
    if (cause.empty()) {
        return { rate };
    }
    return { rate,
             diagnose(
                 "unreliable_prediction",
                 "the error rate cannot be predicted within a factor of two: {cause}",
                 arg("cause", cause)) };
}

prediction predict(const modulation& symbols,
                   double noise_variance,
                   const std::string& rule,
                   const std::optional<link>& fiber,
                   const std::optional<model>& trained)
{
    prediction bound = union_bound(symbols, noise_variance, rule, fiber, trained);
    if (!bound.diagnostic || trained || symbols.bits_per_pulse() == 0) {
        return bound;
    }
    const error_counts counts = simulated_errors(symbols, noise_variance, rule, fiber);
    const auto rate = counts.symbol_error_rate();
    if (counts.symbol_errors >= telling_errors) {
        return { rate.value, {} };
    }
    const diagnostic warning = diagnose(
        "unreliable_prediction",
        "{bound}; a simulation shows only that it lies between {low:.1e} and {high:.1e}",
        arg("bound", bound.diagnostic.message),
        arg("low", rate.low),
        arg("high", rate.high));
    return { counts.symbol_errors > 0 ? rate.value
                                      : std::min(bound.symbol_error_rate, rate.high),
             warning };
}

double predict_error_rate(const modulation& symbols,
                          double noise_variance,
                          const std::string& rule,
                          const std::optional<link>& fiber,
                          const std::optional<model>& trained)
{
    return predict(symbols, noise_variance, rule, fiber, trained).symbol_error_rate;
}

std::vector<eigenvalue_spread> eigenvalue_spreads(const alphabet& symbols,
                                                  const std::optional<link>& fiber,
                                                  const std::optional<model>& trained)
{
    const auto set =
        dynamic_cast<const soliton_model&>(*model_of(symbols, fiber, trained))
            .hypotheses(false);
    const std::size_t patterns = set->all.size() / symbols.symbols().size();
    std::vector<eigenvalue_spread> spreads;
    for (std::size_t label = 0; label < set->all.size(); ++label) {
        const hypothesis& h = set->all[label];
        const std::size_t size = h.expected.order(false).size();
        if (label % patterns == 0) {
            spreads.push_back(
                { cvector(h.expected.size()), { size, size }, { size, size } });
        }
        eigenvalue_spread& mean = spreads.back();
        const double share = 1 / static_cast<double>(patterns);
        for (std::size_t k = 0; k < h.expected.size(); ++k) {
            mean.eigenvalues[k] += share * h.expected.eigenvalues[k];
        }
        for (std::size_t i = 0; i < size * size; ++i) {
            mean.fixed.data()[i] += share * h.covariance(0, i / size, i % size);
            mean.receiver.data()[i] += share * h.receiver(i / size, i % size);
        }
    }
    return spreads;
}

} // namespace gr::nfdm
