// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/coordinates.h"
#include "kernels/dispatch.h"
#include "kernels/tile.h"
#include <gnuradio/nfdm/types.h>

/*!
 * \file
 * This kernel is the detector's forward NFT. It finds the eigenvalues of a tile of
 * pulses, and optionally their b, in single precision. The step sizes below are relative
 * to Im lambda.
 */

namespace gr::nfdm::kernels {

/*!
 * A Newton step of size s leaves an error of about s^2 times the fraction of a that the
 * multi-soliton model does not explain, which is a tenth in noise. So after a step of
 * 0.03 a root is accurate to 1e-4 of Im lambda, and needs no further pass. A root whose
 * last step was five times as large is discarded.
 */
constexpr float settled_step = 0.03F;
//! Where the pulses are decimated for speed, 4e-4 of Im lambda is accurate enough.
constexpr float decimated_step = 2 * settled_step;
constexpr float lost_step = 5 * settled_step;

//! After a pass the roots are moved in turn, in sweeps. A sweep that moves them by s
//! leaves the next one less than s times the square of their steps to correct. So after a
//! sweep this small, a settled root is within 1e-5 of Im lambda of its final place.
constexpr float last_sweep = 0.01F;

//! On a coarse grid a root only has to come within settled_step. By the same estimate, it
//! does so after a step of this size.
constexpr float coarse_step = 0.25F;
//! The derivative from the coarse grid is accurate to about 1%, so it serves for a final
//! step of up to this size.
constexpr float polishing_step = 0.02F;
//! A step may reduce Im lambda by at most this fraction, so that a root never crosses the
//! real axis. A spurious root then needs four passes to fall to a fortieth, which leaves
//! four passes for the other roots.
constexpr float deepest_step = 0.6F;
constexpr int max_passes = 8;

//! Radiation of energy E multiplies |a'|^2 by a factor of at least exp(-E / eta). If the
//! factor is below this value, the radiation has more energy than the soliton's 4 eta,
//! and the pulse is declared an erasure.
constexpr float least_explained = 0.01F;

//! If |a|^2 at a probe is below this fraction of what the known roots explain, there is a
//! further root whose Blaschke factor at the probe is below 0.45.
constexpr float missing_root_share = 0.2F;
//! A probe is ignored where a known root's squared Blaschke factor is below this value,
//! since the measured and the modelled a both vanish there.
constexpr float blind_probe = 1e-4F;

/*!
 * Describes where to look for an alphabet's eigenvalues. All points are given as
 * mu = lambda dt.
 *
 * If all symbols lie close together, there is one set of starting points. Otherwise
 * a(lambda) is first evaluated at fixed points, the probes, and the search begins from
 * the set that best predicts those values. Like the eigenvalues, they are unaffected by
 * the fibre and by the carrier phase.
 */
struct search_plan {
    struct prediction {
        cfloat a;
        float weight; //!< the inverse of the variance of a
    };
    struct start {
        std::vector<cfloat> roots;
        std::vector<prediction> predictions; //!< one for each probe
        float log_variance = 0;              //!< summed over the probes
    };

    //! A pulse has `input_samples`, and is decimated by `decimation` before anything
    //! else. All other members refer to the grid that results.
    std::size_t input_samples = 0;
    std::size_t decimation = 1;
    std::size_t samples = 0;
    float dt = 0;
    std::size_t roots = 0; //!< the most eigenvalues that a symbol has
    float min_mu_imag = 0; //!< roots with a smaller Im mu count as noise
    //! The number of samples between the points at which b may be evaluated.
    std::size_t b_interval = 1;
    std::vector<cfloat> probes;
    //! If there are none, each pulse starts from what its roots hold on entry.
    std::vector<start> starts;
    std::size_t polarisations = 1;
    //! The decimation factor of the grid on which the search begins.
    std::size_t stride = 1;
    chart view = chart::axes; //!< the representation of the b that are found

    //! Whether each root takes one more Newton step on the full grid, which also gives
    //! a'.
    bool with_slopes = false;

    static constexpr std::size_t max_probes = 128;

    //! Returns the number of complex values in a pulse.
    std::size_t length() const { return input_samples * polarisations; }
    //! Returns the scratch memory that find_roots() needs for the steps and for the Jost
    //! solutions that give b.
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
 * Finds the discrete spectra of up to tile_pulses consecutive pulses, in bounded time.
 * \param roots receives plan.roots entries, in no particular order
 * \param found receives the number of eigenvalues, or -1 for a pulse that is not a
 * multi-soliton because it is not finite, too large or mostly radiation
 */
extern kernel<void(const search_plan& plan,
                   const cfloat* pulses,
                   std::size_t count,
                   bool with_b,
                   row* scratch,
                   root_rows* roots,
                   row& found)>
    find_roots;

} // namespace gr::nfdm::kernels
