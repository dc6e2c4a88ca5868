// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>

#include <variant>

//! \file
//! Ordinary QAM, as a baseline for the nonlinear schemes.

namespace gr::nfdm {

//! The parameters of ordinary QAM in normalised units, which are also the keys of its
//! JSON file.
struct qam_parameters {
    std::int64_t order = 64; //!< a power of two from 4 to 256
    std::int64_t polarisations = 1;
    double roll_off = 0.01; //!< of the root-raised-cosine pulses
    //! The receiver's steps in each span. With none, it compensates only the dispersion.
    //! "nft" undoes the link in one step, by the nonlinear Fourier transform.
    std::variant<std::int64_t, std::string> back_propagation = std::int64_t{ 0 };
    double symbol_period = 1;
    double mean_power = 1; //!< in each polarisation
};

/*!
 * QAM with root-raised-cosine pulses. A pulse is one symbol period, with a point on each
 * polarisation.
 *
 * Unlike those of the other schemes, these pulses overlap. So modulate() and
 * demodulator::detect() each take a whole signal in one call, and guard_pulses() at
 * either end of it are unreliable. There is no burst receiver for QAM.
 */
class NFDM_API qam
{
public:
    //! This rate holds the four-wave mixing of the signal with itself without aliasing.
    static constexpr std::size_t samples_per_symbol = 4;

    //! \throws std::invalid_argument with a message that names the invalid parameter
    explicit qam(const qam_parameters& parameters);
    //! Takes the symbol period and the power from physical values on a link.
    qam(qam_parameters parameters, const link& fiber, double baud, double power_dbm);

    static qam load(const std::string& path);
    static std::vector<std::string> built_in() { return {}; }
    static qam from_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const qam_parameters& parameters() const { return d_parameters; }
    const nfdm::grid& grid() const { return d_grid; }
    //! The points in the order of their labels, with the mean power.
    const cvector& constellation() const { return d_constellation; }
    std::size_t polarisations() const
    {
        return static_cast<std::size_t>(d_parameters.polarisations);
    }
    std::size_t bits_per_pulse() const;
    double mean_power() const { return d_parameters.mean_power; }
    //! An amplitude that about one sample in 10 000 exceeds after dispersion.
    double peak_amplitude() const { return 3 * std::sqrt(mean_power()); }
    //! The noise variance E|n|^2 per sample that gives this SNR over the sampled band.
    double noise_variance(double snr_db) const;
    //! The bandwidth that holds 99% of the power, as a fraction of the sample rate.
    double bandwidth() const;
    //! The gain of the pulse filter, at a frequency that is a fraction of the sample
    //! rate.
    double filter_gain(double frequency) const;
    //! How many pulses at each end of a signal lack some of their energy or their
    //! neighbours.
    std::size_t guard_pulses(const std::optional<link>& fiber) const;

    //! QAM has no warnings. This completes the interface that the schemes share.
    std::vector<diagnostic> diagnostics() const { return {}; }

private:
    qam_parameters d_parameters;
    nfdm::grid d_grid;
    cvector d_constellation;
};

} // namespace gr::nfdm
