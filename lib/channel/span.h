// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

#include <algorithm>
#include <array>

namespace gr::nfdm {

/*!
 * Describes one span of fibre, whose power, dispersion and nonlinearity may vary along
 * it.
 *
 * A position, called `share`, is the fraction of the span's accumulated dispersion, and
 * hence of its normalised length. In that coordinate only the strength of the Kerr effect
 * varies.
 */
class span
{
public:
    //! \param p a link's parameters with this span's entry of span_changes applied
    explicit span(const link_parameters& p);

    double km() const { return d_km; }
    double dispersion() const { return d_nodes.back().dispersion; } //!< Int |beta2| dl
    double sign() const
    {
        return d_sign;
    } //!< 1 for anomalous dispersion, and -1 for normal
    double kerr() const { return d_kerr; } //!< Int gamma P / P(0) dl

    //! Returns the coefficient of q_ttt in the normalised equation for q_z, -beta3 / (3
    //! beta2 T0).
    double third_order() const { return d_third_order; }

    //! Returns the nonlinear strength gamma P / (P(0) |beta2|) at a position.
    double strength(double share) const;
    //! Returns the position at a distance from the span's start, and P / P(0) there.
    std::pair<double, double> share_and_power(double km) const;
    //! Returns the largest magnitude of the slope of ln strength(), per span.
    double steepest() const { return d_steepest; }
    //! Returns the number of linear segments in the span's longest profile.
    std::size_t pieces() const { return d_pieces; }

    //! Returns the noise photons per mode that distributed gain adds up to a position,
    //! referred to the span's output.
    double photons_until(double share) const;
    //! Returns the noise photons per mode that the amplifier at the span's end adds.
    double end_photons() const { return d_end_photons; }

private:
    struct node {
        double dispersion;
        double log_strength;
        double photons;
        double log_power;
    };

    double interpolated(double node::*value, double share) const;

    std::vector<node> d_nodes;
    double d_km;
    double d_sign;
    double d_kerr = 0;
    double d_third_order;
    double d_steepest = 0;
    double d_end_photons;
    std::size_t d_pieces = 1;
};

//! Returns the phase that a normalised length of fibre gives to exp(j omega t).
inline double dispersion_phase(double omega, double z, double third_order)
{
    return -omega * omega * z * (1 + third_order * omega);
}

//! Returns the factor on span::strength() that gives the normalised Kerr coefficient,
//! whose mean is 2.
inline double kerr_scale(const link& fiber)
{
    return 2 * fiber.power_scale_w() * std::pow(fiber.parameters().time_scale_ps, 2);
}

//! Returns a bound on the group delay per unit of z, at angular frequencies up to omega.
double greatest_delay(const link& fiber, double omega);

//! Returns one span for each entry of span_changes that the link uses, or a single span
//! if there are no changes.
std::vector<span> kinds_of_span(const link_parameters& parameters);

//! Returns the power at the start of each span, and at the link's end, relative to that
//! at the launch. It differs from 1 by the amplifiers' gain errors.
std::vector<double> launch_gains(const link_parameters& parameters);

//! The key of span_changes that gives an amplifier's gain error.
inline constexpr const char* gain_error_key = "gain_error_db";

//! Returns a link's parameters with entry `kind` of span_changes applied.
link_parameters with_changes(link_parameters parameters, std::size_t kind);

//! A real-valued key of a link file and its allowed range. If `of_span` is set,
//! span_changes may override it.
struct real_key {
    const char* name;
    double link_parameters::*field;
    double low;
    double high;
    bool of_span;
};

inline constexpr std::array<real_key, 7> real_keys{ {
    { "time_scale_ps", &link_parameters::time_scale_ps, 1e-3, 1e9, false },
    { "beta2_ps2_per_km", &link_parameters::beta2_ps2_per_km, -1e6, 1e6, true },
    { "gamma_per_w_km", &link_parameters::gamma_per_w_km, 1e-30, 1e9, true },
    { "loss_db_per_km", &link_parameters::loss_db_per_km, 0, 1e3, true },
    { "span_km", &link_parameters::span_km, 1e-6, 1e6, true },
    { "noise_figure_db", &link_parameters::noise_figure_db, -30, 100, true },
    { "frequency_thz", &link_parameters::frequency_thz, 1e-3, 1e4, false },
} };

//! Returns the entry of real_keys that has this name, or their end.
inline const real_key* find_real_key(const std::string& name)
{
    return std::find_if(real_keys.begin(), real_keys.end(), [&](const real_key& key) {
        return name == key.name;
    });
}

} // namespace gr::nfdm
