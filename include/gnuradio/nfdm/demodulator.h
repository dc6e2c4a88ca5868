// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/burst.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/model.h>
#include <gnuradio/nfdm/modulation.h>

#include <memory>
#include <optional>

//! \file
//! The detector, which turns pulses into bits and log-likelihood ratios (LLRs).

namespace gr::nfdm {

//! The result for some pulses. An erased pulse keeps its place, with zeros in every field
//! but `erased`.
struct detection {
    //! The decided bits, with bits_per_pulse() for each pulse.
    std::vector<std::uint8_t> bits;
    //! The value of ln P(1) / P(0) for each bit.
    std::vector<float> llrs;
    //! The measured eigenvalues, with a row for each pulse, in the order of the decided
    //! symbol's eigenvalues. A missing eigenvalue is zero.
    matrix<cfloat> eigenvalues;
    //! The b of each eigenvalue, with a link's evolution undone. With two polarisations,
    //! each eigenvalue has x and then y. There are no columns unless b was asked for or
    //! carries data.
    matrix<cfloat> b;
    //! The squared Mahalanobis distance of each pulse from its decision.
    std::vector<float> fit;
    //! This is 1 for a pulse without a usable spectrum.
    std::vector<std::uint8_t> erased;
    //! The received points of carriers or QAM, with a row for each pulse.
    matrix<cfloat> points{};
    //! This is "no_lock" when the lock is lost, "poor_fit" once in a stream when the
    //! pulses stop fitting, and otherwise empty.
    nfdm::diagnostic diagnostic{};
};

//! The less common settings of a demodulator or a detector block.
struct detector_options {
    //! A trained model, which replaces the analytic means and covariances.
    std::optional<nfdm::model> model{};
    //! See demodulator::set_accuracy().
    double accuracy = 0;
    //! Names a block's outputs in order, since GNU Radio allows no gap among those that
    //! are connected. By default it has all.
    std::vector<std::string> outputs{};
    //! Whether to find and follow the timing, the clock, the gain and the carrier.
    //! Otherwise the first sample must start a pulse, in normalised units.
    bool track = true;
};

//! What a detector has found of its input, and corrects.
struct lock_status {
    bool locked = false;
    //! The samples by which the next pulse lies after a multiple of the pulse's length.
    double timing = 0;
    //! This is positive if the receiver samples too fast.
    double clock_error_ppm = 0;
    double gain_db = 0;
    double frequency_error = 0; //!< in cycles per sample
    double phase = 0;           //!< in radians, up to the symmetry of the constellation
    //! The launch power relative to the right one. It is absent without a link.
    std::optional<double> launch_error_db{};
};

/*!
 * Decides pulses from their nonlinear spectrum.
 *
 * Successive calls continue one stream. The results do not depend on the number of
 * threads, and any thread may call any member. With two polarisations, x and y of each
 * sample are interleaved, and both count in `samples`.
 *
 * Unless detector_options::track is off, detect() corrects a timing error of up to half a
 * pulse, the clock, the gain and the carrier. It finds them from the first call with 16
 * pulses or more, and erases pulses on which it cannot lock. On a stream that needs no
 * correction, the results do not depend on how it is divided among the calls.
 */
class NFDM_API demodulator
{
public:
    //! Buffers for the fields of a detection. The work for a null buffer is skipped.
    struct outputs {
        std::uint8_t* bits = nullptr;
        float* llrs = nullptr;
        cfloat* eigenvalues = nullptr;
        cfloat* b = nullptr;
        float* fit = nullptr;
        std::uint8_t* erased = nullptr;
        cfloat* points = nullptr;
    };

    /*!
     * For an alphabet, the rule "gaussian" uses each symbol's covariance of the
     * eigenvalues, and "euclidean" ignores it. "joint" uses b and the samples too, and
     * "waveform" is the matched filter. For carriers, "gaussian" and "joint" are weighted
     * least squares, and "euclidean" is plain least squares.
     *
     * \param noise_variance the E|n|^2 that the receiver adds to a sample. It is
     * estimated if absent.
     * \param link the fibre that the pulses came through, whose noise is then included
     */
    explicit demodulator(const modulation& sent,
                         std::optional<double> noise_variance = std::nullopt,
                         const std::string& rule = "gaussian",
                         const std::optional<nfdm::link>& link = std::nullopt,
                         int threads = 1,
                         const detector_options& options = {});

    /*!
     * Allows the eigenvalues an error, so that the pulses can be decimated first. The
     * decimation is the highest that keeps noiseless pulses within it. Zero, which is the
     * default, uses every sample. It has no effect on carriers or QAM.
     */
    void set_accuracy(double accuracy);

    demodulator(demodulator&&) noexcept;
    demodulator& operator=(demodulator&&) noexcept;
    ~demodulator();

    //! Decides whole pulses. It reports b if `with_b` is set, and whenever b carries
    //! data.
    detection detect(const cfloat* x, std::size_t samples, bool with_b = false);
    detection detect(const std::vector<cfloat>& x, bool with_b = false)
    {
        return detect(x.data(), x.size(), with_b);
    }

    //! Decides a burst's payload as it is, with the burst's launch error.
    detection detect(const burst& found, bool with_b = false);

    //! Decides aligned pulses into the caller's buffers, or erases them if `x` is null.
    //! It allocates nothing and never throws. Ordinary QAM needs detect(), which
    //! equalises the signal first.
    void detect_into(const cfloat* x, std::size_t pulses, const outputs& out);

    //! Gives callers of detect_into() what detection::diagnostic would hold. Set `ended`
    //! at the end of the stream, so that even a few pulses are assessed.
    diagnostic take_diagnostic(bool ended = false);

    //! The names of all rules.
    static std::vector<std::string> rules();

    //! The noise variance in use, which is the one given or else the estimate so far.
    double noise_variance() const;
    void set_noise_variance(std::optional<double> noise_variance);
    /*!
     * Expects pulses that were launched with this error, as burst::launch_error_db gives
     * it. The first use of each step of 0.05 dB simulates the link, which takes a second
     * or two. It has no effect without a link, with a trained model, or on carriers.
     */
    void set_launch_error_db(double launch_error_db);
    //! Expects another link. Other threads go on deciding while it is set up.
    void set_link(const std::optional<nfdm::link>& link);
    lock_status tracking() const;
    std::string rule() const;
    void set_rule(const std::string& rule);
    const modulation& sent() const;
    //! Warnings from the set-up, as when pulses leave their window on the link.
    std::vector<diagnostic> diagnostics() const;

private:
    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
