// SPDX-License-Identifier: GPL-3.0-or-later

// Scattering of several pulses at once in single precision, one pulse to a lane.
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

//! Sums over a run of samples of what the steps leave out.
struct omitted {
    HWY_INLINE omitted() : alpha(splat(0)), beta(splat(0)), log_secant(splat(0)) {}

    //! -ln of the omitted factor
    HWY_INLINE vcomplex exponent(vcomplex mu) const
    {
        return { hn::NegMulAdd(mu.im, alpha, log_secant),
                 hn::MulAdd(mu.re, alpha, beta) };
    }

    vfloat alpha;
    vfloat beta;
    vfloat log_secant;
};

HWY_INLINE drift_factor<vfloat> factor_of(vcomplex mu)
{
    return { mu, expm1(vcomplex{ mu.im * splat(-2), mu.re * splat(2) }) };
}

/*!
 * Arguments are mu = lambda dt, and derivatives are by mu. The memory that one is given
 * has search_plan::scratch_rows() rows.
 */
class pulse_lanes
{
public:
    //! Takes in up to `lanes` pulses; spare lanes repeat the last of them.
    virtual void take(const std::complex<float>* pulses, std::size_t count, float dt) = 0;

    //! Takes the same pulses as `fine`, which is of its own kind, on a grid that is
    //! `stride` times as coarse.
    virtual void take_coarse(const pulse_lanes& fine, std::size_t stride) = 0;

    //! Where the samples are finite and small enough for the steps to mean anything.
    HWY_INLINE mask sound() const { return d_strength < splat(80); }

    //! An eigenvalue needs an integral of |q| of pi / 2. By Cauchy and Schwarz its square
    //! is at most twice the strength, times the samples.
    HWY_INLINE mask may_have_roots() const
    {
        constexpr float least = two_pi * two_pi / 32;
        return hn::And(
            sound(),
            d_strength >
                splat(least / static_cast<float>(2 * d_samples))); // halved for rounding
    }

    //! a(mu) and its derivative, both short of the factor that scale() gives.
    HWY_INLINE void evaluate(vcomplex mu, vcomplex& a, vcomplex& slope) const
    {
        first_with_slope(mu, a, slope);
        slope = times_j(mul_add(a, d_total.alpha * splat(-0.5F), slope)) * splat(2);
    }

    HWY_INLINE vcomplex scale(vcomplex mu) const
    {
        return exp(d_total.exponent(mu) * splat(-1));
    }

    //! a at two places, like evaluate() but for the cost of one. Side by side they hide
    //! each other's latency.
    virtual void evaluate_pair(const vcomplex* mu, vcomplex* a) const = 0;

    //! Must follow take() before log_b().
    virtual void prepare_b() = 0;

    /*!
     * ln b of each polarisation about the middle of the window, by the forward-backward
     * method. The Jost solutions' determinant is the same everywhere, so the left one
     * lies most nearly among the right ones where the product of their sizes is largest.
     */
    virtual void log_b(vcomplex mu, vcomplex* out) = 0;

protected:
    //! \param interval the samples between the marks, where the solutions may be compared
    HWY_INLINE pulse_lanes(std::size_t samples, std::size_t interval)
        : d_samples(samples),
          d_interval(interval),
          d_strength(splat(0))
    {
    }
    ~pulse_lanes() = default;

    //! v_1 after the last sample, and its derivative by 2j mu.

    virtual void
    first_with_slope(vcomplex mu, vcomplex& value, vcomplex& slope) const = 0;

    /*!
     * Calls take() with the sum of each `stride` of some values, and so passes each
     * frequency w as 1 - (w stride)^2 / 24; a share of the neighbours makes up for that.
     */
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

    HWY_INLINE std::size_t marks() const
    {
        return (d_samples + d_interval - 1) / d_interval;
    }
    //! 2j mu times the time of the sample before a mark.
    HWY_INLINE vcomplex travel(vcomplex mu, std::size_t mark) const
    {
        return times_j(mu) * splat(2 * static_cast<float>(mark * d_interval) - 1 -
                                   static_cast<float>(d_samples));
    }

    //! Takes both ends across the window; side by side they hide each other's latency.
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
    omitted d_total;
    vfloat d_strength; //!< about half of Sum |u|^2
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
