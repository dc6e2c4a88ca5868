// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/known_pulses.h"

#include "nft/newton.h"

#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

std::optional<multisoliton>
measure_near(const grid& centred, const cfloat* x, const multisoliton& guess)
try {
    const scatterer pulse(centred, cvector(x, x + centred.samples()));
    const roots found = newton(pulse, guess.eigenvalues);
    multisoliton measured = guess;
    for (std::size_t k = 0; k < guess.size(); ++k) {
        if (!found[k] || found[k]->imag() <= 0) {
            return std::nullopt;
        }
        measured.eigenvalues[k] = *found[k];
        measured.log_b[k] = pulse.log_b(*found[k]);
    }
    return std::all_of(measured.log_b.begin(), measured.log_b.end(), is_finite)
               ? std::optional(measured)
               : std::nullopt;
} catch (const std::invalid_argument&) { // the samples are not finite, or too large
    return std::nullopt;
}

} // namespace gr::nfdm
