// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

#include <array>

namespace gr::nfdm {

/*!
 * One span, with all that varies along it. Places are shares of its dispersion, and so of
 * its normalised length: in that coordinate only the Kerr effect's strength varies.
 */
class span
{
public:
    //! \param changed a link's parameters, with this span's changes made
    explicit span(const link_parameters& changed);

    double km() const { return d_km; }
    double dispersion() const { return d_nodes.back().dispersion; } //!< Int |beta2| dl
    double kerr() const { return d_kerr; } //!< Int gamma P / P(0) dl

    //! gamma P / (P(0) |beta2|)
    double strength(double share) const;
    //! The most that its logarithm would change over the span, at its steepest slope.
    double steepest() const { return d_steepest; }
    //! The straight pieces of its profiles.
    std::size_t pieces() const { return d_pieces; }

    //! Noise photons in each mode, as they are after the span: from its gain up to a
    //! place,
    double photons_until(double share) const;
    //! and from the amplifier at its end.
    double end_photons() const { return d_end_photons; }

private:
    struct node {
        double dispersion;
        double log_strength;
        double photons;
    };

    double interpolated(double node::*value, double share) const;

    std::vector<node> d_nodes;
    double d_km;
    double d_kerr = 0;
    double d_steepest = 0;
    double d_end_photons;
    std::size_t d_pieces = 1;
};

//! One for each entry of span_changes, or one for all.
std::vector<span> kinds_of_span(const link_parameters& parameters);

//! A link's parameters as they are in one kind of span.
link_parameters with_changes(link_parameters parameters, std::size_t kind);

//! The numbers among a link's keys, with their ranges.
struct real_key {
    const char* name;
    double link_parameters::*field;
    double low;
    double high;
    bool of_span;
};

inline constexpr std::array<real_key, 7> real_keys{ {
    { "time_scale_ps", &link_parameters::time_scale_ps, 1e-3, 1e9, false },
    { "beta2_ps2_per_km", &link_parameters::beta2_ps2_per_km, -1e6, -1e-9, true },
    { "gamma_per_w_km", &link_parameters::gamma_per_w_km, 1e-30, 1e9, true },
    { "loss_db_per_km", &link_parameters::loss_db_per_km, 0, 1e3, true },
    { "span_km", &link_parameters::span_km, 1e-6, 1e6, true },
    { "noise_figure_db", &link_parameters::noise_figure_db, 0, 100, true },
    { "frequency_thz", &link_parameters::frequency_thz, 1e-3, 1e4, false },
} };

} // namespace gr::nfdm
