// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <string>

//! \file
//! Modulation of the continuous nonlinear spectrum by a set of carriers.

namespace gr::nfdm {

class link;

//! The parameters of a set of carriers. Together with the grid, they are the keys of its
//! JSON file. The class carriers gives the equations in which they appear.
struct carrier_parameters {
    std::int64_t count = 1;
    double spacing = 1;
    double width = 1;
    //! The points, in the order of their labels.
    cvector constellation;
    //! The quantity that is modulated: "b", "reflection" for b / a, or "exponential".
    std::string spectrum = "b";
    std::vector<double> cosine_terms{ 0.5 };
    double delay = 0;
    //! The fraction of a link's spectral evolution that the transmitter undoes in
    //! advance.
    double precompensation = 0;
    //! How much longer the middle carriers last than the outermost ones, as a fraction of
    //! `width`. Dispersion moves the middle ones least, so they need less of a guard.
    double taper = 0;
    std::size_t polarisations = 1;
};

//! Sinc carriers in physical units, for carriers::from_physical().
struct physical_carriers {
    std::int64_t count = 1;
    //! The band that the carriers fill. They last `count` divided by it.
    double bandwidth_ghz = 32;
    //! The time that each pulse's window has beyond that.
    double guard_ns = 0;
    //! The mean launch power, summed over the polarisations.
    double power_dbm = 0;
    //! The points in the order of their labels, at any scale.
    cvector constellation;
    std::size_t polarisations = 1;
    double taper = 0;
    std::string spectrum = "exponential";
    double precompensation = 0.5;
};

/*!
 * A modulation with data on the continuous spectrum. One pulse carries `count` points
 * s_n. Each is chosen by its bits, most significant first, and the lowest carrier comes
 * first. With sinc x = sin(pi x) / (pi x), the spectrum
 *
 *     u(xi) = Sum s_n w(xi - xi_n),    xi_n = (n - (count - 1) / 2) spacing
 *     w(xi) = exp(-2j xi delay) Sum_m cosine_terms[m] (sinc(x - m) + sinc(x + m)),
 *     x = xi width / pi
 *
 * is used as b(xi), as b / a, or through the exponential map
 *
 *     b = u sqrt(1 - exp(-|u|^2)) / |u|,
 *
 * which keeps |b| below 1 for any data. Before a link of length z, u is multiplied by
 * exp(-4j xi^2 z precompensation). With two polarisations each carrier has a point for x
 * and then one for y, and |u| is the length over both.
 *
 * A taper warps the axis of the sincs. With y = 2 xi / (count spacing), it adds taper xi
 * (1 - y^2) / 3 to xi within the band, and continues as a straight line outside. There
 * the carriers then fall as exp(-d^2 / 4), at d spacings from the edge.
 */
class NFDM_API carriers
{
public:
    //! \throws std::invalid_argument with a message that names the invalid parameter
    carriers(const nfdm::grid& grid, carrier_parameters parameters);

    //! Makes carriers for a link from physical units, with four samples for each
    //! carrier's share of the window.
    static carriers from_physical(const link& fiber, const physical_carriers& given);

    //! Loads one of built_in(), or else a JSON file.
    static carriers load(const std::string& name_or_path);
    static std::vector<std::string> built_in();
    static carriers from_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const nfdm::grid& grid() const { return d_grid; }
    const carrier_parameters& parameters() const { return d_parameters; }
    bool reflection() const { return d_parameters.spectrum == "reflection"; }
    std::size_t count() const { return static_cast<std::size_t>(d_parameters.count); }
    std::size_t polarisations() const { return d_parameters.polarisations; }
    std::size_t bits_per_pulse() const;

    //! Returns xi_n, the centre of carrier n.
    double centre(std::size_t n) const;
    //! Returns the carrier shape w(xi) without its delay factor, so that it is real.
    double shape(double xi) const;
    //! Returns the shape of carrier n at xi, with the taper.
    double carrier(std::size_t n, double xi) const;
    //! Returns the spectrum u(xi), given one point for each carrier. Polarisations are
    //! interleaved in both.
    cvector spectrum_of(const cvector& points, const std::vector<double>& xi) const;

    //! The mean of |q|^2 in one polarisation, over a fixed sample of random pulses.
    double mean_power() const { return d_mean_power; }
    //! The largest |q| in the same sample of pulses.
    double peak_amplitude() const { return d_peak_amplitude; }
    //! The noise variance E|n|^2 per sample that gives this SNR.
    double noise_variance(double snr_db) const;
    //! The bandwidth that holds 99% of the power of random pulses, as a fraction of the
    //! sample rate.
    double bandwidth() const;
    //! Warns if the time window truncates a significant part of a pulse.
    const std::vector<diagnostic>& diagnostics() const { return d_diagnostics; }

private:
    void survey();
    double warped(double xi) const;
    double unwarped_centre(std::size_t n) const;

    nfdm::grid d_grid;
    carrier_parameters d_parameters;
    double d_mean_power = 0;
    double d_peak_amplitude = 0;
    std::vector<diagnostic> d_diagnostics;
};

} // namespace gr::nfdm
