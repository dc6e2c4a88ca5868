// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>

//! \file
//! The description of a fibre link, its normalised units, and its effect on solitons.

namespace gr::nfdm {

//! The parameters of a link, which are also the keys of its JSON file. The defaults are
//! those of "link_1440km_nf3".
struct link_parameters {
    //! The physical duration T0 of one normalised time unit.
    double time_scale_ps = 45.473;
    //! It is negative for anomalous dispersion, and positive for normal dispersion.
    double beta2_ps2_per_km = -5.75;
    double gamma_per_w_km = 1.6;
    double loss_db_per_km = 0.2;
    double span_km = 72;
    std::int64_t spans = 20;
    //! This is "edfa" for an amplifier after each span, or "distributed" for gain that
    //! cancels the loss everywhere.
    std::string amplifier = "edfa";
    //! It may be negative, as the effective noise figure of a span with Raman gain is.
    double noise_figure_db = 3;
    double frequency_thz = 193.1;
    //! If this is set, the amplifiers are ideal and add no noise.
    bool noiseless = false;

    //! The signal power along a span under Raman gain, starting at 0 dB. The amplifier at
    //! the end of the span restores the launch power. Each profile holds equally spaced
    //! values from the start of a span to its end, which are interpolated linearly.
    std::vector<double> gain_profile_db{};
    //! A profile of positive factors that multiply beta2.
    std::vector<double> beta2_profile{};
    //! A profile of positive factors that multiply gamma.
    std::vector<double> gamma_profile{};
    //! Overrides for individual spans. Span i uses entry i, and the list repeats. An
    //! entry may set span_km, beta2_ps2_per_km, gamma_per_w_km, loss_db_per_km and
    //! noise_figure_db. Its gain_error_db is the excess gain of the amplifier after the
    //! span, which raises the power in all later spans.
    std::vector<std::map<std::string, double>> span_changes{};
    //! The full width of the transmit filter at half power, or 0 for no filter.
    double transmit_filter_ghz = 0;
    //! The full width of the receive filter at half power, or 0 for no filter.
    double receive_filter_ghz = 0;
    //! The order of both super-Gaussian filters. Order 1 is a Gaussian.
    std::int64_t filter_order = 4;

    //! Applies a random polarisation rotation, which burst_sync undoes. It acts only with
    //! two polarisations, and depends on the simulation's seed.
    bool random_rotation = false;
    //! The polarisation-mode dispersion, as the mean differential group delay divided by
    //! the square root of the length. It acts only with two polarisations, and depends on
    //! the simulation's seed.
    double pmd_ps_per_sqrt_km = 0;

    //! The third-order dispersion. A beta2_profile does not scale it.
    double beta3_ps3_per_km = 0;

    //! A value that no ordinary fibre has, such as gamma per metre, is refused unless
    //! this says that it is meant.
    bool unusual = false;
};

//! A fibre as its data sheet gives it. These are keys of a link's file too.
struct NFDM_API fiber_data_sheet {
    std::optional<double> wavelength_nm{};           //!< in place of frequency_thz
    std::optional<double> dispersion_ps_per_nm_km{}; //!< D, in place of beta2
    std::optional<double> slope_ps_per_nm2_km{}; //!< the slope of D, in place of beta3
    std::optional<double> effective_area_um2{};  //!< in place of gamma
    //! It goes with the area. The default is that of silica, 2.6e-20.
    std::optional<double> n2_m2_per_w{};

    //! Returns a link's parameters with those replaced that follow from the values given.
    link_parameters applied_to(link_parameters parameters) const;
};

/*!
 * A fibre link, which consists of spans of fibre and their amplifiers.
 *
 * In normalised units the fibre obeys j q_z + q_tt + 2 |q|^2 q = 0, with t = tau / T0,
 * z = -Int beta2 dl / (2 T0^2) and |q|^2 = power / power_scale_w(). With normal
 * dispersion, z is negative and the last term has the other sign. With two polarisations
 * this is the Manakov equation, whose gamma is 8/9 of the fibre's.
 */
class NFDM_API link
{
public:
    //! \throws std::invalid_argument with a message that names the invalid parameter
    explicit link(link_parameters parameters);

    //! Loads one of built_in(), or else a JSON file.
    static link load(const std::string& name_or_path);
    static std::vector<std::string> built_in();
    //! A file without time_scale_ps gets the one at which the normalised length is 2.
    static link from_json(const std::string& text);
    //! Reads a link that is part of a result, such as a recording or a model. Its values
    //! are those that were used, so unusual ones are meant.
    static link from_stored_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const link_parameters& parameters() const { return d_parameters; }
    bool distributed() const { return d_parameters.amplifier == "distributed"; }

    //! Returns this link without polarisation rotation and polarisation-mode dispersion.
    link aligned() const;

    double length_km() const;
    //! The normalised length, which is negative for normal dispersion.
    double z() const;
    //! The normalised length if the dispersion of all spans had the same sign.
    double unsigned_z() const;
    //! Returns "anomalous" or "normal" by the sign of the mean dispersion, or
    //! "compensated" if the spans cancel all but 5% of each other's.
    std::string dispersion() const;
    //! The launch power at which |q|^2 is 1. It accounts for the decay of the power along
    //! a span.
    double power_scale_w(std::size_t polarisations = 1) const;

    //! Converts normalised samples to a field in units of the square root of watts.
    cvector to_physical(cvector q, std::size_t polarisations = 1) const;
    //! Converts such a field to normalised samples.
    cvector to_normalised(cvector field, std::size_t polarisations = 1) const;

    double sample_rate(const grid& g) const;
    double symbol_rate(const grid& g) const;
    //! The noise variance E|n|^2 that all amplifiers together add to one normalised
    //! sample, in one polarisation.
    double noise_variance(const grid& g, std::size_t polarisations = 1) const;
    //! Returns the launch power of a signal.
    //! \param mean_power the mean of |q|^2 in one polarisation, such as
    //! alphabet::mean_power()
    double launch_power_dbm(double mean_power, std::size_t polarisations = 1) const;
    //! The SNR at the far end due to the amplifiers' noise, over the whole sampled band.
    double snr_db(const grid& g, double mean_power, std::size_t polarisations = 1) const;

    //! The gain of the transmit or the receive filter, at an angular frequency in
    //! normalised units.
    double filter_gain(bool receive, double omega) const;

private:
    bool compensated() const;

    link_parameters d_parameters;
    double d_km = 0;
    double d_dispersion = 0;          //!< -Int beta2 dl
    double d_unsigned_dispersion = 0; //!< Int |beta2| dl
    double d_kerr = 0;                //!< Int gamma P / P(0) dl
    double d_photons = 0; //!< the noise photons in each mode, referred to the launch
};

/*!
 * Returns the covariance at the far end of a link, for a multi-soliton launched with
 * these b. It sums the effects of the receiver's `noise_variance` and of each amplifier's
 * noise, which acts on the pulse as it is at that amplifier. The coordinates are those of
 * covariance.h.
 */
NFDM_API matrix<double> covariance(const grid& g,
                                   const cvector& eigenvalues,
                                   const cvector& b,
                                   double noise_variance,
                                   bool joint,
                                   const link& fiber,
                                   std::size_t polarisations = 1);

//! Warns if a multi-soliton drifts or spreads out of its window on the link.
NFDM_API diagnostic window_diagnostic(const grid& g,
                                      const cvector& eigenvalues,
                                      const cvector& b,
                                      const link& fiber,
                                      std::size_t polarisations = 1);

} // namespace gr::nfdm
