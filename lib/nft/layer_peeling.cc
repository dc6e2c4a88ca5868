// SPDX-License-Identifier: GPL-3.0-or-later
#include "nft/layer_peeling.h"

#include "kernels/peel.h"
#include "support/interruption.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! The exponential map gives a pulse a tail after its window, which acts on the samples
//! inside. Peeling one layer of it for this many samples gives all but 0.4% of the rate
//! that the whole tail gives.
constexpr std::size_t samples_per_tail_layer = 4;

//! Returns the least power of two, or three quarters of one, that holds this many terms.
std::size_t cepstrum_size(double terms, spectrum_kind kind)
{
    constexpr std::size_t least = 64; // Three quarters of it still fill whole vectors.
    const std::size_t size = std::max(
        least, std::size_t{ 1 } << ceil_log2(static_cast<std::size_t>(std::ceil(terms))));
    return kind == spectrum_kind::reflection ? 2
           : kind == spectrum_kind::exponential &&
                   0.75 * static_cast<double>(size) >= terms
               ? size / 4 * 3
               : size;
}

// Computes ln|a|, and replaces u by b. Truncating the response to the window can raise
// |b| to 1, so |a| is given a floor: 1e-2 in single precision and 1e-7 in double. Only
// modulators use the exponential map, and they work in single precision.
void log_transmission(std::vector<fft<float>::buffer>& u,
                      spectrum_kind kind,
                      bool /*focusing*/,
                      fft<float>::buffer& log_a)
{
    cfloat* y = u.size() > 1 ? u[1].data() : nullptr;
    const bool exponential = kind == spectrum_kind::exponential;
    kernels::log_transmission(
        u[0].data(), y, log_a.size(), exponential, 1e-2F, log_a.data());
}

void log_transmission(const std::vector<fft<double>::buffer>& b,
                      spectrum_kind /*kind*/,
                      bool focusing,
                      fft<double>::buffer& log_a)
{
    for (std::size_t k = 0; k < log_a.size(); ++k) {
        const double power = std::norm(b[0][k]) + (b.size() > 1 ? std::norm(b[1][k]) : 0);
        log_a[k] = std::log(std::max(focusing ? 1 - power : 1 + power, 1e-14)) / 2;
    }
}

void exponentiate(fft<float>::buffer& values)
{
    kernels::exponentiate(values.data(), values.size());
}

void exponentiate(fft<double>::buffer& values)
{
    for (cdouble& value : values) {
        value = std::exp(value);
    }
}

//! Returns atan(x) / x, given x^2, which is negative for the defocusing equation. Most
//! coupling coefficients are small, and for them a short series is exact to rounding.
template <class Real>
Real atan_over_x(Real xx)
{
    if (std::abs(xx) < Real(sizeof(Real) == sizeof(float) ? 2e-2 : 1e-4)) {
        return 1 - xx * (Real(1) / 3 - xx * (Real(1) / 5 - xx * (Real(1) / 7)));
    }
    const Real x = std::sqrt(std::abs(xx));
    return (xx > 0 ? std::atan(x) : std::atanh(x)) / x;
}

} // namespace

template <class Real>
layer_peeler<Real>::layer_peeler(const grid& g,
                                 spectrum_kind kind,
                                 std::size_t polarisations,
                                 double padding,
                                 bool focusing)
    : d_samples(g.samples()),
      d_polarisations(polarisations),
      d_layers(d_samples + (kind == spectrum_kind::exponential
                                ? d_samples / samples_per_tail_layer
                                : 0)),
      d_dt(static_cast<Real>(g.dt())),
      d_kind(kind),
      d_focusing(focusing),
      d_series(cepstrum_size(padding * static_cast<double>(d_samples), kind)),
      d_circle(d_series.size()),
      d_spectra(polarisations, d_circle),
      d_transform(d_series.size()),
      d_terms((1 + polarisations) * d_layers),
      d_couplings(polarisations * d_layers),
      d_finder(d_layers, polarisations, focusing)
{
}

//! Finds the terms of A from those of B by minimum-phase spectral factorisation.
template <class Real>
void layer_peeler<Real>::factorise()
{
    const std::size_t size = d_series.size();
    const auto keep_terms = [&](std::size_t series) {
        std::transform(
            d_series.data(),
            d_series.data() + d_layers,
            &d_terms[series * d_layers],
            [scale = 1 / static_cast<Real>(size)](value term) { return term * scale; });
    };
    checkpoint();
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        std::fill(std::copy_n(&d_terms[(1 + p) * d_layers], d_layers, d_series.begin()),
                  d_series.end(),
                  value());
        d_transform.inverse(d_series, d_spectra[p]);
    }
    log_transmission(d_spectra, d_kind, d_focusing, d_circle);
    for (std::size_t p = 0; d_kind == spectrum_kind::exponential && p < d_polarisations;
         ++p) {
        d_transform.forward(d_spectra[p], d_series);
        keep_terms(1 + p);
    }
    d_transform.forward(d_circle, d_series);
    // Folding the cepstrum onto its causal half gives the minimum phase.
    const auto half = d_series.begin() + static_cast<std::ptrdiff_t>(size / 2);
    std::transform(
        d_series.begin(),
        half + 1,
        d_series.begin(),
        [scale = 2 / static_cast<Real>(size)](value term) { return term * scale; });
    d_series[0] /= 2;
    *half /= 2;
    std::fill(half + 1, d_series.end(), value());
    checkpoint();
    d_transform.inverse(d_series, d_circle);
    exponentiate(d_circle);
    d_transform.forward(d_circle, d_series);
    keep_terms(0);
}

template <class Real>
void layer_peeler<Real>::run(const std::array<const value*, 2>& responses,
                             std::size_t stride,
                             value* q)
{
    std::fill(d_terms.begin(), d_terms.end(), value());
    d_terms[0] = 1;
    for (std::size_t p = 0; p < d_polarisations; ++p) {
        for (std::size_t m = 0; m < d_samples; ++m) {
            d_terms[(2 + p) * d_layers - 1 - m] = responses[p][m * stride] * d_dt;
        }
    }
    if (d_kind != spectrum_kind::reflection) {
        factorise();
    }
    d_finder.run(d_terms.data(), d_couplings.data());
    const Real rate = 1 / d_dt;
    for (std::size_t m = 0; m < d_samples * d_polarisations; m += d_polarisations) {
        const value* s = &d_couplings[m];
        const Real power = std::norm(s[0]) + (d_polarisations > 1 ? std::norm(s[1]) : 0);
        const Real scale = atan_over_x(d_focusing ? power : -power) * rate;
        q[m] = s[0] * scale;
        q[m + d_polarisations - 1] = s[d_polarisations - 1] * scale;
    }
}

template class layer_peeler<float>;
template class layer_peeler<double>;

// Bluestein's chirp-z algorithm computes the sum over exp(2j spacing dt n m) as a
// convolution.
response_transform::response_transform(const grid& g,
                                       double first_xi,
                                       double spacing,
                                       std::size_t count)
    : d_transform(std::size_t{ 1 } << ceil_log2(count + g.samples())),
      d_kernel(std::size_t{ 1 } << ceil_log2(count + g.samples()))
{
    const std::size_t size = d_kernel.size();
    const auto chirp = [&](std::size_t n) {
        return std::polar(
            1.0, spacing * g.dt() * static_cast<double>(n) * static_cast<double>(n));
    };
    fft<double>::buffer terms(size);
    for (std::size_t n = 0; n < size; ++n) {
        terms[n] = std::conj(chirp(n < g.samples() ? n : size - n));
    }
    d_transform.forward(terms, d_kernel);
    for (std::size_t n = 0; n < count; ++n) {
        d_before.push_back(chirp(n) *
                           std::polar(n == 0 || n + 1 == count ? 0.5 : 1,
                                      2 * spacing * static_cast<double>(n) * g.t_min()));
    }
    for (std::size_t m = 0; m < g.samples(); ++m) {
        d_after.push_back(chirp(m) *
                          std::polar(spacing / (pi * static_cast<double>(size)),
                                     2 * first_xi * g.t(m)));
    }
}

cvector response_transform::operator()(const cvector& u) const
{
    fft<double>::buffer terms(d_kernel.size());
    fft<double>::buffer bins(d_kernel.size());
    const auto multiply = [](const auto& factors, const auto& in, auto& out) {
        std::transform(
            factors.begin(), factors.end(), in.begin(), out.begin(), std::multiplies());
    };
    multiply(d_before, u, terms);
    d_transform.forward(terms, bins);
    multiply(d_kernel, bins, bins);
    d_transform.inverse(bins, terms);
    cvector response(d_after.size());
    multiply(d_after, terms, response);
    return response;
}

} // namespace gr::nfdm
