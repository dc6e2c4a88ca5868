// SPDX-License-Identifier: GPL-3.0-or-later

// One step of the Zakharov-Shabat system, in either precision.
//
// With u = q dt and mu = lambda dt, the state v = phi exp(j lambda t) first drifts,
//
//     v_2 *= exp(2j (mu (1 + alpha) + beta)),
//
// and then takes a kick by [[1, s], [-s*, 1]], with s = tan|u| u / |u|.
//
// The stretch, alpha and beta, comes from the Baker-Campbell-Hausdorff series. With A the
// drift and B the kick, plain splitting errs by [B, [B, A]] / 12 - [A, [A, B]] / 24 for
// each step. A change of basis by exp([A, B] / 24), which vanishes outside the pulse,
// removes the second term and leaves [B, [B, A]] / 24 in size. That is diagonal, like the
// drift: it is (mu |u|^2 + Im(u* du/dm) / 2) / 6 in the drift's exponent. Taken midway
// between two samples,
//
//     alpha = (|u_m|^2 + |u_m-1|^2) / 12,    beta = Im(u_m-1* u_m) / 12.
//
// So a, b and the eigenvalues are of fourth order at the price of a second-order step.
//
// Every kick omits a factor cos|u|, and every drift exp(-j (mu alpha + beta)); callers
// put them back where they matter. Run backwards, the same step serves the right Jost
// solution, with its two components exchanged and s conjugated.
#if defined(NFDM_SCATTERING_STEP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_SCATTERING_STEP_INL_H
#undef NFDM_SCATTERING_STEP_INL_H
#else
#define NFDM_SCATTERING_STEP_INL_H
#endif

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <class V>
constexpr bool single = sizeof(hn::TFromV<V>) == sizeof(float);

template <class V>
struct step {
    cvec<V> s;
    V alpha;
    V beta;
};

/*!
 * The drift's factor less one. Near one, the factor itself would round the same way at
 * every sample, which on long windows shifts the eigenvalues.
 */
template <class V>
class drift_factor
{
public:
    //! \param plain exp(2j mu) - 1
    HWY_INLINE drift_factor(cvec<V> mu, cvec<V> plain) : d_mu(mu), d_plain(plain)
    {
        const V two = hn::Set(hn::DFromV<V>(), 2);
        d_per_beta = { hn::Neg(two * plain.im), hn::MulAdd(two, plain.re, two) };
        d_per_alpha = d_per_beta * mu;
    }

    HWY_INLINE cvec<V> at(V alpha, V beta) const
    {
        if constexpr (single<V>) {
            return mul_add(d_per_alpha, alpha, mul_add(d_per_beta, beta, d_plain));
        } else {
            // The series' second term keeps the error even in dt, as extrapolation needs.
            const cvec<V> e{ hn::MulAdd(d_mu.re, alpha, beta), d_mu.im * alpha };
            return mul_add(d_per_beta, mul_add(times_j(e), e, e), d_plain);
        }
    }
    //! Without beta.
    HWY_INLINE cvec<V> at(V alpha) const
    {
        return single<V> ? mul_add(d_per_alpha, alpha, d_plain)
                         : at(alpha, hn::Zero(hn::DFromV<V>()));
    }
    HWY_INLINE cvec<V> mu() const { return d_mu; }

private:
    cvec<V> d_mu;
    cvec<V> d_plain;
    cvec<V> d_per_alpha;
    cvec<V> d_per_beta;
};

//! The Jost vector v and, with `Slope`, its derivative d by 2j mu.
template <class V, bool Slope>
struct wave {
    //! \param column the component that starts as 1
    HWY_INLINE explicit wave(std::size_t column = 0) : mirrored(column > 0)
    {
        const hn::DFromV<V> tag;
        v2 = d1 = d2 = { hn::Zero(tag), hn::Zero(tag) };
        v1 = { hn::Set(tag, 1), hn::Zero(tag) };
    }

    HWY_INLINE void drift(const drift_factor<V>& factor, const step<V>& here)
    {
        const cvec<V> w = factor.at(here.alpha, here.beta);
        if constexpr (Slope) {
            d2 = mul_add(v2, here.alpha + hn::Set(hn::DFromV<V>(), 1), d2);
            d2 = mul_add(w, d2, d2);
        }
        v2 = mul_add(w, v2, v2);
    }

    HWY_INLINE void kick(cvec<V> s)
    {
        const cvec<V> v = v1;
        v1 = mul_add(s, v2, v1);
        v2 = conj_mul_sub(s, v, v2);
        if constexpr (Slope) {
            const cvec<V> d = d1;
            d1 = mul_add(s, d2, d1);
            d2 = conj_mul_sub(s, d, d2);
        }
    }

    HWY_INLINE void kick(const drift_factor<V>& /*factor*/, const step<V>& here)
    {
        kick(here.s);
    }
    //! These two undo them, for the right Jost solution.
    HWY_INLINE void kick_back(const drift_factor<V>& /*factor*/, const step<V>& here)
    {
        kick(conj(here.s));
    }
    HWY_INLINE void drift_back(const drift_factor<V>& factor, const step<V>& here)
    {
        drift(factor, here);
    }

    bool mirrored; //!< its components are exchanged
    cvec<V> v1;
    cvec<V> v2;
    cvec<V> d1;
    cvec<V> d2;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
