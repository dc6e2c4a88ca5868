// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/planar_run.h"

#include <Eigen/Core>

#include <array>

namespace gr::nfdm {

/*!
 * Least squares for what leaks into a burst: DC, and the mirror images that IQ imbalance
 * makes.
 *
 * The receiver's image is mirrored about its own zero frequency, and the transmitter's
 * about the frequency offset, so restored samples z differ from the sent s by
 *
 *     dc exp(-j carrier) + s* (receiver exp(-2j carrier) + transmitter exp(-2j offset
 * n)).
 *
 * Each stretch may have a gain and a phase of its own, which are projected out. With two
 * polarisations, DC and the receiver's image belong to a channel, and the transmitter's
 * to a polarisation.
 */
class impairment_fit
{
public:
    struct leaks {
        jones dc{}; //!< in the input's units
        jones receiver{};
        jones transmitter{};
        bool large = false; //!< enough to have disturbed decisions
    };

    //! An image is corrected once its estimate has this many times the power of its
    //! error. Noise alone passes that once in e^12 = 160 000 bursts.
    //! The four images of two polarisations pass the second value as rarely.
    static constexpr std::array<double, max_polarisations> significance{ 12, 16.5 };

    //! A leak that moves a pulse by this share of a noisy sample's power calls for
    //! deciding again.
    static constexpr double disturbing = 1;

    //! The state of the radio at a stretch's first sample.
    struct place {
        double gain;
        double carrier, carrier_rate;
        double offset, offset_rate;
        jones_matrix axes{}; //!< the channels are these times the polarisations
    };

    impairment_fit(std::size_t longest, std::size_t polarisations);

    void restart();

    //! Keeps the evidence so far, whose result has been applied.
    void settle() { d_gradient.setZero(); }
    void add(const planar_run& restored, const planar_run& sent, const place& at);

    /*!
     * What is left to correct.
     * \param images whether they are being corrected already, and so need no test
     * \param pulse the samples in one
     */
    leaks solve(double noise_variance, bool images, std::size_t pulse) const;

private:
    static constexpr int most = 3 * max_polarisations;
    using square = Eigen::Matrix<cdouble, Eigen::Dynamic, Eigen::Dynamic, 0, most, most>;
    using column = Eigen::Matrix<cdouble, Eigen::Dynamic, 1, 0, most, 1>;

    //! The step of the first `count` leaks, with the others left alone.
    column best_step(const square& information, Eigen::Index count) const;
    void make_terms(const planar_run& sent, const place& at);

    Eigen::Index d_polarisations;
    square d_information; //!< all DC, then the receiver's images, then the transmitter's
    column d_gradient;
    double d_samples = 0;
    matrix<cfloat> d_terms; //!< what each leak adds, planar
};

} // namespace gr::nfdm
