// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/dc_walk.h"
#include "recovery/equaliser.h"
#include "recovery/estimator.h"

namespace gr::nfdm {

//! Estimates the frequency response, by training the equaliser first on the preamble and
//! then on the decided pulses. It reports echoes, ripple and a notch at DC.
class echo_estimator final : public estimator
{
public:
    //! While the channel seems flat, this many equaliser blocks are examined. They
    //! suffice to detect an echo that adds more energy to each pulse than the noise of a
    //! few samples.
    static constexpr std::size_t test_blocks = 6;
    //! Once the channel is known not to be flat, this many blocks are used for training.
    static constexpr std::size_t training_blocks = 96;

    explicit echo_estimator(burst_context& shared)
        : estimator(shared),
          d_equaliser(shared.state, shared.format.sweep == 0)
    {
    }

    bool update_from_preamble(bool first) override;
    void observe_payload() override;
    bool update_from_payload() override { return update(); }
    void report(burst& out) override;

private:
    bool update();
    void train_on_payload(std::size_t first);
    std::pair<double, double> strongest_echo() const;
    bool has_notch(float highest, double matched);
    dc_walk walk_at_dc();

    equaliser d_equaliser;
};

} // namespace gr::nfdm
