// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/spectrum_kind.h"
#include "nft/fast_peeler.h"

#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <array>

namespace gr::nfdm {

/*!
 * Computes the inverse NFT by layer peeling. It finds the pulse without eigenvalues whose
 * continuous spectrum u is given, for one or two polarisations.
 *
 * The input is the response U(t) = 1/pi Int u exp(2j xi t) dxi, which for a weak pulse is
 * -q*. With the split steps of scattering_step-inl.h, less their fourth-order correction,
 * a and b are polynomials A and B in exp(2j xi dt). The first term of B / A gives the
 * last sample's coupling coefficient. Undoing that step exposes the sample before, and so
 * on. Hence q(t) depends only on the response of b / a from t onwards, and truncating
 * that response on the left is harmless. If b is given, A is the minimum-phase polynomial
 * with |A|^2 = 1 - |B|^2, which is found from the cepstrum.
 *
 * The exponential map spreads the response of b beyond that of u. It is applied on the
 * cepstrum's long window, and the pulse is cut to the grid only afterwards.
 *
 * The error has only even powers of dt, so extrapolate() combines two grids to give
 * fourth order.
 */
template <class Real>
class layer_peeler
{
public:
    using value = std::complex<Real>;

    /*!
     * \param padding the least length of the cepstrum, in windows. The cepstrum
     * decays slowly where |b| is near 1.
     * \param focusing may be false only in double precision; then |A|^2 = 1 + |B|^2
     */
    layer_peeler(const grid& g,
                 spectrum_kind kind,
                 std::size_t polarisations,
                 double padding,
                 bool focusing = true);

    /*!
     * Computes the samples q, with their polarisations interleaved. It allocates no
     * memory.
     * \param responses U of each polarisation at the sample times, `stride` apart in
     * memory
     */
    void run(const std::array<const value*, 2>& responses, std::size_t stride, value* q);

private:
    using buffer = typename fft<Real>::buffer;

    void factorise();

    std::size_t d_samples;
    std::size_t d_polarisations;
    std::size_t d_layers; //!< the samples, and those after the window that are peeled too
    Real d_dt;
    spectrum_kind d_kind;
    bool d_focusing;
    buffer d_series;
    buffer d_circle;
    std::vector<buffer> d_spectra; //!< u or b of each polarisation, on the unit circle
    fft<Real> d_transform;
    std::vector<value> d_terms; //!< those of A, and then those of B in each polarisation
    std::vector<value> d_couplings;
    fast_peeler<Real> d_finder;
};

//! Returns the grid with an extra sample midway between each two.
inline grid halved(const grid& g)
{
    return { static_cast<std::int64_t>(2 * g.samples() - 1), g.t_min(), g.t_max() };
}

//! Applies Richardson extrapolation to `coarse` in place, given the same pulse on the
//! halved grid.
template <class Real>
void extrapolate(std::complex<Real>* coarse,
                 const std::complex<Real>* fine,
                 std::size_t samples,
                 std::size_t polarisations)
{
    for (std::size_t p = 0; p < polarisations; ++p) {
        for (std::size_t m = 0; m < samples; ++m) {
            const std::complex<Real> better = fine[2 * m * polarisations + p];
            std::complex<Real>& own = coarse[m * polarisations + p];
            own = better + (better - own) / Real(3);
        }
    }
}

//! Computes the response U(t) on a grid from the spectrum at `count` equally spaced xi,
//! by the trapezoidal rule.
class response_transform
{
public:
    response_transform(const grid& g, double first_xi, double spacing, std::size_t count);
    cvector operator()(const cvector& u) const;

private:
    fft<double> d_transform;
    fft<double>::buffer d_kernel;
    cvector d_before;
    cvector d_after;
};

} // namespace gr::nfdm
