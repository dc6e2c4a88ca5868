// SPDX-License-Identifier: GPL-3.0-or-later
// This file provides complex arithmetic on Highway SIMD vectors, with real and imaginary
// parts in separate vectors. Like all -inl.h files, it is a part of dispatch.cc, which
// compiles it once for each instruction set.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using floats = hn::CappedTag<float, 16>;
using doubles = hn::CappedTag<double, 8>;
template <class Real>
using tag_for = std::conditional_t<std::is_same_v<Real, float>, floats, doubles>;
using vdouble = hn::Vec<doubles>;
using vfloat = hn::Vec<floats>;
using mask = hn::Mask<floats>;
constexpr std::size_t lanes = hn::MaxLanes(floats());
constexpr float two_pi = 6.283185307179586F;

HWY_INLINE vfloat splat(float x) { return hn::Set(floats(), x); }
HWY_INLINE vfloat load(const float* from) { return hn::LoadU(floats(), from); }
HWY_INLINE void store(vfloat v, float* to) { hn::StoreU(v, floats(), to); }
HWY_INLINE mask all_lanes() { return hn::FirstN(floats(), lanes); }
HWY_INLINE bool any(mask m) { return !hn::AllFalse(floats(), m); }

template <class V>
struct cvec {
    V re;
    V im;
};
using vcomplex = cvec<vfloat>;

HWY_INLINE vcomplex splat(std::complex<float> z)
{
    return { splat(z.real()), splat(z.imag()) };
}

template <class V>
HWY_INLINE cvec<V> operator+(cvec<V> a, cvec<V> b)
{
    return { a.re + b.re, a.im + b.im };
}

template <class V>
HWY_INLINE cvec<V> operator-(cvec<V> a, cvec<V> b)
{
    return { a.re - b.re, a.im - b.im };
}

template <class V>
HWY_INLINE cvec<V> operator*(cvec<V> a, V b)
{
    return { a.re * b, a.im * b };
}

template <class V>
HWY_INLINE cvec<V> operator*(cvec<V> a, cvec<V> b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re),
             hn::MulAdd(a.im, b.re, a.re * b.im) };
}

template <class V>
HWY_INLINE cvec<V> conj(cvec<V> a)
{
    return { a.re, hn::Neg(a.im) };
}

template <class V>
HWY_INLINE cvec<V> times_j(cvec<V> a)
{
    return { hn::Neg(a.im), a.re };
}

template <class V>
HWY_INLINE V norm(cvec<V> a)
{
    return hn::MulAdd(a.re, a.re, a.im * a.im);
}

//! c + a b, for real b
template <class V>
HWY_INLINE cvec<V> mul_add(cvec<V> a, V b, cvec<V> c)
{
    return { hn::MulAdd(a.re, b, c.re), hn::MulAdd(a.im, b, c.im) };
}

//! c - a b, for real b
template <class V>
HWY_INLINE cvec<V> mul_sub(cvec<V> a, V b, cvec<V> c)
{
    return { hn::NegMulAdd(a.re, b, c.re), hn::NegMulAdd(a.im, b, c.im) };
}

//! c + a b
template <class V>
HWY_INLINE cvec<V> mul_add(cvec<V> a, cvec<V> b, cvec<V> c)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
             hn::MulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, c.im)) };
}

//! c - a* b
template <class V>
HWY_INLINE cvec<V> conj_mul_sub(cvec<V> a, cvec<V> b, cvec<V> c)
{
    return { hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, c.re)),
             hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, c.im)) };
}

//! Returns c - a* b for the focusing equation, and c + a* b for the defocusing one.
template <bool Focusing, class V>
HWY_INLINE cvec<V> reflect(cvec<V> a, cvec<V> b, cvec<V> c)
{
    return Focusing ? conj_mul_sub(a, b, c) : mul_add(conj(a), b, c);
}

HWY_INLINE vcomplex inverse(vcomplex a) { return conj(a) * (splat(1) / norm(a)); }

HWY_INLINE vcomplex choose(mask m, vcomplex yes, vcomplex no)
{
    return { hn::IfThenElse(m, yes.re, no.re), hn::IfThenElse(m, yes.im, no.im) };
}

//! Clamps x to [low, high]. NaN becomes `low`, so that it does not propagate.
HWY_INLINE vfloat bounded(vfloat x, float low, float high)
{
    return hn::IfThenElse(x > splat(low), hn::Min(x, splat(high)), splat(low));
}

HWY_INLINE vfloat exp(vfloat x) { return hn::Exp(floats(), bounded(x, -87, 87)); }
HWY_INLINE vfloat log(vfloat x) { return hn::Log(floats(), bounded(x, 2e-38F, 1e38F)); }

//! Returns exp(2 pi j cycles), from Taylor series of the half angle.
HWY_INLINE vcomplex phasor(vfloat cycles)
{
    const vfloat x = (cycles - hn::Round(cycles)) * splat(two_pi / 2);
    const vfloat xx = x * x;
    vfloat sine = splat(-1.F / 39916800);
    for (const float c : { 1.F / 362880, -1.F / 5040, 1.F / 120, -1.F / 6, 1.F }) {
        sine = hn::MulAdd(sine, xx, splat(c));
    }
    vfloat cosine = splat(1.F / 479001600);
    for (const float c :
         { -1.F / 3628800, 1.F / 40320, -1.F / 720, 1.F / 24, -1.F / 2, 1.F }) {
        cosine = hn::MulAdd(cosine, xx, splat(c));
    }
    sine = sine * x;
    const vfloat twice = sine + sine;
    return { hn::NegMulAdd(twice, sine, splat(1)), twice * cosine };
}

HWY_INLINE vcomplex exp(vcomplex z)
{
    return phasor(z.im * splat(1 / two_pi)) * exp(z.re);
}

HWY_INLINE vdouble exp(vdouble x)
{
    return hn::Exp(doubles(), hn::Max(x, hn::Set(doubles(), -700)));
}

HWY_INLINE cvec<vdouble> exp(cvec<vdouble> z)
{
    const vdouble turn = hn::Set(doubles(), 6.283185307179586);
    const vdouble angle = hn::NegMulAdd(hn::Round(z.im / turn), turn, z.im);
    return cvec<vdouble>{ hn::Cos(doubles(), angle), hn::Sin(doubles(), angle) } *
           exp(z.re);
}

//! exp(z) - 1, without the cancellation for small z.
HWY_INLINE vcomplex expm1(vcomplex z)
{
    const vfloat rise = hn::Expm1(floats(), bounded(z.re, -80, 80));
    const vcomplex half = phasor(z.im * splat(0.5F / two_pi));
    const vfloat twice_sine = (half.im + half.im) * (rise + splat(1));
    return { hn::NegMulAdd(twice_sine, half.im, rise), twice_sine * half.re };
}

//! Returns |b| / |u| under the exponential map, given |u|^2.
HWY_INLINE vfloat exponential_factor(vfloat power)
{
    const vfloat held = bounded(power, 1e-12F, 1e12F);
    return hn::Sqrt(
        hn::Neg(hn::Expm1(floats(), hn::Max(hn::Neg(held), splat(-80))) / held));
}

HWY_INLINE vcomplex log(vcomplex z)
{
    const vfloat slope = bounded(hn::Abs(z.im / z.re), 0, 1e30F);
    const vfloat acute = hn::Atan(floats(), slope);
    const vfloat angle =
        hn::IfThenElse(z.re < splat(0), splat(two_pi / 2) - acute, acute);
    return { log(norm(z)) * splat(0.5F), hn::CopySign(angle, z.im) };
}

HWY_INLINE vcomplex load(const std::complex<float>* from)
{
    vcomplex z;
    hn::LoadInterleaved2(floats(), reinterpret_cast<const float*>(from), z.re, z.im);
    return z;
}

HWY_INLINE void store(vcomplex z, std::complex<float>* to)
{
    hn::StoreInterleaved2(z.re, z.im, floats(), reinterpret_cast<float*>(to));
}

//! Computes out[i] = map(in[i], i), a vector at a time. A partial vector at the end takes
//! the same path through a padded copy, so a sample's result does not depend on where a
//! stream was cut.
template <class Map>
HWY_INLINE void map_samples(const std::complex<float>* in,
                            std::complex<float>* out,
                            std::size_t count,
                            Map map)
{
    std::complex<float> padded[lanes] = {};
    for (std::size_t i = 0; i < count; i += lanes) {
        const bool whole = count - i >= lanes;
        if (HWY_UNLIKELY(!whole)) {
            std::copy(in + i, in + count, padded);
        }
        store(map(load(whole ? in + i : padded), i), whole ? out + i : padded);
        if (HWY_UNLIKELY(!whole)) {
            std::copy_n(padded, count - i, out + i);
        }
    }
}

//! Calls map(x[i], y[i]), a vector at a time, to change two arrays in place.
template <class Map>
HWY_INLINE void
map_pairs(std::complex<float>* x, std::complex<float>* y, std::size_t count, Map map)
{
    map_samples(x, x, count, [&](vcomplex first, std::size_t i) HWY_ATTR {
        const auto both = [&](vcomplex second, std::size_t /*index*/) HWY_ATTR {
            map(first, second);
            return second;
        };
        if (count - i >= lanes) {
            store(both(load(y + i), i), y + i);
        } else {
            map_samples(y + i, y + i, count - i, both);
        }
        return first;
    });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
