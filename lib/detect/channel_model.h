// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_simulator.h"
#include "detect/rules.h"

#include <gnuradio/nfdm/model.h>

#include <nlohmann/json_fwd.hpp>

#include <functional>
#include <map>
#include <memory>

namespace gr::nfdm {

class detection_stages;
class fit_check;

//! The fewest pulses that training accepts. They give a mean to a quarter of a standard
//! deviation, and are enough to recognise bits that do not belong to the pulses.
constexpr std::size_t least_training_pulses = 16;

/*!
 * Turns the LLRs of a rule into calibrated ones.
 *
 * Where a share e of the pulses lies far outside the rule's model, no bit is surer than
 * ln(1 / e), whatever the model says. A decoder that believes larger LLRs loses many
 * words.
 */
struct llr_map {
    //! Above the limit, the LLRs rise with this slope. With `robust` and `fast`, an LLR
    //! of 180 is really about 10 when the limit is 4.5.
    static constexpr float tail_slope = 1.F / 32;

    float operator()(float llr) const
    {
        const float size = std::abs(llr) * scale;
        return std::copysign(std::min(size, limit + tail_slope * size), llr);
    }

    float scale = 1;
    float limit = HUGE_VALF;
};

//! What the training of any scheme records.
struct training_summary {
    void keep(const std::string& rule, const llr_map& map)
    {
        scales[rule] = map.scale;
        if (std::isfinite(map.limit)) {
            limits[rule] = map.limit;
        }
    }

    std::uint64_t pulses = 0;
    double noise_variance = 0;
    std::map<std::string, double> scales{}; //!< llr_map::scale of each rule, by name
    std::map<std::string, double> limits{}; //!< llr_map::limit, where there is one
    //! The launch error of the analytic waveforms to which the training pulses were
    //! scaled, if known.
    std::optional<double> launch_error_db{};
};

//! A rule's calibration at several noise variances, in decreasing order.
using llr_maps = std::vector<std::pair<double, llr_map>>;

/*!
 * Describes the signal that a receiver expects when a modulation is sent through a link,
 * or through white noise alone. Each scheme derives a class with its own means and
 * covariances, which are computed on first use. All methods are thread-safe.
 */
class channel_model
{
public:
    channel_model(modulation what,
                  std::optional<link> route,
                  double launch_db,
                  training_summary record = {})
        : sent(std::move(what)),
          fiber(std::move(route)),
          launch_error_db(launch_db),
          trained(std::move(record))
    {
    }
    virtual ~channel_model() = default;

    //! Builds the measure and decide stages, which must not outlive the model.
    virtual std::unique_ptr<detection_stages> make_stages(std::size_t threads) const = 0;
    virtual std::unique_ptr<fit_check> make_fit_check() const = 0;

    //! Refines this analytic model on received pulses whose bits are known. It throws
    //! unless the scheme overrides it, as does read().
    virtual std::shared_ptr<const channel_model>
    train(const known_pulses& pulses, std::optional<double> noise_variance) const;
    //! Reads a trained model's file, whose common keys the caller has read already.
    virtual std::shared_ptr<const channel_model>
    read(const nlohmann::json& document, const training_summary& common) const;

    //! Returns null unless the model is trained.
    const training_summary* summary() const
    {
        return trained.pulses > 0 ? &trained : nullptr;
    }
    //! The lines that a trained model of this scheme adds to its file, before and after
    //! the LLR factors. Stored sweeps name a model by the hash of that text, so it must
    //! not change.
    struct file_lines {
        std::string flags, tables;
    };
    virtual file_lines learnt() const { return {}; }
    //! Whether decisions may rely on the carrier phase.
    virtual bool steady_phase() const { return true; }

    //! Returns the expected samples for a pulse's bits, and may use `buffer` to hold
    //! them. It does not allocate, and only one thread may use it.
    using pulse_maker =
        std::function<const cfloat*(const std::uint8_t* bits, cfloat* buffer)>;
    virtual pulse_maker expected_pulses() const = 0;

    //! Returns the order of a PSK that is equally sensitive to the carrier phase, or 1 if
    //! the phase does not matter.
    virtual double phase_order() const = 0;

    //! The rule for trial decisions, which must be quick and tolerate large errors.
    virtual const char* trial_rule() const { return "gaussian"; }

    //! Warns where the model is less exact than usual, as when pulses leave their window.
    virtual std::vector<diagnostic> diagnostics() const { return {}; }

    //! Returns the model that simulates the link for this one, which may be itself.
    const channel_model& simulated() const { return origin ? *origin : *this; }
    //! Does now what the first model that derives from this one would have to wait for.
    virtual void prepare_launch_errors() const {}

    double z() const { return fiber ? fiber->z() : 0; }

    //! The noise variance that the link's amplifiers add to a sample.
    double link_variance() const
    {
        return fiber ? fiber->noise_variance(sent.grid(), sent.polarisations()) : 0;
    }

    //! Returns the noise variance that represents rounding in single precision.
    double floor() const { return 1e-10 * sent.mean_power(); }

    const modulation sent;
    const std::optional<link> fiber;
    //! The launch power relative to the right one. The expected pulses stay in normalised
    //! units, and so have this much more power.
    const double launch_error_db;
    const training_summary trained; //!< has no pulses if the model is analytic
    const link_simulator simulator{ sent, fiber, launch_error_db };
    //! The pipeline's calibration of each rule.
    std::array<lazy<llr_maps>, rule_catalogue.size()> calibrations;
    //! The model at a nearby launch power from which this one derives; see model_at().
    std::shared_ptr<const channel_model> origin;
};

//! Reads a list of exactly `count` numbers of moderate size from a model's file.
std::vector<double>
model_numbers(const nlohmann::json& object, const std::string& key, std::size_t count);

//! Throws if a model's file has keys besides the common ones and these.
void require_model_keys(const nlohmann::json& document, std::vector<std::string> keys);

//! Means are computed at launch errors that are multiples of this step. At half of it
//! from the true power, `fast` makes a tenth more errors.
constexpr double launch_step_db = 0.05;
//! Beyond this error, solitons shed too much radiation for any means to help.
constexpr double launch_range_db = 1;

//! Returns the launch error whose means serve for this one.
double nearest_launch_step(double launch_db);

//! Derives the analytic model of solitons at another launch error, without a simulation.
std::shared_ptr<const channel_model>
model_at(const std::shared_ptr<const channel_model>& simulated, double launch_db);

/*!
 * Returns the statistics that a receiver should expect. The last few analytic models are
 * kept, so that several receivers for one link share its set-up.
 *
 * \param fiber the link, or none for white noise alone
 * \param trained a user's model, which must match the modulation and the link
 * \param launch_db the error of the launch power, if the scheme's means depend on it
 */
std::shared_ptr<const channel_model>
model_of(const modulation& sent,
         const std::optional<link>& fiber,
         const std::optional<model>& trained = std::nullopt,
         double launch_db = 0);

} // namespace gr::nfdm
