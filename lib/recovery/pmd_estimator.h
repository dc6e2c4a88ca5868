// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/estimator.h"

namespace gr::nfdm {

/*!
 * Estimates first-order polarisation-mode dispersion from the preamble of carriers.
 *
 * The equaliser has hundreds of taps, whose errors would cost a dense constellation more
 * than a small differential delay does. This estimator has three unknowns: the received
 * samples are x + (tau . sigma) dx/dn, where sigma are the Pauli matrices.
 */
class pmd_estimator final : public estimator
{
public:
    using estimator::estimator;

    void start() override { d_done = false; }
    bool update_from_preamble(bool first) override;
    //! The delay shows in the response, which echo_estimator reports.
    void report(burst& /*out*/) override {}

private:
    bool d_done = false;
};

} // namespace gr::nfdm
