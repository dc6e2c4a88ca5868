// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/block_chain.h"

#include <volk/volk_alloc.hh>

#include <optional>

namespace gr::nfdm {

/*!
 * Tabulates the transfer matrices of blocks of 32, 64, 128, ... samples along a part of
 * the real axis, in O(n log n) time, and interpolates them to any mu = lambda dt near it.
 *
 * A block of L samples has a time response of length L, so its matrix is a band-limited
 * function of mu. It is sampled at twice its Nyquist rate, and interpolated by the
 * barycentric formula of Selva (2009). That formula is analytic, and so also holds off
 * the axis while Im mu L is small. A point thus costs one matrix product for each decay
 * length of its solutions, instead of one for each sample.
 */
class transfer_tree
{
public:
    //! Returns the work of building a tree and using it at this many points, in steps of
    //! the plain recursion.
    static double cost(std::size_t samples, double mu_range, double points);

    //! \param off_axis whether to keep the short blocks, which only complex mu need
    transfer_tree(const kernels::scatter_steps& steps,
                  double low,
                  double high,
                  bool off_axis);

    //! Returns nothing if mu lies beyond the tables, or so far from the axis that the
    //! plain recursion is quicker.
    std::optional<block_chain> at(cdouble mu, bool with_slopes) const;

private:
    struct level {
        std::size_t length; //!< of a block
        //! The tables hold mu = n pi / (2 length), for this many n from `first` on.
        std::ptrdiff_t first;
        std::size_t points;
        volk::vector<cdouble> matrices{}; //!< block by block
    };

    void integrate(const kernels::scatter_steps& steps, level& leaves);
    void join(const level& halves, level& whole) const;

    std::size_t d_rows;
    std::size_t d_samples;
    double d_low, d_high;
    double d_log_growth = 0; //!< what was divided out of all blocks together
    std::vector<level> d_levels;
};

} // namespace gr::nfdm
