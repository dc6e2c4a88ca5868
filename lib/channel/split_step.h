// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/link_noise.h"
#include "channel/step_tables.h"
#include "support/fft.h"
#include "support/lazy.h"

#include <array>
#include <deque>

namespace gr::nfdm {

//! Says how a link is cut into pieces, and a stream into periodic blocks.
struct fiber_layout {
    const link& fiber;
    const noise_sites& sites;
    std::size_t pieces; //!< in each section
    double dt;
    std::size_t size; //!< of a block, which is a power of two
    double accuracy;
    //! Only this part of each piece is crossed.
    double from = 0, to = 1;
};

/*!
 * Propagates one periodic block of samples through one piece of fibre by the split-step
 * Fourier method. A piece is an equal part of a section, the fibre between two points
 * where noise is added (see noise_sites).
 *
 * The steps use the fourth-order splitting SRKN6b of Blanes and Moan (2002), which at
 * these accuracies takes several times fewer FFTs than the symmetric second-order
 * splitting. Loss is divided out of the field and weakens the Kerr effect instead. Each
 * step is the piece's length divided by a power of two, chosen from the block's peak
 * power and bandwidth.
 */
class split_step
{
public:
    using buffer = fft<float>::buffer;

    static float energy_of(const std::vector<buffer>& field);
    static float peak_of(std::vector<buffer>& field); //!< the largest power
    //! Rescales the field to `energy`, which restores what rounding in the FFTs has lost.
    static void restore_energy(std::vector<buffer>& field, float energy);

    //! The error per unit of z is about C kerr (rate step)^4, where kerr is the nonlinear
    //! phase rate. This value of C applies when `rate` sums everything that changes the
    //! field. It is fitted to soliton collisions and to the built-in link.
    static constexpr double mixing_error = 1e-5;

    //! This value of C applies when `rate` is the nonlinear phase rate alone. It is
    //! fitted to N sech t for N up to 5, whose bound solitons convert each eigenvalue
    //! error into a phase error.
    static constexpr double focusing_error = 8e-3;

    //! Single precision adds a systematic error of this size in each step, and each
    //! radian of nonlinear phase adds as much again. Where the total would exceed the
    //! requested accuracy, the steps are taken in double precision.
    static constexpr double rounding_error = 2e-8;

    //! Up to this normalised length, the accuracy holds for the whole link. At the
    //! default accuracy or a looser one, each such length of a longer link may add that
    //! error, so that the run time grows only in proportion. The built-in links have a
    //! length of 2.
    static constexpr double longest_budget = 2.1;

    //! The largest energy that a block has had, in total and at the edge of the band.
    struct band_usage {
        double total = 0;
        double edge = 0;
    };

    //! One thread's block of samples and its scratch memory.
    struct workspace {
        workspace(std::size_t size, std::size_t polarisations)
            : field(polarisations, buffer(size)),
              bins(field),
              fine_field(polarisations, fft<double>::buffer(size)),
              scratch(2 * size * polarisations),
              noise(size)
        {
        }
        std::vector<buffer> field, bins; //!< one buffer for each polarisation
        std::vector<fft<double>::buffer> fine_field;
        fft<double>::buffer scratch;
        buffer noise; //!< for noise that is filtered before it is added
        band_usage usage;
        bool noisy = false; //!< whether the amplifiers add noise
    };

    //! \param kind the index of the kind of span that this object simulates
    split_step(const fiber_layout& given, std::size_t kind);

    /*!
     * Propagates work.field through one piece. On entry, work.bins must hold the FFT of
     * the field. Any number of threads may call this at once.
     * \param piece the index of the piece, counted from the start of the link
     */
    void cross(std::size_t piece, workspace& work) const;

    //! Returns the normalised length of a piece, which is negative for normal dispersion.
    double length() const { return d_span.sign() * d_length; }
    double third_order() const { return d_span.third_order(); }
    //! Returns the nonlinear phase that a piece gives to a field of unit power.
    double kerr_length(std::size_t piece) const;

private:
    //! The tables of one precision, which are computed on first use.
    template <class Real>
    struct precision {
        lazy<std::array<split_table<Real>, 2>> twiddles;
        std::deque<lazy<std::vector<split_table<Real>>>> dispersion; //!< by halvings
    };

    //! The state of a block on its way through a piece.
    struct progress {
        std::size_t piece;
        std::size_t tick = 0; //!< the position, in units of the shortest step
        double peak = 0;
        double bandwidth_squared = 0;
        bool has_tails = false; //!< whether the spectrum reaches across the whole band
        double last_peak = 0;   //!< the peak power when the bandwidth was last measured
    };

    template <class Real>
    void advance(const precision<Real>& tables,
                 std::vector<typename fft<Real>::buffer>& field,
                 progress& now,
                 workspace& work) const;
    //! Returns a step of this size, without its field and scratch memory.
    template <class Real>
    kernels::fiber_step<Real> step_of(const precision<Real>& tables,
                                      std::size_t halvings,
                                      const progress& now) const;
    void measure_band(progress& now, workspace& work) const;
    double position_of(const progress& now) const
    {
        return std::ldexp(static_cast<double>(now.tick), -static_cast<int>(d_finest));
    }
    double kerr_weight(std::size_t piece, double position) const;
    double steps_for(const progress& now) const;

    double d_dt;
    std::size_t d_size;
    double d_pieces;       //!< the number of pieces in a span
    double d_from, d_part; //!< the start and the length of what is crossed, in pieces
    double d_length;       //!< the size of its normalised length
    span d_span;
    std::vector<double> d_gains; //!< see noise_sites::gains()
    double d_mean_kerr;          //!< the link's mean Kerr coefficient
    double d_kerr_scale;         //!< scales the link's mean nonlinear strength to 2
    double d_z; //!< the length over which the errors may add up to the accuracy
    double d_accuracy;
    std::size_t d_finest; //!< the most times that a step may be halved
    fft<float> d_transform;
    precision<float> d_single;
    precision<double> d_double;
};

} // namespace gr::nfdm
