// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

namespace gr::nfdm {

/*!
 * A robust running mean of one noise level for each pulse.
 *
 * Those levels come from the scatter of the eigenvalues, which feel only the noise within
 * the pulse's band. So a receive filter leaves the estimate alone, where it would fool
 * any measure of the samples' power.
 */
class noise_estimator
{
public:
    static constexpr std::size_t batch = 64;

    //! \param freedom each level is chi-squared with at least these degrees of freedom
    explicit noise_estimator(std::size_t freedom);

    //! Returns whether the estimate changed, which it does at fixed counts of calls.
    bool observe(double level);

    bool started() const { return d_batches > 0 || d_count > 0; }
    double estimate() const { return d_estimate; }
    void restart() { d_batches = d_count = 0; }

private:
    //! The mean of the batch, without what its median marks as outliers.
    double inlier_mean();

    double d_gate;
    std::array<double, batch> d_batch{};
    std::size_t d_count = 0;
    std::size_t d_batches = 0; //!< averaged since the level last jumped
    double d_estimate = 0;
    bool d_straddled = false;
};

} // namespace gr::nfdm
