// SPDX-License-Identifier: GPL-3.0-or-later
// This file scatters several pulses at once in single precision, with one pulse in each
// SIMD lane.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! The scale factors that the steps omit, accumulated as logarithms over a run of
//! samples.
struct omitted {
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

template <bool OnAxis = false>
HWY_INLINE propagator<vfloat, OnAxis> factor_of(vcomplex mu)
{
    return propagator<vfloat, OnAxis>::of(
        mu, expm1(vcomplex{ mu.im * splat(-2), mu.re * splat(2) }));
}

HWY_INLINE vfloat series(vfloat x, float constant, float linear, float square)
{
    return hn::MulAdd(hn::MulAdd(splat(square), x, splat(linear)), x, splat(constant));
}

template <std::size_t Size>
HWY_INLINE vfloat norm(const std::array<vcomplex, Size>& v)
{
    return Size == 2 ? norm(v[0]) + norm(v[1]) : norm(v[0]) + norm(v[1]) + norm(v.back());
}

//! Returns the inner product Sum a* b.
template <std::size_t Size>
HWY_INLINE vcomplex inner(const std::array<vcomplex, Size>& a,
                          const std::array<vcomplex, Size>& b)
{
    const vcomplex sum = mul_add(conj(a[0]), b[0], conj(a[1]) * b[1]);
    return Size == 2 ? sum : mul_add(conj(a.back()), b.back(), sum);
}

/*!
 * Takes one wave for each factor through the steps, from the unit vector `column`. Their
 * recursions hide each other's latency.
 * \param between is called before each step
 */
template <std::size_t Count, class Step, bool Slope, class Factor, class Between>
HWY_INLINE void run_together(const Step* steps,
                             std::size_t count,
                             const Factor* factors,
                             std::size_t column,
                             wave<Step, Slope> (&waves)[Count],
                             Between between)
{
#pragma GCC unroll 3
    for (std::size_t i = 0; i < Count; ++i) {
        waves[i].start(column);
    }
    for (const Step* here = steps; here != steps + count; ++here) {
        between();
#pragma GCC unroll 3
        for (std::size_t i = 0; i < Count; ++i) {
            waves[i].forward(factors[i], *here);
        }
    }
}

//! Up to `lanes` consecutive pulses. Spare lanes repeat the last of them.
struct pulse_source {
    const cfloat* pulses;
    std::size_t count;
    std::size_t samples;
    float dt;
    std::size_t decimation = 1; //!< see for_each_decimated()
};

/*!
 * Evaluates a and b for one pulse in each lane. Arguments are mu = lambda dt, and
 * derivatives are with respect to mu. The caller provides the memory for the steps and
 * the marks; see search_plan::scratch_rows().
 *
 * A class for each count of polarisations derives from this one. Its take() makes the
 * steps from a pulse_source, and its take_coarse() from the steps of a finer grid. After
 * prepare_b(), its b() gives the coefficients of a mark's left solution on the right
 * ones.
 */
template <class Step>
class pulse_lanes
{
public:
    static constexpr std::size_t polarisations = Step::polarisations;
    using vector = typename wave<Step>::vector;

    //! All Jost solutions just before one sample's propagation step.
    struct mark {
        vector phi;
        vector psi[polarisations];
        omitted left; //!< what phi has omitted
    };

    /*!
     * \param interval the number of samples between marks, which are the points where the
     * Jost solutions are stored for comparison
     */
    HWY_INLINE pulse_lanes(std::size_t samples, std::size_t interval, void* memory)
        : d_samples(samples),
          d_interval(interval),
          d_steps(static_cast<Step*>(memory)),
          d_marks(reinterpret_cast<mark*>(d_steps + samples))
    {
    }

    HWY_INLINE const Step* steps() const { return d_steps; }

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

    /*!
     * Computes a(mu) and its derivative at one or two points. Both must still be
     * multiplied by scale(mu).
     * \param one_root whether the search will never evaluate two roots at once
     */
    HWY_NOINLINE void evaluate(const vcomplex* mu,
                               std::size_t count,
                               bool one_root,
                               vcomplex* a,
                               vcomplex* slope) const
    {
        // Two recursions hide each other's latency, but need 32 registers.
        constexpr bool roomy = polarisations == 1 && lanes == 16;
        if (roomy && count == 2) {
            run_with_slope<2>(mu, a, slope);
        } else if (roomy && count == 1 && one_root) {
            meet_with_slope(*mu, *a, *slope);
        } else {
            for (std::size_t i = 0; i < count; ++i) {
                run_with_slope<1>(mu + i, a + i, slope + i);
            }
        }
        for (std::size_t i = 0; i < count; ++i) {
            slope[i] =
                times_j(mul_add(a[i], d_total.alpha * splat(-0.5F), slope[i])) * splat(2);
        }
    }

    HWY_INLINE vcomplex scale(vcomplex mu) const
    {
        return exp(d_total.exponent(mu) * splat(-1));
    }

    //! Computes a at two points, scaled as by evaluate(), in the time of one.
    HWY_NOINLINE void evaluate_pair(const vcomplex* mu, vcomplex* a) const
    {
        const propagator<vfloat> factors[2] = { factor_of(mu[0]), factor_of(mu[1]) };
        wave<Step> waves[2];
        run_together(d_steps, d_samples, factors, 0, waves, [] {});
        a[0] = waves[0].v[0];
        a[1] = waves[1].v[0];
    }

    /*!
     * Finds the solutions from which the forward-backward method takes b, and returns the
     * logarithm by which their ratio exceeds b with the time origin at the window's
     * centre.
     *
     * The determinant of the Jost solutions is the same at all times. So the left
     * solution is closest to the span of the right ones where the product of their norms
     * is largest, and b is evaluated there.
     */
    HWY_NOINLINE vcomplex meet(vcomplex mu, mark& best) const
    {
        cross(factor_of(mu));
        const auto size_at = [](const mark& at) HWY_ATTR {
            return hn::Sqrt(norm(at.phi)) * hn::Sqrt(norm(normal_of(at)));
        };
        best = d_marks[0];
        vfloat most = bounded(size_at(best), 0, 3e38F);
        vfloat winner = splat(0);
        for (std::size_t c = 1; c < marks(); ++c) {
            const mark& at = d_marks[c];
            const vfloat size = size_at(at);
            const mask better = size > most;
            most = hn::IfThenElse(better, size, most);
            winner = hn::IfThenElse(better, splat(static_cast<float>(c)), winner);
#pragma GCC unroll 21
            for (std::size_t i = 0; i < sizeof(mark) / sizeof(vfloat); ++i) {
                vfloat& part = reinterpret_cast<vfloat*>(&best)[i];
                part =
                    hn::IfThenElse(better, reinterpret_cast<const vfloat*>(&at)[i], part);
            }
        }
        // This is twice the time of the sample before the mark.
        const vfloat travel = hn::MulSub(winner,
                                         splat(static_cast<float>(2 * d_interval)),
                                         splat(static_cast<float>(d_samples + 1)));
        return mul_add(best.left.exponent(mu), splat(2), times_j(mu) * travel) -
               d_total_for_b.exponent(mu);
    }

protected:
    static HWY_INLINE vector cross_product(const vector& a, const vector& b)
    {
        return { a[1] * b[2] - a[2] * b[1],
                 a[2] * b[0] - a[0] * b[2],
                 a[0] * b[1] - a[1] * b[0] };
    }
    //! Returns a vector whose norm is the length or the area of the right solutions.
    static HWY_INLINE vector normal_of(const mark& at)
    {
        if constexpr (polarisations == 1) {
            return at.psi[0];
        } else {
            return cross_product(at.psi[0], at.psi[1]);
        }
    }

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

    HWY_INLINE std::size_t marks() const { return ceil_div(d_samples, d_interval); }

    std::size_t d_samples;
    std::size_t d_interval;
    Step* d_steps;
    mark* d_marks;
    omitted d_total{};
    omitted d_total_for_b{}; //!< as prepare_b() finds it
    vfloat d_strength{};     //!< about half of Sum |u|^2

private:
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

    //! Computes v_1 after the last sample, and its derivative with respect to 2j mu.
    template <std::size_t Count>
    HWY_INLINE void
    run_with_slope(const vcomplex* mu, vcomplex* value, vcomplex* slope) const
    {
        const propagator<vfloat> factors[2] = { factor_of(mu[0]),
                                                factor_of(mu[Count - 1]) };
        wave<Step, true> waves[Count];
        std::size_t fetched = d_fetched;
        run_together(d_steps, d_samples, factors, 0, waves, [&]() HWY_ATTR {
            fetch_from(fetched);
        });
        d_fetched = fetched;
#pragma GCC unroll 2
        for (std::size_t i = 0; i < Count; ++i) {
            value[i] = waves[i].v[0];
            slope[i] = waves[i].d[0];
        }
    }

    //! Does the same for one point and one polarisation, from both ends of the pulse at
    //! once. The Wronskian of the two solutions where they meet is a.
    HWY_INLINE void meet_with_slope(vcomplex mu, vcomplex& value, vcomplex& slope) const
    {
        const propagator<vfloat> factor = factor_of(mu);
        wave<Step, true> left;
        wave<Step, true> right;
        left.start(0);
        right.start(1);
        std::size_t fetched = d_fetched;
        for (const Step *first = d_steps, *end = d_steps + d_samples; first != end;) {
            fetch_from(fetched);
            fetch_from(fetched);
            left.forward(factor, *first);
            if (++first != end) {
                right.back(factor, *--end);
            }
        }
        d_fetched = fetched;
        value = left.v[0] * right.v[1] - left.v[1] * right.v[0];
        slope = mul_add(left.d[0], right.v[1], left.v[0] * right.d[1]) -
                mul_add(left.d[1], right.v[0], left.v[1] * right.d[0]);
    }

    //! Stores the left and the right solutions at the marks. They cross the window in one
    //! loop, where they hide each other's latency.
    HWY_INLINE void cross(const propagator<vfloat>& factor) const
    {
        wave<Step> left;
        wave<Step> right[2];
        left.start(0);
        right[0].start(1);
        right[1].start(polarisations);
        for (std::size_t c = 0, count = marks(); c < count; ++c) {
            d_marks[c].phi = left.v;
            for (std::size_t i = 0; i < d_interval; ++i) {
                if (const std::size_t m = c * d_interval + i; m < d_samples) {
                    left.forward(factor, d_steps[m]);
                }
                if (const std::size_t m = (count - c) * d_interval - 1 - i;
                    m < d_samples) {
#pragma GCC unroll 2
                    for (std::size_t p = 0; p < polarisations; ++p) {
                        right[p].back(factor, d_steps[m]);
                    }
                }
            }
#pragma GCC unroll 2
            for (std::size_t p = 0; p < polarisations; ++p) {
                d_marks[count - 1 - c].psi[p] = right[p].v;
            }
        }
    }

    const cfloat* d_expected = nullptr;
    std::size_t d_expected_count = 0;
    mutable std::size_t d_fetched = 0;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
