// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fixed_point.h"

namespace gr::nfdm {

//! A complex number of high precision, whose fixed-point parts share one binary exponent.
//! Only sums are normalised, so a product may have up to three factors before it is
//! added.
template <std::size_t Limbs>
struct wide_complex {
    //! Exponents are kept within this limit, and zero has the lowest.
    static constexpr int furthest = 1 << 24;

    wide_complex() = default;
    wide_complex(cdouble z)
        : exponent(z == 0.0
                       ? -furthest
                       : std::ilogb(std::max(std::abs(z.real()), std::abs(z.imag()))) +
                             1),
          mantissa(to_fixed<Limbs>(z, -exponent))
    {
    }
    wide_complex(int power, const fixed_complex<Limbs>& value)
        : exponent(power),
          mantissa(value)
    {
    }

    //! Brings the mantissa's larger part to between a half and one, unless it is within
    //! `slack` bits of that.
    wide_complex& normalise(int slack = 0)
    {
        if (const int size = exponent_of(mantissa); size > 0 || size < -slack) {
            mantissa = scaled(mantissa, -size);
            exponent = size > -fixed_point<Limbs>::bits ? exponent + size : -furthest;
        }
        exponent = std::clamp(exponent, -furthest, furthest);
        return *this;
    }

    wide_complex& operator+=(const wide_complex& z) { return add(z, std::plus()); }
    wide_complex& operator-=(const wide_complex& z) { return add(z, std::minus()); }
    friend wide_complex conj(const wide_complex& z)
    {
        return { z.exponent, std::conj(z.mantissa) };
    }
    friend wide_complex product(const wide_complex& a, const wide_complex& b)
    {
        return { a.exponent + b.exponent, product(a.mantissa, b.mantissa) };
    }
    friend cdouble rounded(wide_complex z)
    {
        z.normalise();
        return rounded(z.mantissa) * std::ldexp(1.0, z.exponent);
    }

    //! Returns 1 / sqrt(z) of a positive z.
    friend wide_complex inverse_root(wide_complex z)
    {
        const int odd = z.normalise().exponent & 1;
        return wide_complex((odd - z.exponent) / 2,
                            z.exponent > -furthest
                                ? inverse_root(z.mantissa.real().scaled(odd))
                                : 0)
            .normalise();
    }

    int exponent = -furthest;
    fixed_complex<Limbs> mantissa;

private:
    template <class Operation>
    wide_complex& add(const wide_complex& z, Operation operation)
    {
        constexpr int slack = 3;
        mantissa = z.exponent > exponent
                       ? operation(scaled(mantissa, exponent - z.exponent), z.mantissa)
                       : operation(mantissa, scaled(z.mantissa, z.exponent - exponent));
        exponent = std::max(exponent, z.exponent);
        return normalise(slack);
    }
};

} // namespace gr::nfdm
