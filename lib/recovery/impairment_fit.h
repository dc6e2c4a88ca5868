// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/planar_run.h"

#include <Eigen/Core>

#include <array>

namespace gr::nfdm {

//! The image of a gain and phase imbalance is conj(x), and that of a skew is its
//! derivative.
enum class iq_term : std::uint8_t { image, skew };

/*!
 * Estimates the DC offset and the images caused by IQ imbalance, by least squares.
 *
 * The receiver's image is mirrored about the receiver's zero frequency, and the
 * transmitter's about the transmitter's, which lies one frequency offset from the
 * carrier. So the restored samples differ from the sent samples s by
 *
 *     dc exp(-j carrier)
 *     + conj(s) (receiver exp(-2j carrier) + transmitter exp(-2j offset n)).
 *
 * Each segment may have its own gain and phase, which are projected out. With two
 * polarisations, each receiver channel has its own DC and image, and each transmitted
 * polarisation has its own image.
 */
class impairment_fit
{
public:
    //! The DC offset and the IQ images of the receiver and the transmitter.
    struct estimate {
        jones dc{}; //!< in the units of the input
        jones receiver{};
        jones transmitter{};
        bool large = false; //!< whether they are large enough to have disturbed decisions
    };

    //! The images are corrected once their estimate has this many times the power of its
    //! error. Noise alone exceeds the first value once in e^12 = 160 000 bursts. The
    //! second value gives the same rate for the four images of two polarisations.
    static constexpr std::array<double, max_polarisations> significance{ 12, 16.5 };

    //! The pulses are decided again if DC and images add more energy to each than this
    //! multiple of the noise variance.
    static constexpr double disturbing = 1;

    //! The state of the channel at the first sample of a segment.
    struct place {
        double gain;
        double carrier, carrier_rate;
        double offset, offset_rate;
        jones_matrix axes{}; //!< maps the polarisations to the receiver's channels
    };

    impairment_fit(std::size_t longest,
                   std::size_t polarisations,
                   iq_term term = iq_term::image);

    void restart();

    //! Marks the current solution as applied. The information matrix is kept, so the
    //! samples so far still count in later solutions.
    void settle() { d_gradient.setZero(); }
    //! Adds samples to the current segment, which ends with them unless `continued` is
    //! set.
    void add(const planar_run& restored,
             const planar_run& sent,
             const place& at,
             bool continued = false);
    void end_segment();

    /*!
     * Returns the DC and images that remain to be corrected.
     *
     * \param images whether images are already being corrected, and so need no
     * significance test
     * \param pulse the number of samples in a pulse
     */
    estimate solve(double noise_variance, bool images, std::size_t pulse) const;

private:
    static constexpr int most = 3 * max_polarisations;
    using square = Eigen::Matrix<cdouble, Eigen::Dynamic, Eigen::Dynamic, 0, most, most>;
    using column = Eigen::Matrix<cdouble, Eigen::Dynamic, 1, 0, most, 1>;

    //! Solves for the first `count` unknowns, and leaves the others at zero.
    column best_step(const square& information, Eigen::Index count) const;
    void make_terms(const planar_run& sent, const place& at);

    Eigen::Index d_polarisations;
    iq_term d_term;
    //! The unknowns are ordered as all DC offsets, then the receiver's images, and then
    //! the transmitter's images.
    square d_information;
    column d_gradient;
    double d_samples = 0;
    //! The current segment's inner products of the sent samples with themselves, with the
    //! restored ones and with each regressor.
    struct {
        double energy = 0;
        cdouble restored;
        std::array<cdouble, most> along{};
    } d_segment;
    matrix<cfloat> d_terms; //!< the regressor of each unknown, in planar layout
    std::vector<cfloat> d_ones;
};

} // namespace gr::nfdm
