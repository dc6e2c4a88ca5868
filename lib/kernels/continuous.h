// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/spectrum_kind.h"
#include "kernels/tile.h"

#include <complex>
#include <vector>

/*!
 * \file
 * These kernels compute the continuous spectrum of a tile of pulses in single precision,
 * and its noise covariance.
 *
 * The transfer matrix of L samples, as a function of xi, has a time response of length L.
 * So a short block is evaluated at few xi, and interpolated to twice as many whenever two
 * blocks are joined. For n samples that takes O(n log n) time, and only within the band
 * that is wanted.
 */

namespace gr::nfdm::kernels {

//! The sampling grid, and the values of xi at which the spectrum is measured.
struct continuous_plan {
    //! With blocks sampled at twice their Nyquist rate in xi, this many taps interpolate
    //! to 3e-5.
    static constexpr std::size_t taps = 12;

    //! One xi of a block, and how to interpolate it from the xi of the block's halves.
    struct point {
        float mu;                  //!< xi dt
        std::complex<float> plain; //!< exp(2j mu) - 1
        std::uint32_t first = 0;
        bool on_grid = false; //!< whether the value at `first` is the answer
        std::array<float, taps> weights{};
    };

    std::size_t samples = 0;
    std::size_t polarisations = 1;
    float dt = 0;
    spectrum_kind kind = spectrum_kind::b;
    //! The xi of the whole pulse, then those of its halves, its quarters and so on. The
    //! blocks of the last level are integrated sample by sample.
    std::vector<std::vector<point>> levels;
    //! A phase factor for each xi. It multiplies the raw value, whose time origin is the
    //! last sample.
    std::vector<std::complex<float>> time_shifts;

    //! The covariance of nearby xi changes slowly along the pulse, so it may be summed
    //! over one sample in this many.
    std::size_t covariance_step = 1;

    std::size_t covariance_samples() const
    {
        return (samples + covariance_step - 1) / covariance_step;
    }
    std::size_t points() const { return time_shifts.size(); }
    //! The rows of one spectral value: the real and the imaginary part of each
    //! polarisation.
    std::size_t width() const { return 2 * polarisations; }
    std::size_t step_rows() const { return 4 * polarisations * samples; }

    std::size_t scratch_rows() const
    {
        std::size_t held = 0;
        for (const std::vector<point>& level : levels) {
            held += 2 * level.size();
        }
        return step_rows() + held * width() * (1 + polarisations);
    }
    //! The scratch rows for the covariance of this many xi.
    std::size_t covariance_scratch_rows(std::size_t count) const
    {
        return step_rows() + 8 * covariance_samples() +
               width() * count * jacobian_stride();
    }
    //! The stride is padded, because rows that are a power of two apart would evict each
    //! other from the caches.
    std::size_t jacobian_stride() const
    {
        return polarisations * covariance_samples() + 3;
    }
};

/*!
 * Computes the spectrum u of up to tile_pulses consecutive pulses.
 * \param values receives width() rows for each xi
 * \param usable receives 1 if the pulse is finite, not zero and not too large to scatter,
 * and otherwise 0
 * \param a if it is not null, receives the two parts of a at each xi
 */
extern kernel<void(const continuous_plan& plan,
                   const std::complex<float>* pulses,
                   std::size_t count,
                   row* scratch,
                   row* values,
                   row& usable,
                   row* a)>
    measure_continuous;

/*!
 * Computes the lower triangle of the covariance of b in white noise, at `points` of the
 * plan's xi from `first` on. It is the identity for a weak pulse, and is laid out for
 * fit_group().
 *
 * Let v be the left Jost solution before the coupling step with coefficient s, and r a
 * lower row of the product of all later steps. Then db = r_1 v_2 ds - r_2 v_1 ds*.
 */
extern kernel<void(const continuous_plan& plan,
                   const std::complex<float>* pulses,
                   std::size_t count,
                   std::size_t first,
                   std::size_t points,
                   row* scratch,
                   row* covariance)>
    continuous_covariance;

} // namespace gr::nfdm::kernels
