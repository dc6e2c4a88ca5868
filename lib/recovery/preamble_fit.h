// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "recovery/alignment.h"
#include "recovery/expected_burst.h"

namespace gr::nfdm {

/*!
 * Estimates gain, phase, frequency and delay from the restored preamble.
 *
 * The preamble is divided into segments. A segment at time t and frequency f has the
 * phase error phase + rate t - 2 pi f delay, so a linear regression over the segments
 * gives these three unknowns. In a preamble of pulses, the delay comes from their shape
 * instead.
 */
class preamble_fit
{
public:
    //! The number of segments, each of which has at least 128 samples.
    static constexpr std::size_t segments = burst_format::segments;

    /*!
     * The error energy of 128 noisy samples has a standard deviation of 9%, so noise
     * never makes it three times the median. A segment with such an error holds a glitch.
     * A further 2% of the segment's energy is allowed, for the error that an echo or
     * phase noise leaves even without noise.
     */
    static constexpr double glitch = 3;
    static constexpr double glitch_share = 0.02;

    //! An echo of -6 dB changes a segment's gain by half. A segment whose gain or
    //! amplitude deviates by more is muted or corrupted.
    static constexpr double gain_tolerance = 0.5;

    //! After equalisation the segments' gains are within 0.11 of 1, even behind a wide
    //! notch at an SNR of 7 dB. If one half has lost samples, no response fits both
    //! halves, and some segment deviates by 0.35 or more.
    static constexpr double flat_tolerance = 0.25;

    struct segment {
        double time; //!< the time of its centre within the burst
        comparison seen;
        bool present; //!< whether it has about the expected power
        bool valid;   //!< whether it has the expected shape and gain
    };

    explicit preamble_fit(const expected_burst& expected) : d_expected(expected) {}

    std::size_t length() const { return 2 * d_expected.format.half / segments; }

    //! Compares the restored preamble with the one expected.
    void measure(const cfloat* restored);

    /*!
     * Returns the least-squares Jones matrix that maps the expected polarisations to the
     * restored ones, scaled to a determinant of 1. There is none if a polarisation is
     * missing.
     *
     * \param measured whether measure() has been called on this preamble. If not, only
     * the second half is used.
     */
    std::optional<jones_matrix> mixing(const cfloat* restored, bool measured) const;
    //! Returns for each restored channel how strongly it correlates with the expected
    //! preamble.
    std::array<double, max_polarisations> correlated_power(const cfloat* restored) const;
    //! Returns segment i of a preamble.
    planar_run part_of(const cfloat* preamble, std::size_t i) const
    {
        return d_expected.as_preamble(preamble).part(i * length(), length());
    }
    //! Corrects an alignment by the errors that measure() found.
    void correct(alignment& radio) const;

    //! For a preamble of pulses, returns their mean delay and the sum of
    //! comparison::slope.
    std::pair<double, double> pulse_delay() const;

    const std::array<segment, segments>& all() const { return d_segments; }

    //! The error power per sample, over the whole band.
    double error_power() const { return d_error_power; }
    //! The noise variance per sample, measured within the pulses' band.
    double noise_variance() const { return d_noise_variance; }

    //! Whether all segments after a muted start have a gain close to 1.
    bool flat() const;

    //! The number of samples that were missing at the start.
    double muted() const { return d_muted; }

private:
    const expected_burst& d_expected;
    std::array<segment, segments> d_segments{};
    double d_error_power = 0;
    double d_noise_variance = 0;
    double d_muted = 0;
};

} // namespace gr::nfdm
