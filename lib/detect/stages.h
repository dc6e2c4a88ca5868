// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/calibration.h"
#include "kernels/tile.h"

#include <gnuradio/nfdm/demodulator.h>

/*!
 * \file
 * Declares the interface between the detector's pipeline and the stages of each scheme.
 */

namespace gr::nfdm {

//! Up to kernels::tile_pulses consecutive pulses, which the pipeline processes together.
//! Each pulse occupies one SIMD lane.
struct tile {
    const cfloat* samples = nullptr;
    std::size_t first = 0; //!< the index of its first pulse in the outputs
    std::size_t count = 0;
    std::size_t slot = 0;    //!< which of the stages' tile buffers holds its spectra
    std::size_t thread = 0;  //!< which of their workspaces the running stage may use
    std::size_t rule = 0;    //!< an index into rule_catalogue
    bool estimating = false; //!< whether the pipeline needs observed_noise

    //! The stages' estimate of the noise variance from each pulse. It is negative for a
    //! pulse that gives no estimate.
    kernels::row observed_noise{};
    //! The pipeline's noise variance for each pulse, with the amplifiers' noise included.
    std::array<double, kernels::tile_pulses> noise{};
    //! The calibration of each pulse's LLRs at that noise variance.
    std::array<llr_map, kernels::tile_pulses> calibration{};
};

//! The noise variance that a mean of tile::observed_noise implies.
struct noise_reading {
    double variance; //!< of the receiver's noise alone
    //! The receiver noise variance that would cause the same scatter without a link.
    //! Changes of the estimate are judged relative to this value.
    double equivalent_variance = 0;
    //! Whether changing the variance is expensive, as when covariances must be
    //! refactorised.
    bool costly_to_adopt = false;
};

//! The result of a decide stage: the likelihood of each value of each pulse's bits.
struct bit_costs {
    //! Consecutive bits of a pulse that are decided together, as one number.
    struct field {
        explicit field(std::size_t width) : bits(width), costs(std::size_t{ 1 } << width)
        {
        }
        float least_cost(std::size_t lane) const
        {
            return costs[static_cast<std::size_t>(best[lane])][lane];
        }

        std::size_t bits;
        std::vector<kernels::row> costs;         //!< -2 ln likelihood of each value
        kernels::row best{};                     //!< the value with the least cost
        const kernels::row* run_costs = nullptr; //!< see kernels::soft_bits
    };

    //! These are in the order of the bits. A stage may leave a field without costs and
    //! compute its LLRs itself, so that the costs of many fields do not overflow the
    //! caches.
    std::vector<field> fields;
    std::vector<kernels::row> llrs; //!< one for each bit
    std::array<bool, kernels::tile_pulses> erased{};
};

//! The pipeline's last stage, which turns costs into bits, LLRs and erasure flags.
void write_bits(bit_costs& decided, const tile& pulses, const demodulator::outputs& out);

/*!
 * The part of a detector that is specific to one scheme. measure() computes the spectra
 * of a tile's pulses, and decide() computes the cost of each value of the bits from them.
 *
 * The pipeline calls the stages from several threads at once, each with its own tile.
 * Only prepare() may allocate or throw. No pulse of a tile may
 * affect another, or results would depend on how the stream is divided into tiles.
 */
class detection_stages
{
public:
    struct properties {
        //! Each observed noise variance is chi-squared with at least these degrees of
        //! freedom.
        std::size_t noise_freedom;
        //! Whether measure() sets tile::observed_noise. Otherwise decide() sets it,
        //! because the estimate depends on the decision.
        bool measures_noise;
        //! How many tiles each thread processes before the threads synchronise.
        std::size_t tiles_per_thread;
    };

    explicit detection_stages(properties own) : traits(own) {}
    virtual ~detection_stages() = default;

    //! The count of tile buffers for this many threads.
    std::size_t slots(std::size_t threads) const
    {
        return threads > 1 ? traits.tiles_per_thread * threads : 1;
    }

    //! Sets up a rule, or throws if the scheme does not support it. This may run while
    //! other threads decide with other rules.
    virtual calibration_plan prepare(std::size_t rule) = 0;

    //! Allows an error in the eigenvalues, for speed. Without a value, the error allowed
    //! follows the noise. Schemes without eigenvalues ignore it.
    virtual void set_accuracy(std::optional<double> /*accuracy*/) {}

    //! For a scheme whose pulses overlap, returns a whole signal in the form that
    //! measure() takes. It may allocate.
    virtual std::optional<std::vector<cfloat>> equalised(const cfloat* /*x*/,
                                                         std::size_t /*samples*/) const
    {
        return std::nullopt;
    }

    //! Is called before each group of tiles, while no other stage runs.
    //! \param hasty whether a little of the margin may be traded for speed, since a CRC
    //! checks the result
    virtual void begin(std::size_t /*rule*/, double /*noise_variance*/, bool /*hasty*/) {}

    /*!
     * Computes the spectra of a tile.
     * \param out its non-null pointers tell which results are wanted
     */
    virtual void measure(tile& /*pulses*/, const demodulator::outputs& /*out*/) {}

    //! Returns the costs, and writes the scheme's own outputs, such as eigenvalues and
    //! the fit. The result is valid until the same thread calls again.
    virtual bit_costs& decide(tile& pulses, const demodulator::outputs& out) = 0;

    virtual noise_reading read_noise(std::size_t rule, double observed) const = 0;

    const properties traits;

protected:
    //! Throws if the threads' workspaces, of `rows` rows each, would exceed 1 GiB.
    static void require_memory(std::size_t threads, std::size_t rows);
};

} // namespace gr::nfdm
