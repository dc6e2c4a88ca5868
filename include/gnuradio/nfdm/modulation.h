// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/carriers.h>
#include <gnuradio/nfdm/qam.h>

#include <any>
#include <memory>

namespace gr::nfdm {

class scheme;

/*!
 * A modulation scheme of any kind: an alphabet of solitons, carriers, or ordinary QAM.
 *
 * Functions that work with every scheme take a modulation, and each scheme converts to
 * one implicitly. Copies are cheap, because they share their data.
 */
class NFDM_API modulation
{
public:
    modulation(const alphabet& symbols);
    modulation(const carriers& continuous);
    modulation(const qam& linear);

    //! Loads one of built_in(), or else a JSON file of any scheme.
    static modulation load(const std::string& name_or_path);
    static std::vector<std::string> built_in();
    static modulation from_json(const std::string& text);
    std::string to_json() const;

    //! The alphabet, the carriers or the QAM that this was made from.
    const std::any& description() const;
    //! Returns that description, or null if the modulation is of another scheme.
    template <class Description>
    const Description* as() const
    {
        return std::any_cast<Description>(&description());
    }

    const nfdm::grid& grid() const;
    std::size_t polarisations() const;
    //! The number of complex values in one pulse, which is samples times polarisations.
    std::size_t pulse_length() const { return grid().samples() * polarisations(); }
    std::size_t bits_per_pulse() const;
    double mean_power() const;
    double peak_amplitude() const;

    //! The implementation, which only the library itself can use.
    const nfdm::scheme& scheme() const { return *d_scheme; }

private:
    std::shared_ptr<const nfdm::scheme> d_scheme;
};

/*!
 * Returns a modulation and a link that launch this mean power, summed over the
 * polarisations.
 *
 * Carriers and QAM are scaled. The eigenvalues fix the power of solitons, so for them the
 * link's time scale changes instead, and with it their rate and bandwidth.
 */
NFDM_API std::pair<modulation, link>
at_launch_power(const modulation& sent, const link& fiber, double power_dbm);

} // namespace gr::nfdm
