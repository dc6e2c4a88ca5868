// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/peel.h"

#include "kernels/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/peel.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <class Tag, class Real>
HWY_INLINE void
peel_with(Tag tag, Real* terms, std::size_t count, std::complex<Real>* kicks)
{
    using value = cvec<hn::Vec<Tag>>;
    const std::size_t stride = count + peel_padding;
    const auto get = [&](const Real* at) HWY_ATTR {
        return value{ hn::LoadU(tag, at), hn::LoadU(tag, at + stride) };
    };
    const auto put = [&](value z, Real* at) HWY_ATTR {
        hn::StoreU(z.re, tag, at);
        hn::StoreU(z.im, tag, at + stride);
    };
    Real* a = terms;
    Real* b = terms + 2 * stride;
    for (std::size_t left = count; left > 0; --left, ++b) {
        // s* = -B_0 / A_0, and undoing the drift moves B on by one term.
        const Real scale = 1 / (a[0] * a[0] + a[stride] * a[stride]);
        const std::complex<Real> s(-(b[0] * a[0] + b[stride] * a[stride]) * scale,
                                   (b[stride] * a[0] - b[0] * a[stride]) * scale);
        kicks[left - 1] = s;
        const value back{ hn::Set(tag, -s.real()), hn::Set(tag, -s.imag()) };
        for (std::size_t n = 0; n < left; n += hn::Lanes(tag)) {
            const value upper = get(a + n);
            const value lower = get(b + n);
            put(mul_add(back, lower, upper), a + n);
            put(conj_mul_sub(back, upper, lower), b + n);
        }
    }
}

void peel_single(float* terms, std::size_t count, std::complex<float>* kicks)
{
    peel_with(floats(), terms, count, kicks);
}

void peel_double(double* terms, std::size_t count, std::complex<double>* kicks)
{
    peel_with(hn::CappedTag<double, 8>(), terms, count, kicks);
}

void superpose(const std::complex<float>* rows,
               const std::complex<float>* weights,
               std::size_t count,
               std::size_t length,
               std::complex<float>* out)
{
    std::fill_n(out, length, std::complex<float>());
    for (std::size_t r = 0; r < count; ++r, rows += length) {
        const vcomplex weight = splat(weights[r]);
        std::size_t n = 0;
        for (; n + lanes <= length; n += lanes) {
            store(mul_add(weight, load(rows + n), load(out + n)), out + n);
        }
        for (; n < length; ++n) {
            out[n] += weights[r] * rows[n];
        }
    }
}

void log_transmission(std::complex<float>* values, std::size_t count, float least)
{
    map_samples(values, values, count, [&](vcomplex b, std::size_t /*first*/) HWY_ATTR {
        return vcomplex{ log(bounded(splat(1) - norm(b), least * least, 1)) * splat(0.5F),
                         splat(0) };
    });
}

void exponentiate(std::complex<float>* values, std::size_t count)
{
    map_samples(values, values, count, [](vcomplex z, std::size_t /*first*/) HWY_ATTR {
        return exp(z);
    });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(peel_single);
HWY_EXPORT(peel_double);
HWY_EXPORT(superpose);
HWY_EXPORT(log_transmission);
HWY_EXPORT(exponentiate);

void peel(float* terms, std::size_t count, std::complex<float>* kicks)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(peel_single)(terms, count, kicks);
}

void peel(double* terms, std::size_t count, std::complex<double>* kicks)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(peel_double)(terms, count, kicks);
}

void superpose(const std::complex<float>* rows,
               const std::complex<float>* weights,
               std::size_t count,
               std::size_t length,
               std::complex<float>* out)
{
    const flush_denormals fast;
    HWY_DYNAMIC_DISPATCH(superpose)(rows, weights, count, length, out);
}

void log_transmission(std::complex<float>* values, std::size_t count, float least)
{
    HWY_DYNAMIC_DISPATCH(log_transmission)(values, count, least);
}

void exponentiate(std::complex<float>* values, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(exponentiate)(values, count);
}

} // namespace gr::nfdm::kernels
#endif
