// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <algorithm>
#include <array>

namespace gr::nfdm {

/*!
 * A real number below 32 in size, with 58 bits for each limb after the binary point.
 *
 * Without exponents or rounding, it is many times faster than a general number of that
 * precision.
 */
template <std::size_t Limbs>
class fixed_point
{
public:
    static constexpr int limb_bits = 58;
    static constexpr int bits = limb_bits * static_cast<int>(Limbs);

    fixed_point() = default;
    fixed_point(double x)
    {
        double rest = std::abs(x);
        for (std::int64_t& limb : d_limbs) {
            rest *= radix;
            limb = static_cast<std::int64_t>(rest);
            rest -= static_cast<double>(limb);
        }
        *this = x < 0 ? -*this : *this;
    }
    //! Truncates a number with more limbs.
    template <std::size_t More>
    explicit fixed_point(const fixed_point<More>& x)
    {
        std::copy_n(x.d_limbs.begin(), Limbs, d_limbs.begin());
    }

    //! The result has an absolute error of 4e-18 or a rounding.
    explicit operator double() const { return static_cast<double>(d_limbs[0]) / radix; }

    //! Returns the least e for which the size is at most 2^e, or -bits.
    int exponent() const
    {
        for (std::size_t i = 0; i < Limbs; ++i) {
            const std::int64_t size = d_limbs[0] >= 0 ? d_limbs[i]
                                      : i > 0         ? mask - d_limbs[i]
                                                      : ~d_limbs[i];
            if (size != 0) {
                return 64 - __builtin_clzll(size) - limb_bits * static_cast<int>(i + 1);
            }
        }
        return -bits;
    }

    //! Returns this times 2^shift.
    fixed_point scaled(int shift) const
    {
        fixed_point x = shift > -bits ? *this : fixed_point();
        auto& limbs = x.d_limbs;
        const auto raised = [](std::int64_t limb, int by) {
            return static_cast<std::int64_t>(static_cast<std::uint64_t>(limb) << by);
        };
        for (int rest = shift; rest > 0; rest -= limb_bits) {
            const int by = std::min(rest, limb_bits);
            for (std::size_t i = 0; i < Limbs; ++i) {
                limbs[i] = (raised(limbs[i], by) & (i > 0 ? mask : -1)) |
                           (i + 1 < Limbs ? limbs[i + 1] >> (limb_bits - by) : 0);
            }
        }
        for (int rest = shift > -bits ? -shift : 0; rest > 0; rest -= limb_bits) {
            const int by = std::min(rest, limb_bits);
            for (std::size_t i = Limbs - 1; i > 0; --i) {
                limbs[i] = (raised(limbs[i - 1], limb_bits - by) & mask) | limbs[i] >> by;
            }
            limbs[0] >>= by;
        }
        return x;
    }

    //! Returns this, which must not be negative, divided by a whole number.
    fixed_point over(std::int64_t divisor) const
    {
        fixed_point result;
        wide rest = 0;
        for (std::size_t i = 0; i < Limbs; ++i, rest %= divisor) {
            rest = rest * (mask + 1) + d_limbs[i];
            result.d_limbs[i] = static_cast<std::int64_t>(rest / divisor);
        }
        return result;
    }

    //! Returns 1 / sqrt(x), for x above 0.04, by Newton's method.
    friend fixed_point inverse_root(const fixed_point& x)
    {
        fixed_point y = 1 / std::sqrt(static_cast<double>(x));
        for (int exact = 48; exact < bits; exact *= 2) {
            y += y * (1 - x * y * y) * 0.5;
        }
        return y;
    }

    //! Returns start + First a b + Second c d, where each sign is 1, -1 or 0.
    template <int First, int Second>
    static fixed_point sum(fixed_point start,
                           const fixed_point& a,
                           const fixed_point& b,
                           const fixed_point& c,
                           const fixed_point& d)
    {
        wide column = 0;
#pragma GCC unroll 6
        for (std::size_t done = 0; done < Limbs; ++done, column >>= limb_bits) {
            const std::size_t k = Limbs - 1 - done;
#pragma GCC unroll 6
            for (std::size_t i = 0; i <= k; ++i) {
                column += First * (wide{ a.d_limbs[i] } * b.d_limbs[k - i]) +
                          Second * (wide{ c.d_limbs[i] } * d.d_limbs[k - i]);
            }
            if (k + 1 < Limbs) {
                column += start.d_limbs[k + 1];
                start.d_limbs[k + 1] = static_cast<std::int64_t>(column & mask);
            }
        }
        start.d_limbs[0] += static_cast<std::int64_t>(column);
        return start;
    }

    fixed_point& operator+=(const fixed_point& x) { return add<1>(x); }
    fixed_point& operator-=(const fixed_point& x) { return add<-1>(x); }
    fixed_point& operator*=(const fixed_point& x) { return *this = *this * x; }
    fixed_point operator-() const { return fixed_point() -= *this; }
    friend fixed_point operator+(fixed_point a, const fixed_point& b) { return a += b; }
    friend fixed_point operator-(fixed_point a, const fixed_point& b) { return a -= b; }
    friend fixed_point operator*(const fixed_point& a, const fixed_point& b)
    {
        return sum<1, 0>({}, a, b, a, b);
    }

private:
    template <std::size_t>
    friend class fixed_point;
    using wide = __int128;
    static constexpr std::int64_t mask = (std::int64_t{ 1 } << limb_bits) - 1;
    static constexpr double radix = mask + 1;

    template <int Sign>
    fixed_point& add(const fixed_point& x)
    {
        std::int64_t carry = 0;
        for (std::size_t i = Limbs; i-- > 1; carry >>= limb_bits) {
            carry += d_limbs[i] + Sign * x.d_limbs[i];
            d_limbs[i] = carry & mask;
        }
        d_limbs[0] += Sign * x.d_limbs[0] + carry;
        return *this;
    }

    //! The first limb has the sign, and the others are never negative.
    std::array<std::int64_t, Limbs> d_limbs{};
};

template <std::size_t Limbs>
using fixed_complex = std::complex<fixed_point<Limbs>>;

//! Returns c + a b.
template <std::size_t Limbs>
inline fixed_complex<Limbs> product(const fixed_complex<Limbs>& a,
                                    const fixed_complex<Limbs>& b,
                                    const fixed_complex<Limbs>& c = {})
{
    using real = fixed_point<Limbs>;
    return { real::template sum<1, -1>(c.real(), a.real(), b.real(), a.imag(), b.imag()),
             real::template sum<1, 1>(c.imag(), a.real(), b.imag(), a.imag(), b.real()) };
}

template <std::size_t Limbs>
fixed_point<Limbs> squared_size(const fixed_complex<Limbs>& z)
{
    return fixed_point<Limbs>::template sum<1, 1>(
        {}, z.real(), z.real(), z.imag(), z.imag());
}

template <std::size_t Limbs>
int exponent_of(const fixed_complex<Limbs>& z)
{
    return std::max(z.real().exponent(), z.imag().exponent());
}

template <std::size_t Limbs>
fixed_complex<Limbs> scaled(const fixed_complex<Limbs>& z, int shift)
{
    return { z.real().scaled(shift), z.imag().scaled(shift) };
}

template <std::size_t Limbs>
cdouble rounded(const fixed_complex<Limbs>& z)
{
    return { static_cast<double>(z.real()), static_cast<double>(z.imag()) };
}

//! Returns z times 2^shift exactly.
template <std::size_t Limbs>
fixed_complex<Limbs> to_fixed(cdouble z, int shift = 0)
{
    return { std::ldexp(z.real(), shift), std::ldexp(z.imag(), shift) };
}

//! Returns a / b, which must be below 8 in size.
template <std::size_t Limbs>
fixed_complex<Limbs> quotient(const fixed_complex<Limbs>& a,
                              const fixed_complex<Limbs>& b)
{
    const int shift = -exponent_of(b);
    const fixed_complex<Limbs> unit = scaled(b, shift);
    const fixed_point<Limbs> root = inverse_root(squared_size(unit));
    return product(scaled(a, shift), std::conj(unit) * (root * root));
}

//! Returns 1 / n! for as many n as the series of exp(z) needs, for |z| up to
//! 2^-smallness.
template <std::size_t Limbs>
std::vector<fixed_point<Limbs>> exponential_series(int smallness)
{
    std::vector<fixed_point<Limbs>> terms{ 1.0 };
    for (int n = 1;
         terms.back().exponent() - smallness * (n - 1) > -fixed_point<Limbs>::bits;
         ++n) {
        terms.push_back(terms.back().over(n));
    }
    return terms;
}

} // namespace gr::nfdm
