// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>
#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/grid.h>
#include <gnuradio/nfdm/types.h>

#include <cstdint>
#include <string>

//! \file
//! Alphabets of multi-soliton pulses, which carry data on the discrete spectrum.

namespace gr::nfdm {

//! The discrete spectrum of one multi-soliton. A symbol without eigenvalues is a pulse of
//! zeros.
struct symbol {
    cvector eigenvalues;
    //! The norming constants. With two polarisations, each eigenvalue has b_x and then
    //! b_y.
    cvector b;
    std::size_t polarisations = 1;
};

/*!
 * The set of pulses that a link may send. The index of a symbol gives its bits, most
 * significant first.
 *
 * With a PSK order M, the phase of each b_k is also rotated by 2 pi m / M. The Gray codes
 * of those m follow the index bits, eigenvalue by eigenvalue. With constellations, each
 * b_k is instead multiplied by a point of its own constellation, and the labels of those
 * points follow the index bits. With two polarisations each eigenvalue has two b, for x
 * and then y.
 */
class NFDM_API alphabet
{
public:
    //! Makes an alphabet from a list of symbols, with optional PSK on b.
    //! \throws std::invalid_argument with a message that names the invalid input
    alphabet(const nfdm::grid& grid, std::vector<symbol> symbols, std::int64_t psk = 1);

    /*!
     * Makes an alphabet whose b carry data by constellations (see constellation.h).
     *
     * \param constellations one for each b, one for each eigenvalue, or one for all
     * \param on_ratio applies to two polarisations. If it is set, an eigenvalue's first
     * point multiplies both of its b, and its second point multiplies b_y / b_x while
     * keeping arg b_x and |b_x b_y|.
     */
    alphabet(const nfdm::grid& grid,
             std::vector<symbol> symbols,
             std::vector<cvector> constellations,
             bool on_ratio = false);

    /*!
     * Makes the alphabet of all combinations of a real part xi and an imaginary part eta
     * for each eigenvalue. The bits choose eta_1..eta_K and then xi_1..xi_K, each by the
     * Gray code of its index in its list.
     *
     * \param xi, eta one list for each eigenvalue, whose length is a power of two
     */
    static alphabet product(const nfdm::grid& grid,
                            const std::vector<std::vector<double>>& xi,
                            const std::vector<std::vector<double>>& eta,
                            const cvector& b,
                            std::int64_t psk = 1,
                            std::size_t polarisations = 1);

    //! Loads one of built_in(), or else a JSON file.
    static alphabet load(const std::string& name_or_path);
    static std::vector<std::string> built_in();
    static alphabet from_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const nfdm::grid& grid() const { return d_grid; }
    const std::vector<symbol>& symbols() const { return d_symbols; }
    //! The PSK order, which is 1 without PSK.
    unsigned psk() const { return d_psk; }
    std::size_t polarisations() const { return d_polarisations; }
    bool on_ratio() const { return d_on_ratio; }
    //! The constellation of each b. The list is empty if no constellations are used.
    const std::vector<cvector>& constellations() const { return d_constellations; }
    //! Whether b carries data, by PSK or by constellations.
    bool modulates_b() const { return d_psk > 1 || !d_constellations.empty(); }
    //! The largest number of eigenvalues in any symbol.
    std::size_t max_eigenvalues() const { return d_max_eigenvalues; }
    std::size_t bits_per_pulse() const;

    //! The mean of |q|^2 over all samples of all symbols, in one polarisation.
    double mean_power() const { return d_mean_power; }
    //! The largest |q| of any symbol and polarisation. If b carries data, the maximum is
    //! taken over a sample of its values.
    double peak_amplitude() const { return d_peak_amplitude; }
    //! The noise variance E|n|^2 per sample that gives this SNR.
    double noise_variance(double snr_db) const;
    //! The bandwidth that holds 99% of the power of random pulses, as a fraction of the
    //! sample rate.
    double bandwidth() const;

    //! Warns if the time window truncates a pulse or the grid undersamples it, and
    //! suggests a better grid.
    const std::vector<diagnostic>& diagnostics() const { return d_diagnostics; }

private:
    void check_symbols();
    void check_and_survey();

    nfdm::grid d_grid;
    std::vector<symbol> d_symbols;
    unsigned d_psk = 1;
    std::vector<cvector> d_constellations;
    bool d_on_ratio = false;
    std::size_t d_polarisations = 1;
    std::size_t d_bits = 0;
    std::size_t d_max_eigenvalues = 0;
    double d_mean_power = 0;
    double d_peak_amplitude = 0;
    std::vector<diagnostic> d_diagnostics;
};

} // namespace gr::nfdm
