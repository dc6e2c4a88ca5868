// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/estimator.h"

namespace gr::nfdm {

//! Reports what the preamble fit and the tracker found: timing, carrier, gain, noise,
//! polarisation, and how many pulses match their decisions.
class tracking_report final : public estimator
{
public:
    using estimator::estimator;
    void report(burst& out) override;

private:
    void report_carrier(burst& out) const;
    void report_pulses(burst& out);
    void report_polarisations(burst& out) const;
};

} // namespace gr::nfdm
