// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tile.h"
#include <gnuradio/nfdm/types.h>

namespace gr::nfdm::kernels {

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

    static constexpr std::size_t max_probes = 128;

    //! The scratch space that find_roots() needs: 4 rows a sample and 11 a place for b.
    std::size_t scratch_rows() const
    {
        return 4 * samples + 11 * (samples / b_interval + 1);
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
