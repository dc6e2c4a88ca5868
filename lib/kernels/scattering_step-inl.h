// SPDX-License-Identifier: GPL-3.0-or-later
// This file integrates the Zakharov-Shabat system over one sample by operator splitting,
// in either precision.
//
// With u = q dt and mu = lambda dt, the state v = phi exp(j lambda t) first takes a
// propagation step, advance(),
//
//     v_2 *= exp(2j (mu (1 + alpha) + beta)),
//
// and then a coupling step, couple(), which multiplies it by [[1, s], [-s*, 1]]. The
// coupling coefficient is s = tan|u| u / |u|.
//
// The fourth-order correction, alpha and beta, comes from the Baker-Campbell-Hausdorff
// series. With A generating the propagation and B the coupling, plain splitting has the
// error [B, [B, A]] / 12 - [A, [A, B]] / 24 in each step. A change of basis by the matrix
// exp([A, B] / 24), which is the identity outside the pulse, removes the second term and
// leaves an error of the size of [B, [B, A]] / 24. That is diagonal, like A, and adds
// (mu |u|^2 + Im(u* du/dm) / 2) / 6 to the propagation step's exponent. Evaluated midway
// between two samples, it gives
//
//     alpha = (|u_m|^2 + |u_m-1|^2) / 12,    beta = Im(u_m-1* u_m) / 12.
//
// So a, b and the eigenvalues are of fourth order at the cost of a second-order step.
//
// Every coupling step omits a factor cos|u|, and every propagation step omits a factor
// exp(-j (mu alpha + beta)); callers restore them where they matter. Run backwards, with
// the two components exchanged and s conjugated, the same step gives the right Jost
// solution.
//
// The defocusing equation follows by replacing each u* with -u*, also within |u|^2.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <class V>
constexpr bool single = sizeof(hn::TFromV<V>) == sizeof(float);

/*!
 * Computes the propagation step's factor minus one. The factor itself is near one and
 * would round the same way at every sample, which on long windows shifts the eigenvalues.
 * \tparam OnAxis whether mu is real and the precision single, which saves an operation
 */
template <class V, bool OnAxis = false>
struct propagator {
    //! \param plain exp(2j mu) - 1
    static HWY_INLINE propagator of(cvec<V> mu, cvec<V> plain)
    {
        const V two = hn::Set(hn::DFromV<V>(), 2);
        const cvec<V> per_beta{ hn::Neg(two * plain.im), hn::MulAdd(two, plain.re, two) };
        return { mu, plain, per_beta * mu, per_beta };
    }

    HWY_INLINE cvec<V> at(V alpha, V beta) const
    {
        const cvec<V> e{ hn::MulAdd(mu.re, alpha, beta), mu.im * alpha };
        // In double precision, the second-order term of the series keeps the error even
        // in dt, as Richardson extrapolation requires.
        return OnAxis      ? mul_add(per_beta, e.re, plain)
               : single<V> ? mul_add(per_alpha, alpha, mul_add(per_beta, beta, plain))
                           : mul_add(per_beta, mul_add(times_j(e), e, e), plain);
    }
    //! This overload is for beta = 0.
    HWY_INLINE cvec<V> at(V alpha) const
    {
        return single<V> ? mul_add(per_alpha, alpha, plain)
                         : at(alpha, hn::Zero(hn::DFromV<V>()));
    }

    cvec<V> mu, plain, per_alpha, per_beta;
};

//! The step of one sample in one polarisation. manakov_step has the same functions.
template <class V, bool Focusing = true>
struct step {
    using real = V;
    static constexpr std::size_t polarisations = 1;

    template <class Factor>
    HWY_INLINE cvec<V> propagation(const Factor& factor) const
    {
        return factor.at(alpha, beta);
    }

    template <class Wave>
    HWY_INLINE void couple(cvec<V> /*mu*/, Wave& w) const
    {
        turn(s[0], w.v[0], w.v[1]);
        if constexpr (Wave::with_slope) {
            turn(s[0], w.d[0], w.d[1]);
        }
    }
    //! Undoes couple(), for a right Jost solution.
    template <class Wave>
    HWY_INLINE void couple_back(cvec<V> /*mu*/, Wave& w) const
    {
        turn(conj(s[0]), w.v[1], w.v[0]);
        if constexpr (Wave::with_slope) {
            turn(conj(s[0]), w.d[1], w.d[0]);
        }
    }

    static HWY_INLINE void turn(cvec<V> by, cvec<V>& first, cvec<V>& second)
    {
        const cvec<V> before = first;
        first = mul_add(by, second, first);
        second = reflect<Focusing>(by, before, second);
    }

    cvec<V> s[1];
    V alpha;
    V beta;
};

//! The Jost vector v and, if `Slope` is set, its derivative d with respect to 2j mu.
template <class Step, bool Slope = false>
struct wave {
    using V = typename Step::real;
    using vector = std::array<cvec<V>, 1 + Step::polarisations>;
    static constexpr bool with_slope = Slope;

    //! Makes v the unit vector along one component.
    HWY_INLINE void start(std::size_t column)
    {
        const hn::DFromV<V> tag;
#pragma GCC unroll 3
        for (std::size_t c = 0; c <= Step::polarisations; ++c) {
            v[c] = { hn::Set(tag, c == column ? 1 : 0), hn::Zero(tag) };
            d[c] = { hn::Zero(tag), hn::Zero(tag) };
        }
    }

    //! Takes the propagation step. `Back` undoes it instead, for a right Jost solution.
    template <bool Back = false, class Factor>
    HWY_INLINE void advance(const Factor& factor, const Step& here)
    {
        const cvec<V> w = here.propagation(factor);
#pragma GCC unroll 2
        for (std::size_t c = Back ? 0 : 1; c <= (Back ? 0 : Step::polarisations); ++c) {
            if constexpr (Slope) {
                d[c] = mul_add(v[c], here.alpha + hn::Set(hn::DFromV<V>(), 1), d[c]);
                d[c] = mul_add(w, d[c], d[c]);
            }
            v[c] = mul_add(w, v[c], v[c]);
        }
    }

    template <class Factor>
    HWY_INLINE void forward(const Factor& factor, const Step& here)
    {
        advance(factor, here);
        here.couple(factor.mu, *this);
    }
    HWY_INLINE void back(const propagator<V>& factor, const Step& here)
    {
        here.couple_back(factor.mu, *this);
        advance<true>(factor, here);
    }

    vector v;
    vector d;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
