// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include "support/coordinates.h"
#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

/*!
 * A step of s heights leaves an error of about s^2 times the share of a that is not a
 * multi-soliton's, a tenth in noise. So after a step of 0.03 a root is right to 1e-4 of
 * its height, and needs no further pass. One whose last step was five times that is given
 * up.
 */
constexpr float settled_step = 0.03F;
constexpr float lost_step = 5 * settled_step;

//! On a coarse grid a root only has to come within settled_step, which by the same rule
//! it does after this.
constexpr float coarse_step = 0.25F;
//! The slope from there is right to about 1%, so it serves for a last step of this size.
constexpr float polishing_step = 0.02F;
//! A step may lower a root by this share, so that it never crosses the real axis. A false
//! root then needs four passes to sink to a fortieth, and as many are left for the
//! others.
constexpr float deepest_step = 0.6F;
constexpr int max_passes = 8;

//! Radiation multiplies |a'|^2 by exp(-E / eta) or more, for an energy E. Below this
//! share it has more energy than the soliton's 4 eta, and the pulse is erased.
constexpr float least_explained = 0.01F;

//! Where |a|^2 at a probe is below this share of what the known roots explain, a further
//! root lies within a Blaschke factor of 0.45. A probe within 0.01 of a known root says
//! nothing, since both sizes vanish there.
constexpr float missing_root_share = 0.2F;
constexpr float blind_probe = 1e-4F;

/*!
 * Where to look for an alphabet's eigenvalues. All points are in units of 1 / dt.
 *
 * When all symbols lie close together there is one start and no probe. Otherwise
 * a(lambda) is first taken at the probes, and the search begins at the start that
 * predicts those values best. Like the eigenvalues, they survive the fibre and the
 * carrier phase.
 */
struct search_plan {
    struct prediction {
        cfloat a;
        float weight; //!< the inverse of its variance
    };
    struct start {
        std::vector<cfloat> roots;
        std::vector<prediction> predictions; //!< one for each probe
        float log_variance = 0;              //!< summed over the probes
    };

    std::size_t samples = 0;
    float dt = 0;
    std::size_t roots = 0;      //!< the most that a symbol has
    float min_height = 0;       //!< lower roots are taken for noise
    std::size_t b_interval = 1; //!< samples between the places where b may be read off
    std::vector<cfloat> probes;
    std::vector<start> starts;
    std::size_t polarisations = 1;
    std::size_t stride =
        1; //!< the search begins on a grid that is this many times as coarse
    chart view = chart::axes; //!< of the b that are found

    static constexpr std::size_t max_probes = 128;

    //! The values of a pulse.
    std::size_t length() const { return samples * polarisations; }
    //! The scratch space that find_roots() needs, for the steps and the places for b.
    std::size_t scratch_rows() const
    {
        return coarse_rows() +
               polarisations * (4 * samples + 11 * (samples / b_interval + 1));
    }
    std::size_t coarse_samples() const { return (samples + stride - 1) / stride; }
    std::size_t coarse_rows() const
    {
        return stride > 1 ? 4 * polarisations * coarse_samples() : 0;
    }
};

/*!
 * The discrete spectra of up to tile_pulses consecutive pulses, in bounded time.
 *
 * \param roots receives plan.roots entries, in no particular order
 * \param found receives the count of eigenvalues, or -1 for a pulse that is no
 *              multi-soliton at all: not finite, huge, or mostly radiation
 */
void find_roots(const search_plan& plan,
                const cfloat* pulses,
                std::size_t count,
                bool with_b,
                row* scratch,
                root_rows* roots,
                row& found);

} // namespace gr::nfdm::kernels
