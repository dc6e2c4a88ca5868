// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "nft/kick_finder.h"

#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

namespace gr::nfdm {

/*!
 * The pulse without eigenvalues that has a given continuous spectrum u, which is b or b /
 * a.
 *
 * It starts from the response U(t) = 1/pi Int u exp(2j xi t) dxi, which for a weak pulse
 * is -q*. Under plain kicks and drifts, a and b are polynomials A and B in exp(2j xi dt).
 * The first term of B / A gives the last sample's kick; undoing it bares the sample
 * before, and so on. So q(t) depends on the response of b / a from t on alone, and
 * cutting it off at the left is harmless. From b, A is the minimum-phase polynomial with
 * |A|^2 = 1 - |B|^2, by the cepstrum.
 *
 * The error has even powers of dt, so extrapolate() lifts two grids to fourth order.
 */
template <class Real>
class layer_peeler
{
public:
    using value = std::complex<Real>;

    //! \param padding the cepstrum is this many windows long; it decays slowly where |b|
    //! nears 1
    layer_peeler(const grid& g, bool reflection, std::size_t padding);

    /*!
     * It allocates nothing.
     * \param response U at the sample times, `stride` apart in memory
     */
    void run(const value* response, std::size_t stride, value* q);

private:
    void factorise();

    std::size_t d_samples;
    Real d_dt;
    bool d_reflection;
    fft<Real> d_transform;
    typename fft<Real>::buffer d_series;
    typename fft<Real>::buffer d_circle;
    std::vector<value> d_a;
    std::vector<value> d_b;
    kick_finder<Real> d_finder;
};

//! The grid with a further sample between each two.
inline grid halved(const grid& g)
{
    return { static_cast<std::int64_t>(2 * g.samples() - 1), g.t_min(), g.t_max() };
}

//! Richardson's rule, in place, from a pulse and the same on the halved grid.
template <class Real>
void extrapolate(std::complex<Real>* coarse,
                 const std::complex<Real>* fine,
                 std::size_t samples)
{
    for (std::size_t m = 0; m < samples; ++m) {
        coarse[m] = fine[2 * m] + (fine[2 * m] - coarse[m]) / Real(3);
    }
}

//! -ln|a|^2, whose integral over xi is pi times the energy.
inline double opacity(cdouble u, bool reflection)
{
    return reflection ? std::log1p(std::norm(u))
                      : -std::log(std::max(1 - std::norm(u), 1e-16));
}

//! The response on a grid, by the trapezoidal rule over `count` equally spaced xi.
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
