// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/launch_follower.h"

#include "modulation/scheme.h"
#include "support/interruption.h"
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

} // namespace

launch_follower::launch_follower(modem shared, receiver_settings settings)
    : d_modem(std::move(shared)),
      d_settings(std::move(settings))
{
    const modem_settings& given = d_modem.parameters();
    d_followed = given.model ? given.model->launch_error_db().value_or(0) : 0;
    d_decoder = std::make_unique<frame_decoder>(d_modem, d_settings, d_followed);
    const auto nominal = model_of(d_modem.sent(), given.link, std::nullopt, 0);
    if (nominal->simulator.affordable_pulses() >= link_simulator::least_run) {
        d_estimator.emplace(nominal, d_decoder->expected());
    }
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
    if (!seen || d_modem.parameters().model || !d_modem.sent().scheme().has_solitons()) {
        return;
    }
    const double wanted = std::clamp(seen->db, -launch_range_db, launch_range_db);
    const double moved =
        std::abs(wanted - d_followed) - step_deviations * seen->deviation;
    if (moved > launch_step_db / 2) {
        follow(nearest_launch_step(wanted));
    } else if (moved > launch_step_db / 4) {
        prepare_next_step(wanted - d_followed);
    }
}

launch_follower::spare::spare(const launch_follower& owner, double db)
    : launch_db(db),
      made(std::async(std::launch::async, [this, &owner] {
          const interruption_check check([this] {
              if (abandoned) {
                  throw std::runtime_error("the decoder is no longer needed");
              }
          });
          return std::make_unique<frame_decoder>(
              owner.d_modem, owner.d_settings, launch_db);
      }))
{
}

void launch_follower::follow(double launch_db)
{
    d_decoder = d_spare && d_spare->launch_db == launch_db
                    ? d_spare->made.get()
                    : std::make_unique<frame_decoder>(d_modem, d_settings, launch_db);
    d_spare.reset();
    d_before = std::exchange(d_followed, launch_db);
    // One step is likely to be part of a drift, and several at once are not.
    if (std::abs(d_followed - d_before) < 1.5 * launch_step_db) {
        prepare_next_step(d_followed - d_before);
    }
}

void launch_follower::prepare_next_step(double direction)
{
    const double next =
        nearest_launch_step(d_followed + std::copysign(launch_step_db, direction));
    if (next != d_followed && next != d_before &&
        !(d_spare && d_spare->launch_db == next)) {
        d_spare.emplace(*this, next);
    }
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
    const bool follows = d_estimator && !d_modem.parameters().model &&
                         d_modem.sent().scheme().has_solitons();
    return follows && std::abs(seen.value_or(0)) <= launch_range_db ? d_followed : seen;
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
