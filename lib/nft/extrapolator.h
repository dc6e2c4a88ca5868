// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/newton.h"
#include "support/fft.h"

namespace gr::nfdm {

/*!
 * A pulse on its own grid and, interpolated, on one twice as fine. The scatterer's error
 * has even powers of dt alone, so Richardson's rule lifts the pair to sixth order.
 */
class extrapolator
{
public:
    struct root {
        cdouble coarse;
        cdouble fine;

        cdouble eigenvalue() const { return extrapolate(coarse, fine); }
        //! That of the finer grid. Where the pulse is smooth, eigenvalue() is better
        //! still.
        double error() const { return std::abs(eigenvalue() - fine); }
    };

    extrapolator(const grid& g, const cvector& q, std::size_t polarisations);

    const scatterer& coarse() const { return d_coarse; }

    //! The range of xi outside of which the pulse has too little energy for a soliton.
    std::pair<double, double> band(double energy_outside) const;

    /*!
     * The range of xi where the linear spectrum passes a size, if it does. A stretch of
     * the pulse binds an eigenvalue once its own spectrum reaches pi / 2 there. The rest
     * may cancel that at single xi, but by Parseval's theorem not at all of their
     * neighbours.
     */
    std::optional<std::pair<double, double>> band_above(double size) const;

    //! Follows roots of the coarse problem to the fine one.
    std::vector<std::optional<root>> refine(const roots& coarse) const;

    amplitude b(const root& at) const;
    //! ln a' at each of them
    cvector log_slopes(const std::vector<root>& all) const;

    std::pair<cvector, cvector> a_and_b(const std::vector<double>& xi) const;

private:
    static cdouble extrapolate(cdouble coarse, cdouble fine)
    {
        return fine + (fine - coarse) / 15.0;
    }

    double d_dt;
    scatterer d_coarse;
    std::vector<fft<double>::buffer> d_bins; //!< of each polarisation
    scatterer d_fine;
};

} // namespace gr::nfdm
