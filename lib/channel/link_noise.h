// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/span.h"
#include "nft/multisoliton.h"
#include "support/numbers.h"
#include <gnuradio/nfdm/link.h>

namespace gr::nfdm {

/*!
 * Lists the positions along a link at which amplifier noise enters. The simulation and
 * the analytic covariance both use them.
 *
 * Each span is cut into equal sections, and site i lies after i sections. With EDFAs a
 * section is a whole span. Distributed noise is spread over shorter sections by the
 * trapezoidal rule.
 */
class noise_sites
{
public:
    explicit noise_sites(const link& fiber);

    std::size_t sections() const { return d_sections; }
    std::size_t sections_per_span() const { return d_per_span; }
    const std::vector<span>& kinds() const { return d_kinds; }
    std::size_t kind_of(std::size_t section) const
    {
        return section / d_per_span % d_kinds.size();
    }
    double section_z(std::size_t section) const
    {
        const span& kind = d_kinds[kind_of(section)];
        return kind.sign() * kind.dispersion() * d_z_per_dispersion;
    }
    double longest_section() const;
    //! The field is simulated without the amplifiers' gain errors. These factors on its
    //! power restore them; see launch_gains().
    const std::vector<double>& gains() const { return d_gains; }
    //! Returns the fraction of the total noise that enters at a site. Sites are numbered
    //! from 0 to sections().
    double share(std::size_t site) const { return d_shares[site]; }

private:
    std::vector<span> d_kinds;
    std::vector<double> d_gains;
    std::size_t d_per_span = 1;
    std::size_t d_sections;
    double d_z_per_dispersion; //!< converts a span's dispersion to a section's z
    std::vector<double> d_shares;
};

//! Returns the key of the random numbers for one site and polarisation.
constexpr std::uint64_t
site_key(std::uint64_t link_key, std::uint64_t site, std::uint64_t polarisation)
{
    return random_word(link_key, site + (polarisation << 32U));
}

//! Returns the spectrum's covariance at the end of a link, from amplifier noise alone.
//! \param stride the noise of this many sites is taken to enter at the one of them that
//! `offset` selects
matrix<double> amplifier_covariance(const grid& g,
                                    const multisoliton& launched,
                                    bool joint,
                                    const link& fiber,
                                    std::size_t stride = 1,
                                    std::size_t offset = 0);

/*!
 * Returns the spectrum's covariance under white noise of unit variance per sample of `g`.
 * It integrates over the whole pulse and not just the window, because a pulse may leave
 * its window on a fibre, where noise is present at all times.
 */
matrix<double> unbounded_covariance(const grid& g, const multisoliton& pulse, bool joint);

//! Warns if a pulse leaves its window on the link. Unlike the overload in link.h, it
//! takes a spectrum that is already validated.
diagnostic window_diagnostic(const grid& g,
                             const multisoliton& launched,
                             double allowed_cut,
                             const link& fiber);

} // namespace gr::nfdm
