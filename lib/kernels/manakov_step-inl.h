// SPDX-License-Identifier: GPL-3.0-or-later
// This file extends the step of scattering_step-inl.h to the Manakov system, where u and
// v_2 have a component for each of two polarisations.
//
// The coupling step rotates v_1 and the component of v_2 along u* into each other, and
// leaves the orthogonal component unchanged. With the row vector s = sin|u| u / |u| and
// y = s v_2, it is
//
//     v_1 <- cos|u| v_1 + y,    v_2 <- v_2 - s* (v_1 + y / (1 + cos|u|)).
//
// The fourth-order correction becomes a matrix, which would cost more than all the rest.
// Its term beta does not depend on mu, so it is removed beforehand: each s is expressed
// in a polarisation frame that rotates at each sample by
//
//     exp(j (B + trace B)),    B = (u_m-1* u_m' - u_m* u_m-1') / 24j.
//
// The term alpha acts only along u*, and so is merged into the coupling step. With
// alpha = |u|^2 / 12 and G = exp(2j mu alpha), all of v_2 is multiplied by G before the
// coupling, and its component along u* again after it. With one polarisation unused, this
// reduces to the scalar scheme.
//
// A forward step omits the factor exp(-j (2 mu alpha + trace B)), and a backward step
// omits exp(j trace B).

namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <class V, bool Focusing = true>
struct manakov_step {
    using real = V;
    using vector = std::array<cvec<V>, 3>;
    static constexpr std::size_t polarisations = 2;

    template <class Factor>
    HWY_INLINE cvec<V> propagation(const Factor& factor) const
    {
        return factor.at(alpha);
    }

    template <class Wave>
    HWY_INLINE void couple(cvec<V> mu, Wave& w) const
    {
        const cvec<V> e = rise(times_j(mu + mu));
        const cvec<V> y = along(w.v);
        const cvec<V> correction = mul_sub(y, rho, w.v[0] * alpha);
        if constexpr (Wave::with_slope) {
            const cvec<V> dy = along(w.d);
            cvec<V> lost = mul_add(dy, kappa, w.d[0] + correction);
            // These terms are a thousandth of the derivative. Newton's method does not
            // need them, so single precision leaves them out.
            if constexpr (!single<V>) {
                lost = mul_add(
                    e, mul_add(correction + w.d[0], alpha, dy * hn::Neg(rho)), lost);
            }
            move(mul_add(w.d[0], cosine, dy), lost, w.d);
        }
        move(mul_add(w.v[0], cosine, y),
             mul_add(e, correction, mul_add(y, kappa, w.v[0])),
             w.v);
    }

    //! Undoes couple(), for a right Jost solution.
    template <class Wave>
    HWY_INLINE void couple_back(cvec<V> mu, Wave& w) const
    {
        const cvec<V> e = rise(times_j(mu) * hn::Set(hn::DFromV<V>(), -2));
        const auto undo = [&](cvec<V> y, cvec<V> correction, vector& x) HWY_ATTR {
            move(mul_sub(correction, alpha, x[0] * cosine - y),
                 mul_sub(correction, rho, y * kappa - x[0]),
                 x);
        };
        const cvec<V> y = along(w.v);
        if constexpr (Wave::with_slope) {
            const cvec<V> dy = along(w.d);
            undo(dy, e * mul_sub(y, alpha, dy) - y, w.d);
        }
        undo(y, e * y, w.v);
    }

    //! (exp(rate alpha) - 1) / alpha
    HWY_INLINE cvec<V> rise(cvec<V> rate) const
    {
        return single<V>
                   ? rate
                   : mul_add(rate * rate, alpha * hn::Set(hn::DFromV<V>(), 0.5), rate);
    }

    HWY_INLINE cvec<V> along(const vector& x) const { return s[0] * x[1] + s[1] * x[2]; }

    HWY_INLINE void move(cvec<V> first, cvec<V> lost, vector& x) const
    {
        x = { first,
              reflect<Focusing>(s[0], lost, x[1]),
              reflect<Focusing>(s[1], lost, x[2]) };
    }

    cvec<V> s[2];
    V cosine;
    V kappa; //!< 1 / (1 + cosine)
    V alpha;
    V rho; //!< alpha cosine / |s|^2
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
