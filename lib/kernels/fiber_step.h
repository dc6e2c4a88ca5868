// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include <gnuradio/nfdm/types.h>

#include <array>

namespace gr::nfdm::kernels {

//! Complex values as two arrays.
template <class Real>
struct split_values {
    const Real* re;
    const Real* im;
};

/*!
 * One step of a splitting method on a periodic block: seven Kerr steps, with six steps of
 * dispersion between them.
 *
 * The kernel has FFTs of its own, because dispersion does not need the bins in order. It
 * also keeps real and imaginary parts in separate vectors throughout the step. That is
 * about a third quicker than FFTW with the same products.
 *
 * The FFTs compute only the change that dispersion makes to the field. Their systematic
 * rounding errors, which add up as the square of the length, shrink with that change.
 */
template <class Real>
struct fiber_step {
    std::size_t size;         //!< a power of two, and at least 256
    std::complex<Real>* x;    //!< the field
    std::complex<Real>* y;    //!< its second polarisation, or null
    std::array<Real, 7> kerr; //!< the phase in radians at unit power
    //! The factor of each bin less 1, divided by `size`. Each half of the bins is in
    //! bit-reversed order.
    std::array<split_values<Real>, 6> dispersion;
    //! With w = exp(-2 pi j / n), element n / 2 + k of `twiddles` is w^k, and element
    //! n / 4 + k of `cubed` is w^3k, for each power of two n up to `size`.
    split_values<Real> twiddles, cubed;
    //! Room for 4 `size` values for each polarisation, aligned for any vector.
    Real* scratch;
};

//! These take the step, and return the peak power at its end.
extern kernel<float(const fiber_step<float>& step)> step_fiber;
extern kernel<double(const fiber_step<double>& step)> step_fiber_double;

} // namespace gr::nfdm::kernels
