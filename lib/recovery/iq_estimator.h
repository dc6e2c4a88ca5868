// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/estimator.h"
#include "recovery/impairment_fit.h"

namespace gr::nfdm {

//! Estimates DC and the IQ imbalance or the IQ skew of both ends, by giving an
//! impairment_fit the restored samples together with those that were sent.
class iq_estimator final : public estimator
{
public:
    iq_estimator(burst_context& shared, iq_term term)
        : estimator(shared),
          d_fit(std::max(shared.format.pulse, shared.preamble.length()),
                shared.format.polarisations,
                term),
          d_term(term)
    {
    }

    void start() override;
    bool update_from_preamble(bool first) override;
    void observe_payload() override;
    bool update_from_payload() override
    {
        return follows_payload() && update(d_state.noise_variance);
    }
    void report(burst& out) override;

private:
    void add(const alignment& radio,
             std::size_t first,
             const planar_run& restored,
             const planar_run& sent);
    bool update(double noise_variance);

    //! A skew is looked for only in the preamble, which saves time on a clean channel.
    bool follows_payload() const
    {
        return d_term == iq_term::image || d_state.has_skew();
    }

    impairment_fit d_fit;
    iq_term d_term;
    std::size_t d_added = 0;
};

} // namespace gr::nfdm
