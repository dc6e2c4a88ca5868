// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/fft.h"

#include <array>
#include <vector>

namespace gr::nfdm {

/*!
 * Peels n layers off the series A and B (see layer_peeler), in a time of n log^2 n.
 *
 * With w moving a series on by one term, the first h layers are together the matrix
 * [P, Q; -Q~, P~]. P and Q are polynomials in w of h terms, and X~ = w^h X*(1/w). These
 * layers depend on the first h terms alone. So each half is peeled by itself, and FFTs
 * carry the first one's matrix to the second one's terms.
 */
template <class Real>
class kick_finder
{
public:
    using value = std::complex<Real>;

    explicit kick_finder(std::size_t layers);

    /*!
     * It allocates nothing.
     * \param a, b a term for each layer; they are used up
     * \param kicks receives them in the order of the samples, so the first layer's last
     */
    void run(value* a, value* b, value* kicks) { peel(a, b, d_layers, kicks, nullptr); }

private:
    using buffer = typename fft<Real>::buffer;
    using pair = std::array<buffer, 2>;

    //! Room to split up to `size` layers, a power of two.
    struct level {
        explicit level(std::size_t size);

        fft<Real> transform;
        pair terms;  //!< the bins of A and B
        pair matrix; //!< P and Q of a half, padded
        pair first;  //!< those of the first half on the unit circle
        pair scratch;
    };

    //! \param matrix if not null, receives P and Q; `count` is then a power of two
    void peel(value* a, value* b, std::size_t count, value* kicks, pair* matrix);
    void peel_in_turn(const value* a, const value* b, std::size_t count, value* kicks);

    std::size_t d_layers;
    std::vector<level> d_levels;
    volk::vector<Real> d_parts; //!< aligned, so that no store straddles two cache lines
};

} // namespace gr::nfdm
