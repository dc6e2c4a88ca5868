// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/soliton.h>

#include "dsp/correlate.h"
#include "nft/crowded_solitons.h"
#include "nft/darboux.h"
#include "nft/sensitivity.h"
#include "support/interruption.h"
#include "support/require.h"

#include <algorithm>

// This file synthesises multi-solitons and their Jost solutions, and converts between the
// norming constants b and the residues Q_d.

namespace gr::nfdm {

cvector
b_from_qd(const cvector& eigenvalues, const cvector& qd, std::size_t polarisations)
{
    require_eigenvalues(eigenvalues);
    require_amplitudes("qd", qd, eigenvalues.size(), polarisations);
    cvector b = qd;
    for (std::size_t k = 0; k < b.size(); ++k) {
        b[k] *= a_slope(eigenvalues, k / polarisations);
    }
    return b;
}

cvector qd_from_b(const cvector& eigenvalues, const cvector& b, std::size_t polarisations)
{
    require_eigenvalues(eigenvalues);
    require_amplitudes("b", b, eigenvalues.size(), polarisations);
    cvector qd = b;
    for (std::size_t k = 0; k < qd.size(); ++k) {
        qd[k] /= a_slope(eigenvalues, k / polarisations);
    }
    return qd;
}

cvector synthesize(const grid& g,
                   const cvector& eigenvalues,
                   const cvector& b,
                   std::size_t polarisations)
{
    darboux transform({ eigenvalues, b, polarisations });
    require_affordable(g, eigenvalues.size());
    if (is_crowded(eigenvalues)) {
        return synthesize_crowded(g, eigenvalues, b, polarisations);
    }
    cvector q(g.samples() * polarisations);
    if (transform.can_sample(g)) {
        transform.sample(g, nullptr, q.data());
        return q;
    }
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint_now_and_then(m);
        std::copy_n(
            transform.move_to(g.t(m)).begin(), polarisations, &q[m * polarisations]);
    }
    return q;
}

diagnostic synthesis_diagnostic(const grid& g,
                                const cvector& eigenvalues,
                                const cvector& b,
                                const cvector& q)
{
    const double held = energy_of(q) * g.dt();
    const double energy = discrete_energy(eigenvalues);
    if (!(held < (1 - cut_off_share) * energy)) {
        return {};
    }
    // On a coarse grid, the sum of the samples may also miss the energy of a whole pulse.
    if (const auto [first, last] =
            multisoliton(eigenvalues, b, b.size() / eigenvalues.size())
                .extent(cut_off_share / 2);
        first > g.t_min() && last < g.t_max()) {
        return {};
    }
    return diagnose("window_too_short",
                    "the window from {t_min:g} to {t_max:g} cuts the pulse off: it holds "
                    "{percent:.3g}% of the energy; widen it",
                    arg("t_min", g.t_min()),
                    arg("t_max", g.t_max()),
                    arg("percent", 100 * held / energy));
}

matrix<cdouble> jost(const grid& g,
                     const cvector& eigenvalues,
                     const cvector& b,
                     std::size_t polarisations)
{
    darboux transform({ eigenvalues, b, polarisations });
    require_affordable(g, eigenvalues.size());
    require_double_suffices(g, { eigenvalues, b, polarisations }, "the Jost solutions");
    matrix<cdouble> v((1 + polarisations) * eigenvalues.size(), g.samples());
    for (std::size_t m = 0; m < g.samples(); ++m) {
        checkpoint();
        transform.move_to(g.t(m));
        for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
            const auto value = transform.jost(k);
            for (std::size_t c = 0; c <= polarisations; ++c) {
                v((1 + polarisations) * k + c, m) = value[c];
            }
        }
    }
    return v;
}

} // namespace gr::nfdm
