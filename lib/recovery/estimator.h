// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/tracker.h"
#include <gnuradio/nfdm/burst.h>

//! \file
//! The interface of the burst receiver's estimators, and the data that they share.

namespace gr::nfdm {

//! The objects and buffers that the estimators of one burst receiver share.
struct burst_context {
    //! \param longest the largest number of input samples that a burst can occupy
    burst_context(const expected_burst& known, std::size_t longest, pulse_decider decide)
        : expected(known),
          format(known.format),
          state(format),
          input(format, state, known.spectrum, longest),
          preamble(known),
          pulses(known, state, input, std::move(decide)),
          received(known.preamble.size()),
          scratch(std::max(received.size(), known.symbols.pulse_length())),
          restored(scratch.size())
    {
    }

    //! The noise variance at an SNR of 40 dB. Distortion weaker than this is harmless.
    double harmless_noise() const { return 1e-4 * expected.symbols.mean_power(); }

    //! Returns the input sample at which a pulse begins, counted from the alignment's
    //! origin.
    std::int64_t position_of(std::size_t pulse) const
    {
        const auto time = static_cast<double>(format.lead() + pulse * format.pulse);
        return std::llround(state.near(time).position(time));
    }

    const expected_burst& expected;
    const burst_format& format;
    channel_state state;
    corrector input;
    preamble_fit preamble;        //!< compares `received` with those that were sent
    tracker pulses;               //!< holds the decisions
    std::vector<cfloat> received; //!< the preamble, as it was last restored
    //! Two buffers that each hold a preamble or a pulse, for use within one call.
    std::vector<cfloat> scratch, restored;
};

/*!
 * Measures one impairment, writes it to the channel state, and reports it.
 *
 * The burst receiver calls its estimators in a fixed order. When one returns true, it has
 * changed the state so much that the samples are restored again before any other looks at
 * them. An estimator should change the state only when noise cannot explain what it sees,
 * so that a clean channel pays for no correction. No member may allocate.
 */
class estimator
{
public:
    explicit estimator(burst_context& shared)
        : d_burst(shared),
          d_expected(shared.expected),
          d_format(shared.format),
          d_state(shared.state)
    {
    }
    virtual ~estimator() = default;

    //! Begins a burst.
    virtual void start() {}

    //! Learns from the restored preamble. `first` marks the first of several rounds.
    virtual bool update_from_preamble(bool /*first*/) { return false; }

    //! Gathers statistics from the decided pulses. All estimators do so before any
    //! updates the state.
    virtual void observe_payload() {}
    virtual bool update_from_payload() { return false; }

    //! Fills in its estimates. The payload and the estimates of earlier estimators are
    //! there already.
    virtual void report(burst& out) = 0;

protected:
    burst_context& d_burst;
    const expected_burst& d_expected;
    const burst_format& d_format;
    channel_state& d_state;
};

//! Converts a power ratio to dB for a report, with a floor of -100 dB that means absent.
inline double decibels(double power) { return std::max(10 * std::log10(power), -100.0); }

} // namespace gr::nfdm
