// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/stages.h"
#include "schemes/solitons/noise_models.h"

#include <any>
#include <memory>

/*!
 * \file
 * Declares the interface of the decision rules for multi-solitons.
 */

namespace gr::nfdm {

//! A tile of multi-solitons, with the spectra that the measure stage found.
struct measured_tile {
    const cfloat* samples = nullptr;
    std::size_t count = 0;
    std::vector<kernels::root_rows> roots;
    kernels::row found{};     //!< how many eigenvalues each pulse has
    bool wants_noise = false; //!< whether the noise variance is being estimated
    //! Whether the accuracy allows a rule to decimate the samples.
    bool decimating = false;
    bool hasty = false;    //!< see detection_stages::begin()
    float least_roots = 0; //!< the fewest eigenvalues that a symbol has

    bool has_spectrum(std::size_t lane) const { return found[lane] >= least_roots; }
};

//! A rule's result for one tile.
struct decision : bit_costs {
    decision(std::size_t label_bits,
             std::size_t bits,
             const kernels::gaussian_models& models)
        : bit_costs{ { field(label_bits) }, std::vector<kernels::row>(bits) },
          match(models)
    {
    }

    //! Its winner is the hypothesis that the decided bits select.
    kernels::best_match match;
    //! Whether the other members of `match` were computed with the Gaussian models.
    bool gaussian_match = false;

    bool has_noise = false; //!< whether the rule wrote its own noise estimates to `noise`
    kernels::row noise{};   //!< see tile::observed_noise
    std::any scratch{};     //!< a workspace whose type the rule chooses
};

//! Computes the costs of the bits from a measured tile. All threads share one instance.
class decision_rule
{
public:
    enum class input : std::uint8_t { samples, eigenvalues, eigenvalues_and_b };

    virtual ~decision_rule() = default;

    //! Returns what the measure stage must compute for this rule.
    virtual input needs() const = 0;

    //! Allocates a result with all its buffers, so that decide() need not allocate.
    virtual decision blank() const = 0;

    //! Is called before each group of tiles. It must not allocate.
    //! \param margin see gaussian_models::margin
    virtual void begin(double /*noise_variance*/, float /*margin*/) {}

    //! Returns the approximate time per pulse in nanoseconds, or zero if the rule's LLRs
    //! need no calibration.
    virtual double calibration_cost() const = 0;

    //! Decides a tile. No pulse may affect another, or results would depend on how the
    //! stream is divided into tiles.
    virtual void decide(const measured_tile& tile, decision& out) const = 0;
};

//! Makes the rule that correlates the samples with every waveform.
//! \param models must outlive the rule, and follow the noise variance
std::unique_ptr<decision_rule> make_waveform_rule(const soliton_model& channel,
                                                  const noise_models& models);

//! Makes the rule that uses b too, and refines uncertain decisions on the samples.
std::unique_ptr<decision_rule> make_joint_rule(const soliton_model& channel);

} // namespace gr::nfdm
