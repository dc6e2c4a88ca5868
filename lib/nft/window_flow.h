// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/whole_capture.h"
#include "support/fixed_point.h"

namespace gr::nfdm {

/*!
 * Evolves a long signal through lossless fibre by the nonlinear Fourier transform, in one
 * step and without finding its eigenvalues.
 *
 * In a window of samples, a and b are polynomials in w = exp(2j xi dt); see layer_peeler.
 * The fibre multiplies b by an all-pass filter, which carries the norming constants
 * along, and peeling the layers gives the samples again. Only the window's middle is
 * kept.
 *
 * Peeling amplifies rounding errors by exp(2 Im lambda d) over a distance d. So each
 * window is peeled from both ends, in fixed point, and with more limbs until the two
 * halves agree where they meet. A window that fails even then gets the fibre's dispersion
 * and mean Kerr phase.
 */
class window_flow
{
public:
    /*!
     * \param length the normalised length z divided by dt^2, with the sign of the
     * dispersion that is applied \param band that of the signal, as a fraction of the
     * sample rate
     */
    window_flow(double length, bool focusing, double band);

    //! Returns the phase that the flow gives a weak tone at a fraction of the sample
    //! rate. It differs a little from a fibre's, since it must be smooth all round the
    //! unit circle.
    double linear_phase(double frequency) const;

    //! \param kerr the nonlinear phase of a field of unit power. Its sign is that of the
    //! length for the focusing equation, and the opposite for the defocusing one.
    void run(whole_capture& signal, double kerr) const;

    static constexpr std::size_t most_limbs = 3;

private:
    double d_length;
    bool d_focusing;
    std::size_t d_guard; //!< the samples at each end of a window that are not kept
    //! The filter's impulse response, with a limb to spare for the rounding in making it.
    std::vector<fixed_complex<most_limbs + 1>> d_taps;
};

} // namespace gr::nfdm
