// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/wide_complex.h"

#include <array>
#include <vector>

/*!
 * \file
 * The inner loop of the Darboux transform, for any type of complex number.
 *
 * Each eigenvalue is a stage with an auxiliary vector psi, of which the first Size
 * components are used: two for one polarisation, and three for two.
 */

namespace gr::nfdm {

template <class Value>
using spinor_of = std::array<Value, 3>;

//! A number and its perturbed copy in one SIMD register, so that both cost the time of
//! one; see crowded_solitons.h.
using twin = double __attribute__((vector_size(2 * sizeof(double))));

//! Returns the weight of the Darboux matrix of the eigenvalue `own`, evaluated at `at`.
inline cdouble darboux_weight(cdouble own, cdouble at)
{
    return (own - std::conj(own)) / (at - std::conj(own));
}

//! Multiplies v by the Darboux matrix 1 - weight P, where P projects on the unit vector
//! psi. Returns weight P v as a multiple of psi.
template <std::size_t Size, class Value>
inline Value dress(const spinor_of<Value>& psi, const Value& weight, spinor_of<Value>& v)
{
    Value along = product(conj(psi[0]), v[0]);
    for (std::size_t c = 1; c < Size; ++c) {
        along += product(conj(psi[c]), v[c]);
    }
    Value share = product(along, weight);
    for (std::size_t c = 0; c < Size; ++c) {
        v[c] -= product(share, psi[c]);
    }
    return share;
}

//! Gives psi unit length, and returns the factor that does so.
template <std::size_t Size, class Real>
Real normalise(spinor_of<std::complex<Real>>& psi)
{
    Real scale{};
    for (std::size_t c = 0; c < Size; ++c) {
        scale += psi[c].real() * psi[c].real() + psi[c].imag() * psi[c].imag();
    }
    if constexpr (std::is_same_v<Real, twin>) {
        scale = 1 / twin{ std::sqrt(scale[0]), std::sqrt(scale[1]) };
    } else {
        scale = 1 / std::sqrt(scale);
    }
    for (std::size_t c = 0; c < Size; ++c) {
        psi[c] *= scale;
    }
    return scale;
}

template <std::size_t Size, std::size_t Limbs>
wide_complex<Limbs> normalise(spinor_of<wide_complex<Limbs>>& psi)
{
    wide_complex<Limbs> power;
    for (std::size_t c = 0; c < Size; ++c) {
        power += product(conj(psi[c]), psi[c]);
    }
    wide_complex<Limbs> scale = inverse_root(power);
    for (std::size_t c = 0; c < Size; ++c) {
        psi[c] = product(psi[c], scale).normalise();
    }
    return scale;
}

template <class Real>
std::complex<Real> rounded(const std::complex<Real>& z)
{
    return z;
}

/*!
 * Adds the solitons one after the other, and returns the field in each polarisation.
 *
 * \param stages each has an `eigenvalue` and its `psi`. This function normalises psi, and
 * stores the factor in the stage's `scale`.
 * \param weights row i and column k hold the weight of stage i at the eigenvalue of stage
 * k
 */
template <std::size_t Size, class Stage, class Value>
auto add_solitons(std::vector<Stage>& stages, const Value* weights)
{
    using value = decltype(rounded(*weights));
    std::array<value, 2> q{};
    for (std::size_t i = 0; i < stages.size(); ++i) {
        spinor_of<Value>& psi = stages[i].psi;
        stages[i].scale = normalise<Size>(psi);
        for (std::size_t c = 1; c < Size; ++c) {
            q[c - 1] += (value().real() + 4 * stages[i].eigenvalue.imag()) *
                        rounded(product(psi[0], conj(psi[c])));
        }
        for (std::size_t k = i + 1; k < stages.size(); ++k) {
            dress<Size>(psi, weights[i * stages.size() + k], stages[k].psi);
        }
    }
    return q;
}

} // namespace gr::nfdm
