// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_noise.h"
#include "support/fft.h"

#include <array>
#include <deque>
#include <mutex>

namespace gr::nfdm {

/*!
 * Carries one periodic block of samples through one piece of a link's section.
 *
 * Steps are the fourth-order splitting S6 of Blanes and Moan (2002), which at these
 * accuracies takes several times fewer FFTs than the symmetric second-order one. Loss is
 * divided out of the field and weakens the Kerr effect instead. Each step is the
 * piece's length over a power of two, chosen from the block's peak power and bandwidth.
 */
class split_step
{
public:
    using buffer = fft<float>::buffer;

    static float energy_of(const std::vector<buffer>& field);
    //! Puts back what the transforms' rounding has lost.
    static void restore_energy(std::vector<buffer>& field, float energy);

    //! A step's error for each unit of z is about C kerr (rate step)^4. This C holds with
    //! the rate of all that changes the field, and is fitted to collisions and the
    //! built-in link.
    static constexpr double mixing_error = 1e-5;

    //! This one holds with the Kerr rate alone. It is fitted to N sech t for N up to 5,
    //! whose bound solitons turn each error of an eigenvalue into one of phase.
    static constexpr double focusing_error = 8e-3;

    //! Single precision errs by this for each step, always the same way, and each radian
    //! of Kerr phase makes as much again of it. Where that would pass the accuracy, steps
    //! are taken in double precision.
    static constexpr double rounding_error = 2e-8;

    //! The most energy that a block has had, and the most of it at the band's edge.
    struct band_usage {
        double total = 0;
        double edge = 0;
    };

    //! One thread's block, and its room.
    struct workspace {
        workspace(std::size_t size, std::size_t polarisations)
            : field(polarisations, buffer(size)),
              bins(field),
              fine_field(polarisations, fft<double>::buffer(size)),
              fine_bins(fine_field)
        {
        }
        std::vector<buffer> field, bins; //!< of each polarisation
        std::vector<fft<double>::buffer> fine_field, fine_bins;
        band_usage usage;
    };

    //! \param pieces into how many each section is cut
    //! \param kind of the spans that it serves
    split_step(const link& fiber,
               const noise_sites& sites,
               std::size_t kind,
               std::size_t pieces,
               double dt,
               std::size_t size,
               double accuracy);

    /*!
     * Any number of threads may call this at once. The bins must be those of the field.
     * \param piece counts from the link's start
     */
    void cross(std::size_t piece, workspace& work) const;

    //! Of a piece: its normalised length, and the Kerr phase that it gives a power of 1.
    double length() const { return d_length; }
    double kerr_length(std::size_t piece) const;

private:
    //! The transform in one precision, with the dispersion factors of each step size,
    //! made on first use.
    template <class Real>
    struct precision {
        using block = typename fft<Real>::buffer;
        struct level {
            std::once_flag made;
            std::array<block, 3> factors;
        };

        fft<Real> transform;
        mutable std::deque<level> levels;
    };

    //! How far a block has come.
    struct journey {
        std::size_t piece;
        std::size_t tick = 0; //!< in the shortest steps
        double peak = 0;
        double bandwidth_squared = 0;
        double peak_then = 0; //!< when that was measured
    };

    template <class Real>
    void advance(const precision<Real>& math,
                 std::vector<typename precision<Real>::block>& field,
                 std::vector<typename precision<Real>::block>& bins,
                 journey& way,
                 band_usage& usage) const;
    template <class Real>
    const auto& factors(const precision<Real>& math, std::size_t halvings) const;
    template <class Block>
    void
    measure_band(const std::vector<Block>& bins, journey& way, band_usage& usage) const;
    double kerr_weight(std::size_t piece, double position) const;
    double steps_for(const journey& way, double position) const;

    double d_dt;
    std::size_t d_size;
    double d_pieces; //!< of a span
    double d_length; //!< of a piece
    span d_span;
    double d_kerr_scale; //!< makes the link's mean strength 2
    double d_z;
    double d_accuracy;
    std::size_t d_finest; //!< the most halvings
    precision<float> d_single;
    precision<double> d_double;
};

} // namespace gr::nfdm
