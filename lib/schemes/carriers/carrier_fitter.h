// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/carriers/carrier_model.h"

namespace gr::nfdm {

//! The received points of a tile of pulses.
struct fitted_tile {
    std::vector<kernels::point_rows> points;
    kernels::row residual{}; //!< scaled to a noise variance
    kernels::row usable{};

    cfloat point(std::size_t n, std::size_t lane) const
    {
        return { points[n].re[lane], points[n].im[lane] };
    }
    bool is_usable(std::size_t lane) const
    {
        return usable[lane] != 0 && std::isfinite(residual[lane]);
    }
};

//! Measures the continuous spectra of a tile, and fits the carriers' points to them. It
//! owns the memory for that, and allocates none after its construction.
class carrier_fitter
{
public:
    explicit carrier_fitter(const carrier_model& expected);

    //! Returns about how many rows it holds.
    std::size_t rows() const { return d_scratch.size() + d_spectra.covariance.size(); }

    fitted_tile blank() const
    {
        return { std::vector<kernels::point_rows>(d_expected.points()) };
    }

    //! Measures up to kernels::tile_pulses pulses, which must stay in place for fit().
    void measure(const cfloat* x, std::size_t count);

    //! Fits the pulses that were measured last.
    //! \param factors are used only by weighting::refined
    void
    fit(kernels::weighting how, const kernels::refinement& factors, fitted_tile& out);

private:
    void multiply(const kernels::compressed_matrix& matrix,
                  const std::vector<kernels::row>& in,
                  std::vector<kernels::row>& out);

    const carrier_model& d_expected;
    const cfloat* d_pulses = nullptr;
    std::size_t d_count = 0;
    std::vector<kernels::row> d_scratch;
    std::vector<kernels::row> d_values;
    std::vector<kernels::row> d_unweighted; //!< the points of the unweighted fit
    std::vector<kernels::row> d_moves;      //!< what the refinement adds to them
    kernels::fitted_spectra d_spectra;
    kernels::row d_squares{};
    kernels::row d_usable{};
};

} // namespace gr::nfdm
