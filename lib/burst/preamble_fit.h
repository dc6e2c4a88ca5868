// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/alignment.h"
#include "burst/expected_burst.h"

namespace gr::nfdm {

/*!
 * Gain, phase, frequency and delay from the restored chirps.
 *
 * Each stretch of them has a phase error of phase + rate t - 2 pi f delay, where t is its
 * time and f its frequency. That is a regression on three unknowns.
 */
class preamble_fit
{
public:
    //! Of 128 samples or more.
    static constexpr std::size_t stretches = 16;

    //! The error of 128 noisy samples scatters by 9%, so noise never triples the median
    //! stretch's; one that does holds a glitch. Where there is no noise, 2% of the
    //! chirp's energy is allowed on top, as an echo or phase noise may leave.
    static constexpr double glitch = 3;
    static constexpr double glitch_share = 0.02;

    //! Echoes of -6 dB change a stretch's gain by half. One whose gain or whose
    //! size is off by more is muted, or spoilt.
    static constexpr double gain_tolerance = 0.5;

    //! Equalised chirps are level to 0.11 even behind a wide notch at 7 dB. Where one has
    //! lost samples, no channel suits both, and some stretch is off by 0.35 or more.
    static constexpr double level_tolerance = 0.25;

    struct stretch {
        double time; //!< of its middle, in the burst
        comparison seen;
        bool present; //!< it has about the power that it should
        bool sound;   //!< and the shape
    };

    explicit preamble_fit(const expected_burst& expected) : d_expected(expected) {}

    std::size_t length() const { return 2 * d_expected.format.chirp / stretches; }

    //! Compares the restored chirps with those expected.
    void measure(const cfloat* restored);

    /*!
     * The matrix that makes the restored polarisations of those expected, by least
     * squares and with a determinant of 1. \param measured whether measure() has seen
     * these chirps; if not, the second is used
     */
    jones_matrix mixing(const cfloat* restored, bool measured) const;
    //! One stretch of some chirps.
    planar_run part_of(const cfloat* chirps, std::size_t i) const
    {
        return d_expected.as_chirps(chirps).part(i * length(), length());
    }
    //! Moves an alignment by what measure() saw.
    void correct(alignment& radio) const;

    const std::array<stretch, stretches>& all() const { return d_stretches; }

    //! For each sample: all of the error, and the noise within the pulses' band.
    double error_power() const { return d_error_power; }
    double noise_variance() const { return d_noise_variance; }

    //! Whether all stretches after a muted start have the gain that they should.
    bool level() const;

    //! How many samples were missing at the start.
    double muted() const { return d_muted; }

private:
    const expected_burst& d_expected;
    std::array<stretch, stretches> d_stretches{};
    double d_error_power = 0;
    double d_noise_variance = 0;
    double d_muted = 0;
};

} // namespace gr::nfdm
