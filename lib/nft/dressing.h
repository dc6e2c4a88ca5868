// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <array>
#include <vector>

/*!
 * \file
 * The inner loop of the Darboux transform, for any type of real number.
 *
 * Each eigenvalue is a stage with an auxiliary vector psi, of which the first Size
 * components are used: two for one polarisation, and three for two.
 */

namespace gr::nfdm {

template <class Real>
using spinor_of = std::array<std::complex<Real>, 3>;

//! A number and its perturbed copy in one SIMD register, so that both cost the time of
//! one; see crowded_solitons.h.
using twin = double __attribute__((vector_size(2 * sizeof(double))));

//! Returns the weight of the Darboux matrix of the eigenvalue `own`, evaluated at `at`.
template <class Real>
std::complex<Real> darboux_weight(std::complex<Real> own, std::complex<Real> at)
{
    return (own - std::conj(own)) / (at - std::conj(own));
}

//! Multiplies v by the Darboux matrix 1 - weight P, where P projects on the unit vector
//! psi. Returns weight P v as a multiple of psi.
template <std::size_t Size, class Real>
inline std::complex<Real>
dress(const spinor_of<Real>& psi, const std::complex<Real>& weight, spinor_of<Real>& v)
{
    std::complex<Real> along = product(std::conj(psi[0]), v[0]);
    for (std::size_t c = 1; c < Size; ++c) {
        along += product(std::conj(psi[c]), v[c]);
    }
    std::complex<Real> share = product(along, weight);
    for (std::size_t c = 0; c < Size; ++c) {
        v[c] -= product(share, psi[c]);
    }
    return share;
}

/*!
 * Adds the solitons one after the other, and returns the field in each polarisation.
 *
 * \param stages each has an `eigenvalue` and its `psi`. This function normalises psi, and
 * stores the factor in the stage's `scale`.
 * \param weights row i and column k hold the weight of stage i at the eigenvalue of stage
 * k
 */
template <std::size_t Size, class Stage, class Real>
std::array<std::complex<Real>, 2> add_solitons(std::vector<Stage>& stages,
                                               const std::complex<Real>* weights)
{
    using std::sqrt;
    std::array<std::complex<Real>, 2> q{};
    for (std::size_t i = 0; i < stages.size(); ++i) {
        spinor_of<Real>& psi = stages[i].psi;
        Real power{};
        for (std::size_t c = 0; c < Size; ++c) {
            power += psi[c].real() * psi[c].real() + psi[c].imag() * psi[c].imag();
        }
        Real& scale = stages[i].scale;
        if constexpr (std::is_same_v<Real, twin>) {
            scale = 1 / twin{ sqrt(power[0]), sqrt(power[1]) };
        } else {
            scale = 1 / sqrt(power);
        }
        psi[0] *= scale;
        for (std::size_t c = 1; c < Size; ++c) {
            psi[c] *= scale;
            q[c - 1] += (Real{} + 4 * stages[i].eigenvalue.imag()) *
                        product(psi[0], std::conj(psi[c]));
        }
        for (std::size_t k = i + 1; k < stages.size(); ++k) {
            dress<Size>(psi, weights[i * stages.size() + k], stages[k].psi);
        }
    }
    return q;
}

} // namespace gr::nfdm
