// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Loads the samples from index i on. Loads that straddle cache lines limit the filter's
//! speed, so an odd i is served from the loads for its neighbours.
HWY_INLINE vfloat samples_from(const float* parts, std::size_t i)
{
#if HWY_TARGET != HWY_SCALAR
    if (lanes == 16 && i % 2 == 1) {
        return hn::CombineShiftRightBytes<8>(
            floats(), load(parts + 2 * i + 2), load(parts + 2 * i - 2));
    }
#endif
    return load(parts + 2 * i);
}

void filter(const cfloat* in, const float* taps, cfloat* out, std::size_t count)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    // Taps that are one vector apart read the same samples, so they are applied
    // consecutively and share their loads.
    constexpr std::size_t apart = std::max<std::size_t>(lanes / 2, 1);
    constexpr std::size_t vectors = std::min<std::size_t>(4, 32 / lanes);
    for (std::size_t n = 0; n < 2 * count; n += vectors * lanes) {
        vfloat sums[2][vectors];
        std::fill_n(sums[0], vectors, splat(0));
        std::fill_n(sums[1], vectors, splat(0));
#pragma GCC unroll 16
        for (std::size_t pass = 0; pass < filter_taps; ++pass) {
            const std::size_t i = pass * apart % filter_taps + pass * apart / filter_taps;
#pragma GCC unroll 4
            for (std::size_t v = 0; v < vectors; ++v) {
                sums[pass % 2][v] = hn::MulAdd(samples_from(from + n + v * lanes, i),
                                               splat(taps[i]),
                                               sums[pass % 2][v]);
            }
        }
#pragma GCC unroll 4
        for (std::size_t v = 0; v < vectors; ++v) {
            store(sums[0][v] + sums[1][v], to + n + v * lanes);
        }
    }
}

//! Converts two vectors of interleaved samples into real and imaginary parts, or back.
//! The lanes alternate between the two vectors, which avoids shuffles across a whole
//! vector.
HWY_INLINE vcomplex transposed(vfloat first, vfloat second)
{
    if constexpr (lanes == 1) {
        return { first, second };
    } else {
        return { hn::OddEven(hn::Reverse2(floats(), second), first),
                 hn::OddEven(second, hn::Reverse2(floats(), first)) };
    }
}

void multiply(const cfloat* in, cfloat* out, std::size_t count, cfloat factor)
{
    // A constant factor needs no separate real and imaginary parts.
    const vfloat across = hn::OddEven(splat(factor.imag()), splat(-factor.imag()));
    for (; lanes > 1 && count >= lanes;
         count -= lanes / 2, in += lanes / 2, out += lanes / 2) {
        const vfloat x = load(reinterpret_cast<const float*>(in));
        store(hn::MulAdd(hn::Reverse2(floats(), x), across, x * splat(factor.real())),
              reinterpret_cast<float*>(out));
    }
    std::transform(
        in, in + count, out, [factor](cfloat x) { return product(x, factor); });
}

void shift_frequency(const cfloat* in,
                     cfloat* out,
                     std::size_t count,
                     float size,
                     float start,
                     float cycles,
                     offset undone)
{
    const vfloat half = hn::Iota(floats(), 0) * splat(0.5F);
    const vfloat index = hn::OddEven(half + splat(0.5F * (lanes - 1)), half);
    const vcomplex next = phasor(splat(cycles * lanes));
    const vcomplex stride = next * next;
    const vcomplex first =
        phasor(hn::MulAdd(index, splat(cycles), splat(start))) * splat(size);
    // Two phasors alternate, since a single one would wait for its own update.
    vcomplex carriers[2] = { first, first * next };
    const vfloat sign = splat(undone.mirrored ? -1 : 1);
    const vcomplex dc = splat(undone.dc);
    const auto step = [&](const cfloat* from, cfloat* to) HWY_ATTR {
        for (std::size_t i = 0; i < 2; ++i) {
            const auto* parts = reinterpret_cast<const float*>(from + i * lanes);
            const vcomplex x = transposed(load(parts), load(parts + lanes));
            const vcomplex y =
                vcomplex{ x.re - dc.re, hn::MulSub(x.im, sign, dc.im) } * carriers[i];
            const vcomplex samples = transposed(y.re, y.im);
            store(samples.re, reinterpret_cast<float*>(to + i * lanes));
            store(samples.im, reinterpret_cast<float*>(to + i * lanes) + lanes);
            carriers[i] = carriers[i] * stride;
        }
    };
    std::size_t n = 0;
    for (; n + 2 * lanes <= count; n += 2 * lanes) {
        step(in + n, out + n);
    }
    if (n < count) {
        cfloat padded[2 * lanes] = {};
        std::copy(in + n, in + count, padded);
        step(padded, padded);
        std::copy_n(padded, count - n, out + n);
    }
}

HWY_INLINE vfloat side_by_side(float re, float im)
{
    return hn::OddEven(splat(im), splat(re));
}

void unmix(cfloat* x, std::size_t count, bool mirrored, cfloat dc, cfloat image)
{
    // Most radios need no image correction, and this path needs no shuffles.
    if (lanes > 1 && image == cfloat()) {
        const vfloat sign = side_by_side(1, mirrored ? -1 : 1);
        const vfloat offset = side_by_side(dc.real(), dc.imag());
        for (; count >= lanes; count -= lanes, x += lanes) {
            auto* parts = reinterpret_cast<float*>(x);
            store(hn::MulSub(load(parts), sign, offset), parts);
            store(hn::MulSub(load(parts + lanes), sign, offset), parts + lanes);
        }
    }
    map_samples(x, x, count, [&](vcomplex raw, std::size_t /*index*/) HWY_ATTR {
        const vcomplex y = (mirrored ? conj(raw) : raw) - splat(dc);
        return conj_mul_sub(y, splat(image), y);
    });
}

void mix(const std::array<std::array<cdouble, 2>, 2>& by,
         cfloat* x,
         cfloat* y,
         std::size_t count)
{
    const vcomplex m[2][2] = { { splat(cfloat(by[0][0])), splat(cfloat(by[0][1])) },
                               { splat(cfloat(by[1][0])), splat(cfloat(by[1][1])) } };
    map_pairs(x, y, count, [&](vcomplex& first, vcomplex& second) HWY_ATTR {
        const vcomplex mixed = mul_add(m[0][0], first, m[0][1] * second);
        second = mul_add(m[1][0], first, m[1][1] * second);
        first = mixed;
    });
}

HWY_INLINE float total(vfloat v) { return hn::GetLane(hn::SumOfLanes(floats(), v)); }

cfloat weighted_sum(const cfloat* in, const float* taps, std::size_t count)
{
    vcomplex sum = splat(cfloat());
    for (std::size_t n = 0; n < count; n += lanes) {
        sum = mul_add(load(in + n), load(taps + n), sum);
    }
    return { total(sum.re), total(sum.im) };
}

//! Accumulates a* b on interleaved samples.
struct product_sum {
    HWY_INLINE product_sum() : straight(splat(0)), crossed(splat(0)) {}
    HWY_INLINE void add(vfloat a, vfloat b)
    {
        straight = hn::MulAdd(a, b, straight);
        crossed = hn::MulAdd(a, hn::Reverse2(floats(), b), crossed);
    }
    HWY_INLINE cdouble result() const
    {
        return { total(straight), total(crossed * side_by_side(1, -1)) };
    }

    vfloat straight, crossed;
};

cfloat overlap(const cfloat* a, const cfloat* b, std::size_t count)
{
    // Real and imaginary parts stay interleaved, since separating them would take longer
    // than the sums.
    product_sum sums[4];
    std::size_t n = 0;
    for (; lanes > 1 && n + 2 * lanes <= count; n += 2 * lanes) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i) {
            sums[i].add(load(reinterpret_cast<const float*>(a + n) + i * lanes),
                        load(reinterpret_cast<const float*>(b + n) + i * lanes));
        }
    }
    for (; lanes > 1 && n + lanes / 2 <= count; n += lanes / 2) {
        sums[0].add(load(reinterpret_cast<const float*>(a + n)),
                    load(reinterpret_cast<const float*>(b + n)));
    }
    sums[0].straight =
        (sums[0].straight + sums[1].straight) + (sums[2].straight + sums[3].straight);
    sums[0].crossed =
        (sums[0].crossed + sums[1].crossed) + (sums[2].crossed + sums[3].crossed);
    cfloat result(sums[0].result());
    for (; n < count; ++n) {
        result += std::conj(a[n]) * b[n];
    }
    return result;
}

void add_correlations(const cfloat* a,
                      const cfloat* b,
                      std::size_t count,
                      std::size_t lag,
                      std::array<cdouble, 6>& sums)
{
    const auto at = [](const cfloat* from)
                        HWY_ATTR { return load(reinterpret_cast<const float*>(from)); };
    vfloat energies[2] = { splat(0), splat(0) };
    product_sum products[4];
    std::size_t n = 0;
    for (; lanes > 1 && n + lag + lanes / 2 <= count; n += lanes / 2) {
        const vfloat x = at(a + n);
        const vfloat y = at(b + n);
        energies[0] = hn::MulAdd(x, x, energies[0]);
        energies[1] = hn::MulAdd(y, y, energies[1]);
        products[0].add(x, y);
        products[1].add(x, at(a + n + lag));
        products[2].add(x, at(b + n + lag));
        products[3].add(y, at(a + n + lag));
    }
    std::array<cfloat, 6> rest{};
    for (; n < count; ++n) {
        rest[0] += std::norm(a[n]);
        rest[1] += std::norm(b[n]);
        rest[2] += product(std::conj(a[n]), b[n]);
        if (n + lag < count) {
            rest[3] += product(std::conj(a[n]), a[n + lag]);
            rest[4] += product(std::conj(a[n]), b[n + lag]);
            rest[5] += product(std::conj(b[n]), a[n + lag]);
        }
    }
#pragma GCC unroll 6
    for (std::size_t i = 0; i < sums.size(); ++i) {
        sums[i] += cdouble(rest[i]) +
                   (i < 2 ? total(energies[i % 2]) : products[(i + 2) % 4].result());
    }
}

void copy_usable(const cfloat* in, cfloat* out, std::size_t count)
{
    constexpr float least = 1e-15F;
    constexpr float most = 1e12F;
    std::size_t n = 0;
    for (; lanes > 1 && n + lanes / 2 <= count; n += lanes / 2) {
        const vfloat x = load(reinterpret_cast<const float*>(in + n));
        const vfloat size = hn::Abs(x) + hn::Reverse2(floats(), hn::Abs(x));
        store(hn::IfThenElseZero(hn::And(splat(least) < size, size < splat(most)), x),
              reinterpret_cast<float*>(out + n));
    }
    for (; n < count; ++n) {
        const float size = std::abs(in[n].real()) + std::abs(in[n].imag());
        out[n] = least < size && size < most ? in[n] : cfloat();
    }
}

void group_moments(const cfloat* in, std::size_t groups, float* energy, cfloat* mean)
{
    constexpr std::size_t size = 16;
    for (std::size_t g = 0; g < groups; ++g, in += size) {
        vcomplex sum = splat(cfloat());
        for (std::size_t n = 0; n < size; n += lanes) {
            sum = sum + load(in + n);
        }
        mean[g] = cfloat(total(sum.re), total(sum.im)) / static_cast<float>(size);
        vfloat spread = splat(0);
        for (std::size_t n = 0; n < size; n += lanes) {
            spread = spread + norm(load(in + n) - splat(mean[g]));
        }
        energy[g] = total(spread);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
