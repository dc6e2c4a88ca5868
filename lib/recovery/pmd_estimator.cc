// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/pmd_estimator.h"

#include <utility>

namespace gr::nfdm {
namespace {

//! Noise alone exceeds this chi-squared with three degrees of freedom once in a thousand
//! bursts.
constexpr double least_pmd_evidence = 16;

} // namespace

bool pmd_estimator::update_from_preamble(bool /*first*/)
{
    if (std::exchange(d_done, true) || d_format.polarisations == 1 ||
        !d_format.equalised || d_expected.symbols.scheme().outputs.points == 0) {
        return false;
    }
    const std::vector<cfloat>& x = d_expected.preamble;
    const std::size_t length = d_burst.preamble.length();
    for (std::size_t n = 0; n < x.size(); ++n) {
        const auto& own = d_burst.preamble.all()[n % (x.size() / 2) / length];
        const cfloat gain(own.seen.gain);
        const bool usable = own.valid && n >= 2 && n + 2 < x.size();
        d_burst.restored[n] = d_burst.received[n] - gain * x[n];
        d_burst.scratch[n] =
            usable ? gain * (8.F * (x[n + 1] - x[n - 1]) - (x[n + 2] - x[n - 2])) / 12.F
                   : 0;
    }
    const planar_run slope = d_expected.as_preamble(d_burst.scratch.data());
    const double energy = overlap(slope, slope).real() + 1e-30;
    const auto parts =
        outer_product(d_expected.as_preamble(d_burst.restored.data()), slope).stokes();
    const jones_matrix::angles tau{ parts[0].real() / energy,
                                    parts[1].real() / energy,
                                    parts[2].real() / energy };
    const double noise =
        std::max(d_burst.preamble.noise_variance(), d_burst.harmless_noise());
    if (2 * energy * (tau[0] * tau[0] + tau[1] * tau[1] + tau[2] * tau[2]) <
        least_pmd_evidence * noise) {
        return false;
    }
    for (std::size_t k = 0; k < d_state.response.size(); ++k) {
        const double omega = 2 * pi * signed_bin(k, d_state.response.size()) /
                             static_cast<double>(d_state.response.size());
        d_state.response[k] =
            d_state.response[k] *
            jones_matrix::rotation({ omega * tau[0], omega * tau[1], omega * tau[2] });
    }
    d_state.dispersive = true;
    ++d_state.filter_revision;
    return true;
}

} // namespace gr::nfdm
