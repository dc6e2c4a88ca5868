// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/measure.h"
#include "model/noise_models.h"

#include <any>
#include <memory>

namespace gr::nfdm {

//! What a rule makes of one tile.
struct decision {
    //! A run of a pulse's bits that is decided as one number.
    struct field {
        explicit field(std::size_t width) : bits(width), costs(std::size_t{ 1 } << width)
        {
        }

        std::size_t bits;
        std::vector<kernels::row> costs; //!< -2 ln likelihood of each value
        kernels::row best{};
    };

    std::vector<field> fields;   //!< in the order of the bits
    kernels::best_match match;   //!< its winner is the hypothesis that the bits name
    bool gaussian_match = false; //!< the rest of `match` is that of the Gaussian models
    std::array<bool, kernels::tile_pulses> erased{};
    bool has_noise = false; //!< the rule has a measure of its own for each pulse's noise
    kernels::row noise{};
    std::any scratch{}; //!< the rule's own
};

//! The second stage, from a measured tile to costs. All threads share one.
class decision_rule
{
public:
    enum class input : std::uint8_t { samples, eigenvalues, eigenvalues_and_b };

    virtual ~decision_rule() = default;

    //! How much of a tile must be measured.
    virtual input needs() const = 0;

    //! Room for decide(), which allocates nothing.
    virtual decision blank() const = 0;

    //! Follows a change of the context's noise level. It allocates nothing.
    virtual void follow_level() {}

    //! Roughly the nanoseconds that a pulse takes; zero if its LLRs are exact as they
    //! are.
    virtual double calibration_cost() const = 0;

    //! No lane may affect another, or results would depend on how a stream is cut.
    virtual void decide(const measured_tile& tile, decision& out) const = 0;
};

//! What rules are made from. It outlives them, and its noise level may change.
struct rule_context {
    const channel_model& channel;
    const noise_models& models;
};

//! The place of a rule among demodulator::rules(); an unknown name is refused.
std::size_t rule_index(const std::string& name);

std::unique_ptr<decision_rule> make_rule(std::size_t index, const rule_context& context);

} // namespace gr::nfdm
