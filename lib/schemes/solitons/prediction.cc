// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/prediction.h>

#include "schemes/solitons/noise_models.h"
#include "schemes/solitons/pair_errors.h"
#include "schemes/solitons/waveforms.h"
#include "support/interruption.h"
#include "support/require.h"
#include "support/text.h"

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

double eta_change(const noise_models& models, double error_rate)
{
    const hypothesis_set& set = models.hypotheses();
    double sum = 0;
    for (const hypothesis& h : set.all) {
        double worst = 0;
        for (std::size_t k = 0; k < h.expected.size(); ++k) {
            const std::size_t eta = h.expected.order(set.joint).index(part::eta, k);
            worst = std::max(worst,
                             h.covariance(models.variance(), eta, eta) /
                                 std::pow(h.expected.eigenvalues[k].imag(), 2));
        }
        sum += worst;
    }
    return std::sqrt(-2 * std::log(std::max(error_rate, 1e-300)) * sum /
                     static_cast<double>(set.all.size()));
}

//! Returns the ratio that most_second_order limits. It is taken for each hypothesis's
//! worst eigenvalue, and averaged as a root mean square.
double second_order(const noise_models& models)
{
    const hypothesis_set& set = models.hypotheses();
    const double noise_variance = models.variance();
    double sum = 0;
    for (std::size_t index = 0; index < set.all.size(); ++index) {
        checkpoint();
        const hypothesis& h = set.all[index];
        const cvector& lambda = h.expected.eigenvalues;
        const coordinates order = h.expected.order(set.joint);
        double worst = 0;
        for (std::size_t k = 0; k < lambda.size(); ++k) {
            double gap = lambda[k].imag();
            for (std::size_t m = 0; m < lambda.size(); ++m) {
                gap = m == k ? gap : std::min(gap, std::abs(lambda[m] - lambda[k]));
            }
            const std::size_t xi = order.index(part::xi, k);
            const std::size_t eta = order.index(part::eta, k);
            worst = std::max(worst,
                             (h.covariance(noise_variance, xi, xi) +
                              h.covariance(noise_variance, eta, eta)) /
                                 gap);
        }
        float sharpest = 0;
        for (std::size_t i = 0; i < h.expected.order(false).size(); ++i) {
            sharpest = std::max(sharpest,
                                models.gaussian().hypotheses[index].inverse_deviation(i));
        }
        sum += std::pow(worst * sharpest, 2) * models.gaussian().precision;
    }
    return std::sqrt(sum / static_cast<double>(set.all.size()));
}

//! Returns the reason why Gaussian models of the spectrum cannot predict a valid error
//! rate, or an empty string if they can.
std::string doubt(const soliton_model& channel, const noise_models& models)
{
    const hypothesis_set& set = models.hypotheses();
    const std::size_t roots = models.gaussian().roots;
    if (set.free_b() && set.layout.amplitudes() > 1) {
        return "the covariance is averaged over the patterns of phases, but errors come "
               "from the worst ones";
    }
    if (std::any_of(set.all.begin(), set.all.end(), [&](const hypothesis& h) {
            return h.expected.size() < roots;
        })) {
        return "symbols differ in their count of eigenvalues, and no covariance says how "
               "often one comes or goes";
    }
    if (set.ideal_samples) {
        return "the window cuts off the solitons, which moves each label by its own "
               "amount";
    }
    if (second_order(models) > most_second_order) {
        return "the eigenvalues crowd too closely for first-order theory at this noise";
    }
    if (set.llrs.tail_scale < least_tail_scale || !channel.diagnostics().empty()) {
        return "on this link the scatter is not the Gaussian one of theory";
    }
    return {};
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
    std::string cause = doubt(*channel, models);
    if (rule == "joint" &&
        models.sample_noise() >= least_noise_for_samples(*channel, set)) {
        if (const waveforms pulses(set); pulses.bank().pulses.rows() > 0) {
            return { waveform_error_rate(
                         pulses.bank(), models.sample_noise(), set.steady_phase),
                     {} };
        }
        cause = "there are too many waveforms to compare, and the spectrum alone gives "
                "too high a rate";
    }
    const double rate = spectrum_error_rate(
        models.gaussian(), rule == "euclidean" ? models.euclidean() : models.gaussian());
    if (cause.empty() && eta_change(models, rate) > most_eta_change) {
        cause = "the symbols lie so far apart that the noise swamps a soliton before it "
                "mistakes them";
    }
    const diagnostic warning = cause.empty()
                                   ? diagnostic()
                                   : diagnose("unreliable_prediction",
                                              "the error rate cannot be predicted within "
                                              "a factor of two: {cause}",
                                              arg("cause", cause));
    return { rate, warning };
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
