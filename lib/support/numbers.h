// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cstdint>
#include <limits>
#include <numeric>

/*!
 * \file
 * These are the constants, small numerical helpers and random-number seeding that the
 * whole library shares.
 */

namespace gr::nfdm {

constexpr double pi = 3.14159265358979323846;
constexpr cdouble j{ 0.0, 1.0 };
//! The value of an array's entry for which there is no result.
constexpr cdouble absent{ std::numeric_limits<double>::quiet_NaN(),
                          std::numeric_limits<double>::quiet_NaN() };

//! Returns a b without the check for infinities that slows std::complex's product in
//! tight loops.
template <class Real>
constexpr std::complex<Real> product(const std::complex<Real>& a,
                                     const std::complex<Real>& b)
{
    return { a.real() * b.real() - a.imag() * b.imag(),
             a.real() * b.imag() + a.imag() * b.real() };
}
constexpr cdouble product(double a, cdouble b) { return { a * b.real(), a * b.imag() }; }

//! Wraps the imaginary part of a complex logarithm into +-pi.
inline cdouble principal(cdouble logarithm)
{
    // std::remainder() takes as long as a fifth of a short pulse's synthesis.
    const double phase = logarithm.imag();
    return { logarithm.real(), phase - 2 * pi * std::rint(phase / (2 * pi)) };
}

constexpr bool is_power_of_two(std::uint64_t n) { return n != 0 && (n & (n - 1)) == 0; }

//! Returns the least e with 2^e >= n.
constexpr std::size_t ceil_log2(std::uint64_t n)
{
    std::size_t e = 0;
    while ((std::uint64_t{ 1 } << e) < n) {
        ++e;
    }
    return e;
}

constexpr std::size_t ceil_div(std::size_t n, std::size_t d) { return (n + d - 1) / d; }

/*!
 * Returns the interleaver's step: code bit i goes to position i times the step, modulo
 * the number of bits in the burst. A step near the golden section spreads any run of code
 * bits evenly. So the bits of one pulse, which tend to fail together, lie far apart in
 * the code.
 */
inline std::size_t interleaver_step(std::size_t burst_bits)
{
    std::size_t step = burst_bits * 618034 / 1000000;
    while (std::gcd(step, burst_bits) != 1) {
        ++step;
    }
    return step;
}

constexpr std::uint32_t gray_code(std::uint32_t n) { return n ^ (n >> 1U); }

constexpr std::uint32_t gray_decode(std::uint32_t code)
{
    std::uint32_t n = 0;
    for (; code != 0; code >>= 1U) {
        n ^= code;
    }
    return n;
}

//! Returns word `index` of the SplitMix64 sequence (Steele, Lea and Flood, 2014) that
//! starts from `seed`.
constexpr std::uint64_t random_word(std::uint64_t seed, std::uint64_t index)
{
    std::uint64_t z = seed + (index + 1) * 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
}

//! The consumers of random numbers. Each derives its own key from the seed, so that one
//! seed gives them independent streams.
enum class random_stream : std::uint8_t {
    bits,
    receiver_noise,
    amplifier_noise,
    phases,
    set_up,
    birefringence,
    transmit_laser,
    local_oscillator,
    neighbours
};

constexpr std::uint64_t random_key(std::uint64_t seed, random_stream stream)
{
    return random_word(random_word(seed, 0), static_cast<std::uint64_t>(stream));
}

} // namespace gr::nfdm
