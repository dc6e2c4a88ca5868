// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_shaper.h"

#include "dsp/correlate.h"
#include "modulation/labels.h"
#include "support/require.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

//! A cepstrum that is four windows long is accurate to 1e-5 while |b| stays below 0.99.
constexpr double cepstrum_windows = 4;
//! Under the exponential map the cepstrum is known exactly, and a longer window than this
//! gains no rate.
constexpr double exponential_windows = 2.2;
constexpr std::size_t most_responses = 1U << 23U; // samples, which take 64 MiB
constexpr std::size_t most_spectrum_points = 1U << 19U;
constexpr std::size_t probes = 4;

layer_peeler<float> peeler_on(const grid& g, const carriers& sent)
{
    const spectrum_kind kind = kind_of(sent);
    return { g,
             kind,
             sent.polarisations(),
             kind == spectrum_kind::exponential ? exponential_windows
                                                : cepstrum_windows };
}

//! Returns equally spaced xi over the grid's band. The spacing is fine enough that no
//! response aliases in time into the window.
std::vector<double> spectrum_grid(const carriers& sent, double z)
{
    const grid& g = sent.grid();
    const double band = pi / (2 * g.dt());
    const double length =
        2 * (g.t_max() - g.t_min()) + sent.parameters().width + 8 * band * std::abs(z);
    const double half = std::ceil(band * length / pi);
    if (!(2 * half < most_spectrum_points) ||
        sent.count() * 2 * g.samples() > most_responses) {
        refuse("these carriers, spread over {:.3g} samples by their width and the link, "
               "are past the limit for a modulator",
               length / g.dt());
    }
    return grid(2 * static_cast<std::int64_t>(half) + 1, -band, band).t();
}

} // namespace

carrier_shaper::carrier_shaper(const carriers& sent, double link_z, double z)
    : shaper(sent.grid(), sent.bits_per_pulse(), sent.polarisations()),
      d_constellation(sent.parameters().constellation.begin(),
                      sent.parameters().constellation.end()),
      d_points(sent.count()),
      d_response((2 * samples() - 1) * polarisations()),
      d_coarse(peeler_on(grid(), sent)),
      d_fine(peeler_on(halved(grid()), sent)),
      d_fine_pulse(d_response.size()),
      d_pulse(length())
{
    const double evolved = z - link_z * sent.parameters().precompensation;
    const std::vector<double> xi = spectrum_grid(sent, evolved);
    const double spacing = xi[1] - xi[0];
    matrix<std::uint8_t> some(probes, bits());
    random_bits(0, 0, probes * bits(), some.data());
    const std::size_t each = polarisations();
    const std::size_t point_bits = bits() / (sent.count() * each);
    matrix<cdouble> spectra(probes * each, xi.size());
    matrix<cfloat> each_response(sent.count(), 2 * samples() - 1);
    cvector u(xi.size());
    const response_transform response_of(halved(grid()), xi[0], spacing, xi.size());
    cvector rotations(xi.size());
    std::transform(xi.begin(), xi.end(), rotations.begin(), [&](double x) {
        return std::polar(1.0, 4 * x * x * evolved - 2 * x * sent.parameters().delay);
    });
    for (std::size_t n = 0; n < sent.count(); ++n) {
        const cdouble own = std::polar(1.0, 2 * sent.centre(n) * sent.parameters().delay);
        for (std::size_t i = 0; i < xi.size(); ++i) {
            u[i] = product(sent.carrier(n, xi[i]) * own, rotations[i]);
        }
        for (std::size_t r = 0; r < spectra.rows(); ++r) {
            const cdouble point = d_constellation[pack_bits(
                &some(r / each, (n * each + r % each) * point_bits), point_bits)];
            for (std::size_t i = 0; i < xi.size(); ++i) {
                spectra(r, i) += product(u[i], point);
            }
        }
        const cvector response = response_of(u);
        std::copy(response.begin(), response.end(), &each_response(n, 0));
    }
    d_sum = std::make_unique<superposition>(each_response, true);

    double whole = 0;
    double held = 0;
    double correction = 0;
    std::vector<cfloat> plain(length());
    for (std::size_t p = 0; p < probes; ++p) {
        for (std::size_t i = 0; i < xi.size(); ++i) {
            const double power = std::norm(spectra(p * each, i)) +
                                 (each > 1 ? std::norm(spectra(p * each + 1, i)) : 0);
            whole += log_attenuation(power, kind_of(sent)) * spacing / (pi * grid().dt());
        }
        carrier_shaper::shape(&some(p, 0));
        held += energy_of(d_pulse);
        d_coarse.run(responses(), 2, plain.data());
        std::transform(
            plain.begin(), plain.end(), d_pulse.begin(), plain.begin(), std::minus());
        correction += energy_of(plain);
    }
    d_cut_share = std::max(1 - held / whole, 0.0);
    if (correction < held * std::max(tolerance * tolerance, d_cut_share)) {
        matrix<cfloat> every_other(sent.count(), samples());
        for (std::size_t i = 0; i < sent.count() * samples(); ++i) {
            every_other.data()[i] = each_response(i / samples(), 2 * (i % samples()));
        }
        each_response = std::move(every_other);
        d_fine.reset();
    }
    d_sum = std::make_unique<superposition>(std::move(each_response), false);
}

const cfloat* carrier_shaper::shape(const std::uint8_t* bits)
{
    const std::size_t each = polarisations();
    const std::size_t point_bits = this->bits() / (d_points.size() * each);
    for (std::size_t p = 0; p < each; ++p) {
        for (std::size_t n = 0; n < d_points.size(); ++n) {
            d_points[n] = d_constellation[pack_bits(bits + (n * each + p) * point_bits,
                                                    point_bits)];
        }
        d_sum->run(d_points.data(), &d_response[p * d_sum->length()]);
    }
    d_coarse.run(responses(), d_fine ? 2 : 1, d_pulse.data());
    if (d_fine) {
        d_fine->run(responses(), 1, d_fine_pulse.data());
        extrapolate(d_pulse.data(), d_fine_pulse.data(), samples(), each);
    }
    return d_pulse.data();
}

} // namespace gr::nfdm
