// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/newton.h"
#include "support/fft.h"

namespace gr::nfdm {

//! Returns the grid whose samples lie at the centres of both halves of each sampling
//! interval.
grid split_cells(const grid& g);
//! Returns the pulse on that grid, by trigonometric interpolation.
cvector split_cells(const cvector& q, std::size_t polarisations);

//! Solves a pulse's scattering problem on its own grid and, after interpolation, on one
//! twice as fine. The scatterer's error has only even powers of dt, so Richardson
//! extrapolation of the two results is of sixth order.
class extrapolator
{
public:
    struct root {
        cdouble coarse;
        cdouble fine;

        cdouble eigenvalue() const { return extrapolate(coarse, fine); }
        //! Estimates the error on the finer grid. For a smooth pulse, eigenvalue() is
        //! more accurate still.
        double error() const { return std::abs(eigenvalue() - fine); }
    };

    extrapolator(const grid& g,
                 const cvector& q,
                 std::size_t polarisations,
                 bool focusing = true);

    //! Announces many points to both grids; see scatterer::expect().
    void expect(double low, double high, double points, bool off_axis)
    {
        d_coarse.expect(low, high, points, off_axis);
        d_fine.expect(low, high, points, off_axis);
    }

    const scatterer& coarse() const { return d_coarse; }
    scatterer& coarse() { return d_coarse; }
    scatterer& fine() { return d_fine; }

    //! Returns a range of xi such that the linear spectrum has at most `energy_outside`
    //! beyond each end.
    std::pair<double, double> band(double energy_outside) const;

    /*!
     * Returns the range of xi where the magnitude of the linear spectrum exceeds `size`,
     * if it does anywhere.
     *
     * A segment of the pulse gives rise to an eigenvalue once its own spectrum reaches
     * pi / 2 at that xi. The rest of the pulse may cancel this at isolated xi but, by
     * Parseval's theorem, not at all of their neighbours.
     */
    std::optional<std::pair<double, double>> band_above(double size) const;

    //! Refines roots found on the coarse grid by Newton's method on the fine grid.
    std::vector<std::optional<root>> refine(const roots& coarse) const;

    std::vector<amplitude> b(const std::vector<root>& all) const;
    //! Returns ln a' at each root.
    cvector log_slopes(const std::vector<root>& all) const;

    std::pair<cvector, cvector> a_and_b(const std::vector<double>& xi) const;

private:
    static cdouble extrapolate(cdouble coarse, cdouble fine)
    {
        return fine + (fine - coarse) / 15.0;
    }

    double d_dt;
    scatterer d_coarse;
    std::vector<fft<double>::buffer> d_bins; //!< the FFT of each polarisation
    scatterer d_fine;
};

} // namespace gr::nfdm
