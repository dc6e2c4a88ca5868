// SPDX-License-Identifier: GPL-3.0-or-later

// This file defines the interface for scattering several pulses at once in single
// precision, with one pulse in each SIMD lane.
#if defined(NFDM_PULSE_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_PULSE_LANES_INL_H
#undef NFDM_PULSE_LANES_INL_H
#else
#define NFDM_PULSE_LANES_INL_H
#endif

#include "kernels/columns-inl.h"
#include "kernels/scattering_step-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! The scale factors that the steps omit, accumulated as logarithms over a run of
//! samples.
struct omitted {
    HWY_INLINE omitted() : alpha(splat(0)), beta(splat(0)), log_secant(splat(0)) {}

    //! Returns minus the logarithm of the omitted factor.
    HWY_INLINE vcomplex exponent(vcomplex mu) const
    {
        return { hn::NegMulAdd(mu.im, alpha, log_secant),
                 hn::MulAdd(mu.re, alpha, beta) };
    }

    vfloat alpha;
    vfloat beta;
    vfloat log_secant;
};

HWY_INLINE propagator<vfloat> factor_of(vcomplex mu)
{
    return { mu, expm1(vcomplex{ mu.im * splat(-2), mu.re * splat(2) }) };
}

//! Evaluates a and b for one pulse in each lane. Arguments are mu = lambda dt, and
//! derivatives are with respect to mu. The caller provides the memory for the steps and
//! the marks; see search_plan::scratch_rows().
class pulse_lanes
{
public:
    //! Loads up to `lanes` pulses. Spare lanes repeat the last of them.
    virtual void take(const std::complex<float>* pulses, std::size_t count, float dt) = 0;

    //! Does the same for pulses of `samples` samples, which it decimates; see
    //! for_each_decimated().
    virtual void take_decimated(const std::complex<float>* pulses,
                                std::size_t count,
                                float dt,
                                std::size_t samples,
                                std::size_t factor) = 0;

    //! Loads the pulses of `fine`, decimated by `stride`. It must be of the same class as
    //! this object.
    virtual void take_coarse(const pulse_lanes& fine, std::size_t stride) = 0;

    //! Names the samples that take() will be given next. The passes over the steps are
    //! limited by arithmetic, so they fetch those samples into the cache meanwhile.
    HWY_INLINE void expect(const std::complex<float>* first, std::size_t count)
    {
        // More than this would push the steps out of the L2 cache.
        constexpr std::size_t most = 16384;
        d_expected = first;
        d_expected_count = std::min(count, most);
        d_fetched = 0;
    }

    //! Marks the lanes whose samples are finite and small enough for the steps to be
    //! valid.
    HWY_INLINE mask valid() const { return d_strength < splat(80); }

    //! Marks the lanes that can have an eigenvalue, which needs Int |q| dt >= pi / 2. By
    //! the Cauchy-Schwarz inequality, the square of that integral is at most 2 d_strength
    //! times the number of samples.
    HWY_INLINE mask may_have_roots() const
    {
        constexpr float least = two_pi * two_pi / 32;
        // The threshold is halved as a margin for rounding.
        return hn::And(valid(),
                       d_strength > splat(least / static_cast<float>(2 * d_samples)));
    }

    //! Computes a(mu) and its derivative at one or two points. Both must still be
    //! multiplied by scale(mu).
    HWY_INLINE void
    evaluate(const vcomplex* mu, std::size_t count, vcomplex* a, vcomplex* slope) const
    {
        first_with_slope(mu, count, a, slope);
        for (std::size_t i = 0; i < count; ++i) {
            slope[i] =
                times_j(mul_add(a[i], d_total.alpha * splat(-0.5F), slope[i])) * splat(2);
        }
    }

    HWY_INLINE vcomplex scale(vcomplex mu) const
    {
        return exp(d_total.exponent(mu) * splat(-1));
    }

    //! Computes a at two points, scaled as by evaluate(). The two recursions hide each
    //! other's latency, so they cost as much as one.
    virtual void evaluate_pair(const vcomplex* mu, vcomplex* a) const = 0;

    //! This must be called between take() and log_b().
    virtual void prepare_b() = 0;

    /*!
     * Computes ln b of each polarisation by the forward-backward method, with the time
     * origin at the window's centre.
     *
     * The determinant of the Jost solutions is the same at all times. So the left
     * solution is closest to the span of the right ones where the product of their norms
     * is largest, and b is evaluated there.
     */
    virtual void log_b(vcomplex mu, vcomplex* out) = 0;

protected:
    /*!
     * \param interval the number of samples between marks, which are the points where the
     * Jost solutions are stored for comparison
     */
    HWY_INLINE pulse_lanes(std::size_t samples, std::size_t interval)
        : d_samples(samples),
          d_interval(interval),
          d_strength(splat(0))
    {
    }
    ~pulse_lanes() = default;

    //! Computes v_1 after the last sample, and its derivative with respect to 2j mu.
    virtual void first_with_slope(const vcomplex* mu,
                                  std::size_t count,
                                  vcomplex* value,
                                  vcomplex* slope) const = 0;

    //! Decimates by calling take() with the sum of each `stride` values. Such a sum has
    //! the frequency response 1 - (w stride)^2 / 24, and subtracting a fraction of the
    //! neighbouring sums compensates for that droop.
    template <class Value, class Take>
    static HWY_INLINE void
    for_each_sum(std::size_t count, std::size_t stride, Value value, Take take)
    {
        const auto sum_from = [&](std::size_t first) HWY_ATTR {
            vcomplex sum = splat(std::complex<float>());
            const std::size_t end = std::min(first + stride, count);
            std::size_t m = first;
            for (; m + 2 <= end; m += 2) {
                sum = sum + (value(m) + value(m + 1));
            }
            if (m < end) {
                sum = sum + value(m);
            }
            return sum;
        };
        const float share = (1 - 1 / static_cast<float>(stride * stride)) / 24;
        vcomplex before = splat(std::complex<float>());
        vcomplex here = sum_from(0);
        for (std::size_t first = 0; first < count; first += stride) {
            const vcomplex next = sum_from(first + stride);
            take(mul_sub(before + next, splat(share), here * splat(1 + 2 * share)));
            before = here;
            here = next;
        }
    }

    //! Fetches four more cache lines of the expected samples, from `done` on.
    HWY_INLINE void fetch_from(std::size_t& done) const
    {
        constexpr std::size_t line = 8;
        if (done < d_expected_count) {
#pragma GCC unroll 4
            for (std::size_t i = 0; i < 4; ++i, done += line) {
                __builtin_prefetch(d_expected + done, 0, 2);
            }
        }
    }

    HWY_INLINE std::size_t marks() const
    {
        return (d_samples + d_interval - 1) / d_interval;
    }
    //! Returns 2j mu times the time of the sample before a mark.
    HWY_INLINE vcomplex travel(vcomplex mu, std::size_t mark) const
    {
        return times_j(mu) * splat(2 * static_cast<float>(mark * d_interval) - 1 -
                                   static_cast<float>(d_samples));
    }

    //! Runs the forward and the backward solution across the window in one loop, where
    //! they hide each other's latency.
    template <class Forward, class Back, class Mark>
    HWY_INLINE void cross(Forward forward, Back back, Mark mark) const
    {
        for (std::size_t c = 0, count = marks(); c < count; ++c) {
            mark(c, true);
            for (std::size_t i = 0; i < d_interval; ++i) {
                if (const std::size_t m = c * d_interval + i; m < d_samples) {
                    forward(m);
                }
                if (const std::size_t m = (count - c) * d_interval - 1 - i;
                    m < d_samples) {
                    back(m);
                }
            }
            mark(count - 1 - c, false);
        }
    }

    std::size_t d_samples;
    std::size_t d_interval;
    const std::complex<float>* d_expected = nullptr;
    std::size_t d_expected_count = 0;
    mutable std::size_t d_fetched = 0;
    omitted d_total;
    vfloat d_strength; //!< about half of Sum |u|^2
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
