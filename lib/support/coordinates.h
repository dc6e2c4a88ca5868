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
    //! \param b_too so do its ln|b| and arg b
    constexpr coordinates paired(bool b_too = false) const
    {
        coordinates other = *this;
        other.d_paired = b_too ? 4 : 2;
        return other;
    }

    constexpr std::size_t roots() const { return d_roots; }
    constexpr bool with_b() const { return d_with_b; }
    constexpr std::size_t size() const { return (d_with_b ? 4 : 2) * d_roots; }

    constexpr std::size_t index(part which, std::size_t root) const
    {
        const auto p = static_cast<std::size_t>(which);
        return p < d_paired ? (p - p % 2) * d_roots + 2 * root + p % 2
                            : p * d_roots + root;
    }
    constexpr part part_at(std::size_t i) const
    {
        return static_cast<part>(in_pair(i) ? i / (2 * d_roots) * 2 + i % 2
                                            : i / d_roots);
    }
    constexpr std::size_t root_at(std::size_t i) const
    {
        return in_pair(i) ? i / 2 % d_roots : i % d_roots;
    }

    //! Where coordinate i stands in another order.
    constexpr std::size_t in(const coordinates& other, std::size_t i) const
    {
        return other.index(part_at(i), root_at(i));
    }

private:
    constexpr bool in_pair(std::size_t i) const { return i < d_paired * d_roots; }

    std::size_t d_roots;
    bool d_with_b;
    std::size_t d_paired = 0; //!< the count of parts that stand in pairs
};

} // namespace gr::nfdm
