// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::nfdm {

//! The real numbers that describe one soliton.
enum class part : std::uint8_t { xi, eta, log_abs_b, arg_b };

//! Where each coordinate of a spectrum sits in a mean or a covariance.
class coordinates
{
public:
    //! The order of covariance.h: all xi, all eta, and with b all ln|b| and all arg b.
    constexpr coordinates(std::size_t roots, bool with_b)
        : d_roots(roots),
          d_with_b(with_b)
    {
    }

    //! The order of the likelihood kernel, where xi and eta of a root stand together.
    constexpr coordinates paired() const
    {
        coordinates other = *this;
        other.d_paired = true;
        return other;
    }

    constexpr std::size_t roots() const { return d_roots; }
    constexpr bool with_b() const { return d_with_b; }
    constexpr std::size_t size() const { return (d_with_b ? 4 : 2) * d_roots; }

    constexpr std::size_t index(part which, std::size_t root) const
    {
        const auto p = static_cast<std::size_t>(which);
        return d_paired && p < 2 ? 2 * root + p : p * d_roots + root;
    }
    constexpr part part_at(std::size_t i) const
    {
        return static_cast<part>(in_pair(i) ? i % 2 : i / d_roots);
    }
    constexpr std::size_t root_at(std::size_t i) const
    {
        return in_pair(i) ? i / 2 : i % d_roots;
    }

    //! Where coordinate i stands in another order.
    constexpr std::size_t in(const coordinates& other, std::size_t i) const
    {
        return other.index(part_at(i), root_at(i));
    }

private:
    constexpr bool in_pair(std::size_t i) const { return d_paired && i < 2 * d_roots; }

    std::size_t d_roots;
    bool d_with_b;
    bool d_paired = false;
};

} // namespace gr::nfdm
