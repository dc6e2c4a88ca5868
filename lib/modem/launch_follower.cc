// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/launch_follower.h"

#include "modulation/scheme.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The estimate must pass the middle between two steps by this many of its standard
//! deviations.
constexpr double step_deviations = 1;
//! A warning needs this many.
constexpr double warning_deviations = 3;
//! Away from its own power by this much, a trained model of `fast` makes twice the
//! errors.
constexpr double model_tolerance_db = 0.1;
//! When the fit settles on a wrong power, the pulses differ so much from those expected
//! that the SNR seems to be below the first value, and lower than the link's by the
//! second.
constexpr double doubtful_snr_db = 6;
constexpr double unexplained_noise_db = 12;
//! Means that derive from a simulation one step away add 3% to the errors of `fast`, and
//! at most a tenth. At the second distance they make about twice as many.
constexpr double nearly_exact_db = 1.5 * launch_step_db;
constexpr double farthest_derived_db = 0.375;
//! The other thread has the time of this many frames. With 1500 bytes in each, that is
//! enough for 200 spans.
constexpr std::size_t frames_to_simulate = 256;

} // namespace

launch_follower::launch_follower(modem shared, receiver_settings settings)
    : d_modem(std::move(shared)),
      d_settings(std::move(settings)),
      d_followed(d_modem.parameters().model
                     ? d_modem.parameters().model->launch_error_db().value_or(0)
                     : 0),
      d_decoder(std::make_unique<frame_decoder>(
          d_modem, d_settings, frame_decoder::knowledge::at(d_modem, d_followed))),
      d_simulated(d_decoder->known())
{
    const auto nominal = model_of(d_modem.sent(), d_modem.parameters().link);
    if (nominal->simulator.affordable_pulses() >= link_simulator::least_run) {
        d_estimator.emplace(nominal, d_decoder->expected());
    }
    if (follows()) {
        nominal->prepare_launch_errors();
    }
}

bool launch_follower::follows() const
{
    return d_estimator && !d_modem.parameters().model &&
           d_modem.sent().scheme().has_solitons();
}

void launch_follower::observe(const sample_history& input,
                              const frame_decoder::position& start,
                              std::int64_t until)
{
    if (!d_estimator) {
        return;
    }
    d_estimator->observe(d_decoder->read_preamble(input, start, until));
    const auto seen = d_estimator->current();
    if (!seen || !follows()) {
        return;
    }
    const double estimate = std::clamp(seen->db, -launch_range_db, launch_range_db);
    const bool moved =
        std::abs(estimate - d_followed) - step_deviations * seen->deviation >
        launch_step_db / 2;
    d_followed = moved ? nearest_launch_step(estimate) : d_followed;
    // Raw pulses and test patterns have no CRC that could vouch for rough means, so
    // theirs derive from at most one step away.
    const bool checked =
        d_modem.raw_pulses() == 0 && !d_settings.prbs && !d_settings.sent;
    if ((!checked || derived_db() > farthest_derived_db) && catch_up()) {
        return;
    }
    const bool due = d_pending && ++d_pending->frames >= frames_to_simulate;
    if (due) {
        d_simulated = d_pending->made.get();
        d_pending.reset();
    }
    if (moved || due) {
        replace_decoder();
    }
    if (checked && !d_pending && derived_db() > 0) {
        d_pending.emplace(*this, d_followed);
    }
}

bool launch_follower::catch_up(bool exactly)
{
    const double tolerance = exactly ? launch_step_db / 2 : nearly_exact_db;
    if (!follows() || derived_db() < tolerance) {
        return false;
    }
    if (d_pending && std::abs(d_pending->launch_db - d_followed) >= tolerance) {
        d_pending.reset();
    }
    d_simulated =
        d_pending
            ? d_pending->made.get()
            : simulate(model_of(
                  d_modem.sent(), d_modem.parameters().link, std::nullopt, d_followed));
    d_pending.reset();
    replace_decoder();
    return true;
}

//! Sets a decoder up for a model, which leaves all that is costly in that model.
frame_decoder::knowledge
launch_follower::simulate(std::shared_ptr<const channel_model> analytic) const
{
    return frame_decoder(
               d_modem, d_settings, { std::move(analytic), std::nullopt, true, {} })
        .known();
}

// The model is not one of model_of(), where a forked process would find it locked.
launch_follower::pending::pending(const launch_follower& owner, double db)
    : launch_db(db),
      made([&owner, db] {
          const modem& shared = owner.d_modem;
          return owner.simulate(shared.sent().scheme().make_model(
              shared.sent(), shared.parameters().link, db));
      })
{
}

void launch_follower::replace_decoder()
{
    frame_decoder::knowledge next = d_decoder->known();
    next.analytic = model_at(d_simulated.analytic, d_followed);
    next.scatter = d_simulated.scatter;
    d_decoder = std::make_unique<frame_decoder>(d_modem, d_settings, next);
}

void launch_follower::restart()
{
    if (d_estimator && !d_settings.prbs) {
        d_estimator->restart();
    }
}

std::optional<double> launch_follower::launch_error_db() const
{
    const auto seen = d_estimator ? d_estimator->current() : std::nullopt;
    return seen ? std::optional(seen->db) : std::nullopt;
}

std::optional<double> launch_follower::payload_launch_db() const
{
    const auto seen = launch_error_db();
    return follows() && std::abs(seen.value_or(0)) <= launch_range_db ? d_followed : seen;
}

diagnostic launch_follower::check_fit(double snr_db) const
{
    const double link_snr_db = decibels(d_modem.sent().mean_power() /
                                        (d_decoder->expected().link_variance + 1e-30));
    if (!d_estimator ||
        snr_db > std::min(doubtful_snr_db, link_snr_db - unexplained_noise_db)) {
        return {};
    }
    return diagnose(
        "link_does_not_fit",
        "the SNR is {snr_db:.1f} dB, far below what the link's amplifiers allow. Unless "
        "the receiver adds that much "
        "noise, the launch power is off by more than a decibel or the link's parameters "
        "are wrong, and "
        "the estimates of the launch power and of the channel are then wrong too",
        arg("snr_db", snr_db));
}

diagnostic launch_follower::warning() const
{
    const auto seen = d_estimator ? d_estimator->current() : std::nullopt;
    if (!seen) {
        return {};
    }
    const double doubt = warning_deviations * seen->deviation;
    if (const auto& trained = d_modem.parameters().model;
        trained && trained->launch_error_db() &&
        std::abs(seen->db - d_followed) > model_tolerance_db + doubt) {
        return diagnose("model_at_other_power",
                        "the launch power is off by {launch_error_db:+.2f} dB, but the "
                        "model was trained at "
                        "{trained_db:+.2f} dB; train it anew, or leave it out",
                        arg("launch_error_db", seen->db),
                        arg("trained_db", d_followed));
    }
    if (std::abs(seen->db) > launch_range_db + doubt) {
        return diagnose("launch_power_far_off",
                        "the launch power seems to be off by {launch_error_db:+.1f} dB, "
                        "which is more than the "
                        "receiver can follow, so its other estimates are wrong too; "
                        "correct the power, or check the link's parameters",
                        arg("launch_error_db", seen->db));
    }
    return {};
}

} // namespace gr::nfdm
