// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/measure_near.h"

#include "nft/newton.h"

#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {

std::optional<multisoliton>
measure_near(const grid& centred, const cfloat* x, const multisoliton& guess)
try {
    const scatterer pulse(centred,
                          cvector(x, x + centred.samples() * guess.polarisations),
                          guess.polarisations);
    const roots found = newton(pulse, guess.eigenvalues);
    multisoliton measured = guess;
    for (std::size_t k = 0; k < guess.size(); ++k) {
        if (!found[k] || found[k]->imag() <= 0) {
            return std::nullopt;
        }
        measured.eigenvalues[k] = *found[k];
        measured.set_b(k, pulse.b(*found[k]));
    }
    for (std::size_t n = 0; n < measured.log_b.size(); ++n) {
        if (!is_finite({ measured.coordinate(part::log_abs_b, n),
                         measured.coordinate(part::arg_b, n) })) {
            return std::nullopt;
        }
    }
    return measured;
} catch (const std::invalid_argument&) { // the samples are not finite, or too large
    return std::nullopt;
}

} // namespace gr::nfdm
