// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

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
 * Each stretch may have a gain and a phase of its own, which are projected out.
 */
class impairment_fit
{
public:
    struct leaks {
        cdouble dc; //!< in the input's units
        cdouble receiver;
        cdouble transmitter;
        bool large = false; //!< enough to have disturbed decisions
    };

    //! An image is corrected once its estimate has this many times the power of its
    //! error. Noise alone passes that once in e^12 = 160 000 bursts.
    static constexpr double significance = 12;

    //! A leak that moves a pulse by this share of a noisy sample's power calls for
    //! deciding again.
    static constexpr double disturbing = 1;

    //! The state of the radio at a stretch's first sample.
    struct place {
        double gain;
        double carrier, carrier_rate;
        double offset, offset_rate;
    };

    explicit impairment_fit(std::size_t longest);

    void restart();

    //! Keeps the evidence so far, whose result has been applied.
    void settle() { d_gradient.setZero(); }
    void
    add(const cfloat* restored, const cfloat* sent, std::size_t count, const place& at);

    /*!
     * What is left to correct.
     * \param images whether they are being corrected already, and so need no test
     * \param pulse the samples in one
     */
    leaks solve(double noise_variance, bool images, std::size_t pulse) const;

private:
    Eigen::Matrix3cd d_information;
    Eigen::Vector3cd d_gradient;
    double d_samples = 0;
    std::array<std::vector<cfloat>, 3> d_terms;
};

} // namespace gr::nfdm
