// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

/*!
 * Multiplies the spectrum of a block by given factors, in place.
 *
 * The forward FFT decimates in frequency, and the inverse one retraces its passes, so no
 * pass sorts the bins. Positions and sizes are in samples. The last passes pair the lanes
 * of one vector.
 */
template <class Real>
struct cyclic_filter {
    using tag = tag_for<Real>;
    using real = hn::Vec<tag>;
    using value = cvec<real>;
    static constexpr std::size_t width = hn::MaxLanes(tag());
    //! The last passes keep this many vectors in registers. More of them hide more
    //! latency, but only AVX-512 has the registers for eight.
    static constexpr std::size_t held = sizeof(real) == 64 ? 8 : 4;

    static HWY_INLINE value at(split_values<Real> table, std::size_t i)
    {
        return { hn::LoadU(tag(), table.re + i), hn::LoadU(tag(), table.im + i) };
    }
    //! Returns a b*.
    static HWY_INLINE value times_conj(value a, value b)
    {
        return { hn::MulAdd(a.im, b.im, a.re * b.re),
                 hn::NegMulAdd(a.re, b.im, a.im * b.re) };
    }

    explicit cyclic_filter(const fiber_step<Real>& step)
        : twiddles(step.twiddles),
          cubed(step.cubed),
          odd_bins(step.size / 2)
    {
        for (std::size_t half = 2; half < width; half *= 2) {
            Real re[width], im[width];
            for (std::size_t lane = 0; lane < width; ++lane) {
                re[lane] = twiddles.re[half + lane % half];
                im[lane] = twiddles.im[half + lane % half];
            }
            lane_twiddles[half / 4] = at({ re, im }, 0);
        }
    }

    //! Swaps the odd groups of `Group` lanes in a with the even ones in b.
    template <std::size_t Group>
    static HWY_INLINE void exchange([[maybe_unused]] real& a, [[maybe_unused]] real& b)
    {
#if HWY_TARGET != HWY_SCALAR // which has one lane, and lacks these functions
        const real first = a;
        if constexpr (2 * Group == width) {
            a = hn::ConcatLowerLower(tag(), b, first);
            b = hn::ConcatUpperUpper(tag(), b, first);
        } else if constexpr (Group * sizeof(Real) == 16) {
            a = hn::OddEvenBlocks(hn::SwapAdjacentBlocks(b), first);
            b = hn::OddEvenBlocks(b, hn::SwapAdjacentBlocks(first));
        } else if constexpr (Group * sizeof(Real) == 8) {
            const hn::Repartition<std::uint64_t, tag> words;
            const auto low = hn::BitCast(words, a), high = hn::BitCast(words, b);
            a = hn::BitCast(tag(), hn::InterleaveLower(words, low, high));
            b = hn::BitCast(tag(), hn::InterleaveUpper(words, low, high));
        } else {
            a = hn::OddEven(hn::DupEven(b), first);
            b = hn::OddEven(b, hn::DupOdd(first));
        }
#endif
    }

    //! Takes pairs of vectors through the radix-2 passes whose partners are `Half`
    //! or fewer samples apart, multiplies their bins, and takes them back. Each pass
    //! first moves the partners into separate vectors.
    template <std::size_t Half>
    HWY_INLINE void filter_lanes(value (&v)[held], std::size_t first) const
    {
        if constexpr (Half == 0) {
            for (std::size_t i = 0; i < held; ++i) {
                v[i] = v[i] * at(factors, first / 2 + i / 2 * width + i % 2 * odd_bins);
            }
        } else {
            for (std::size_t i = 0; i < held; i += 2) {
                exchange<Half>(v[i].re, v[i + 1].re);
                exchange<Half>(v[i].im, v[i + 1].im);
                const value difference = v[i] - v[i + 1];
                v[i] = v[i] + v[i + 1];
                v[i + 1] = Half > 1 ? difference * lane_twiddles[Half / 4] : difference;
            }
            filter_lanes<Half / 2>(v, first);
            for (std::size_t i = 0; i < held; i += 2) {
                const value second =
                    Half > 1 ? times_conj(v[i + 1], lane_twiddles[Half / 4]) : v[i + 1];
                v[i + 1] = v[i] - second;
                v[i] = v[i] + second;
                exchange<Half>(v[i].re, v[i + 1].re);
                exchange<Half>(v[i].im, v[i + 1].im);
            }
        }
    }

    //! Takes x[0], x[stride], x[2 stride] and x[3 stride] through a radix-4 pass of an
    //! FFT of n samples, of which they hold sample k.
    HWY_INLINE void
    forward(value* x, std::size_t stride, std::size_t n, std::size_t k) const
    {
        const value even = x[0] + x[2 * stride], odd = x[stride] + x[3 * stride];
        const value a = x[0] - x[2 * stride], b = x[stride] - x[3 * stride];
        x[0] = even + odd;
        x[stride] = (even - odd) * at(twiddles, n / 4 + k);
        x[2 * stride] = value{ a.re + b.im, a.im - b.re } * at(twiddles, n / 2 + k);
        x[3 * stride] = value{ a.re - b.im, a.im + b.re } * at(cubed, n / 4 + k);
    }

    HWY_INLINE void
    inverse(value* x, std::size_t stride, std::size_t n, std::size_t k) const
    {
        const value second = times_conj(x[stride], at(twiddles, n / 4 + k));
        const value third = times_conj(x[2 * stride], at(twiddles, n / 2 + k));
        const value fourth = times_conj(x[3 * stride], at(cubed, n / 4 + k));
        const value even = x[0] + second, odd = x[0] - second;
        const value a = third + fourth, b = third - fourth;
        x[0] = even + a;
        x[stride] = { odd.re - b.im, odd.im + b.re };
        x[2 * stride] = even - a;
        x[3 * stride] = { odd.re + b.im, odd.im - b.re };
    }

    //! Takes x[0] and x[stride] through a radix-2 pass in the same way.
    HWY_INLINE void
    forward_pair(value* x, std::size_t stride, std::size_t n, std::size_t k) const
    {
        const value a = x[0], b = x[stride];
        x[0] = a + b;
        x[stride] = (a - b) * at(twiddles, n / 2 + k);
    }

    HWY_INLINE void
    inverse_pair(value* x, std::size_t stride, std::size_t n, std::size_t k) const
    {
        const value a = x[0], b = times_conj(x[stride], at(twiddles, n / 2 + k));
        x[0] = a + b;
        x[stride] = a - b;
    }

    HWY_INLINE void filter_held(value* x, std::size_t first) const
    {
        value v[held];
        for (std::size_t i = 0; i < held; ++i) {
            v[i] = x[i];
        }
        for (std::size_t i = 0; i < held / 4; ++i) {
            forward(v + i, held / 4, held * width, i * width);
        }
        for (std::size_t i = 0; held > 4 && i < held; i += 2) {
            forward_pair(v + i, 1, 2 * width, 0);
        }
        filter_lanes<width / 2>(v, first);
        for (std::size_t i = 0; held > 4 && i < held; i += 2) {
            inverse_pair(v + i, 1, 2 * width, 0);
        }
        for (std::size_t i = 0; i < held / 4; ++i) {
            inverse(v + i, held / 4, held * width, i * width);
        }
        for (std::size_t i = 0; i < held; ++i) {
            x[i] = v[i];
        }
    }

    //! Filters the part of the block whose n bins begin at `first`. Each part is finished
    //! before the next, while it is in the cache.
    // NOLINTNEXTLINE(misc-no-recursion): the depth is the logarithm of n.
    void run(value* x, std::size_t n, std::size_t first) const
    {
        const std::size_t vectors = n / width;
        const auto filter_parts = [&](std::size_t parts) HWY_ATTR {
            for (std::size_t i = 0; i < vectors; i += vectors / parts) {
                if (vectors == parts * held) {
                    filter_held(x + i, first + i * width);
                } else {
                    run(x + i, n / parts, first + i * width);
                }
            }
        };
        if (hwy::Num0BitsBelowLS1Bit_Nonzero64(vectors / held) % 2 == 1) {
            for (std::size_t i = 0; i < vectors / 2; ++i) {
                forward_pair(x + i, vectors / 2, n, i * width);
            }
            filter_parts(2);
            for (std::size_t i = 0; i < vectors / 2; ++i) {
                inverse_pair(x + i, vectors / 2, n, i * width);
            }
        } else {
            for (std::size_t i = 0; i < vectors / 4; ++i) {
                forward(x + i, vectors / 4, n, i * width);
            }
            filter_parts(4);
            for (std::size_t i = 0; i < vectors / 4; ++i) {
                inverse(x + i, vectors / 4, n, i * width);
            }
        }
    }

    value lane_twiddles[3]; //!< for partners that are 2, 4 and 8 lanes apart
    split_values<Real> twiddles, cubed, factors{};
    std::size_t odd_bins; //!< where the second half of `factors` begins
};

template <class Real, std::size_t Polarisations>
Real take_fiber_step(const fiber_step<Real>& step)
{
    using filter = cyclic_filter<Real>;
    using value = typename filter::value;
    const typename filter::tag tag;
    const std::size_t vectors = step.size / filter::width;
    Real* const field[] = { reinterpret_cast<Real*>(step.x),
                            reinterpret_cast<Real*>(step.y) };
    auto* const work = reinterpret_cast<value*>(step.scratch);
    value* const before = work + Polarisations * vectors;
    filter dispersion(step);
    auto peak = hn::Zero(tag);
    for (std::size_t stage = 0; stage < step.kerr.size(); ++stage) {
        const bool last = stage == step.dispersion.size();
        const auto strength = hn::Set(tag, step.kerr[stage]);
        for (std::size_t i = 0; i < vectors; ++i) {
            value q[Polarisations];
            auto power = hn::Zero(tag);
            for (std::size_t p = 0; p < Polarisations; ++p) {
                if (const std::size_t own = p * vectors + i; stage > 0) {
                    q[p] = before[own] + work[own];
                } else {
                    hn::LoadInterleaved2(
                        tag, field[p] + 2 * i * filter::width, q[p].re, q[p].im);
                }
                power = p == 0 ? norm(q[p]) : power + norm(q[p]);
            }
            const value rotation = kerr_phasor(power * strength);
            for (std::size_t p = 0; p < Polarisations; ++p) {
                q[p] = q[p] * rotation;
                if (last) {
                    peak = hn::Max(peak, power);
                    hn::StoreInterleaved2(
                        q[p].re, q[p].im, tag, field[p] + 2 * i * filter::width);
                    continue;
                }
                work[p * vectors + i] = before[p * vectors + i] = q[p];
            }
        }
        for (std::size_t p = 0; !last && p < Polarisations; ++p) {
            dispersion.factors = step.dispersion[stage];
            dispersion.run(work + p * vectors, step.size, 0);
        }
    }
    return hn::GetLane(hn::MaxOfLanes(tag, peak));
}

float step_fiber(const fiber_step<float>& step)
{
    return step.y == nullptr ? take_fiber_step<float, 1>(step)
                             : take_fiber_step<float, 2>(step);
}

double step_fiber_double(const fiber_step<double>& step)
{
    return step.y == nullptr ? take_fiber_step<double, 1>(step)
                             : take_fiber_step<double, 2>(step);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
