// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/model.h>
#include <gnuradio/nfdm/modulation.h>

#include <memory>
#include <optional>

namespace gr::nfdm {

//! An erased pulse keeps its place, with zeros in every field but `erased`.
struct detection {
    std::vector<std::uint8_t> bits; //!< bits_per_pulse() for each pulse
    std::vector<float> llrs;        //!< ln P(1) / P(0), likewise
    //! A row for each pulse, in the order of the decided symbol's; zero where absent.
    matrix<cfloat> eigenvalues;
    //! Likewise, with a link's evolution undone. It has no columns unless asked for.
    //! With two polarisations it has x and y for each eigenvalue.
    matrix<cfloat> b;
    std::vector<float> fit; //!< the squared Mahalanobis distance of the decision
    std::vector<std::uint8_t> erased; //!< 1 for a pulse without usable eigenvalues
    //! Once in a stream, when most pulses fit badly: the likely cause. Else empty.
    std::string warning;
    //! With carriers, a row for each pulse. The eigenvalues and b then have no columns.
    matrix<cfloat> points{};
};

/*!
 * Decides pulses from their nonlinear spectrum.
 *
 * Successive calls continue one stream, and the results do not depend on how it is cut,
 * nor on the count of threads. All members may be called from any thread.
 * With two polarisations, x and y of each sample stand together, and both count in
 * `samples`.
 */
class NFDM_API demodulator
{
public:
    //! Memory for the fields of a detection. Work for a null field is left out.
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
     * \param noise_variance E|n|^2 of a sample, added at the receiver; estimated if
     * absent \param rule "gaussian" uses each symbol's covariance of the eigenvalues,
     *             "euclidean" ignores it, "joint" uses b and the samples too, and
     *             "waveform" is the matched filter
     * \param link the fibre that the pulses came through, whose noise then counts too
     * \param model takes the place of the analytic means and covariances
     */
    explicit demodulator(const nfdm::alphabet& symbols,
                         std::optional<double> noise_variance = std::nullopt,
                         const std::string& rule = "gaussian",
                         const std::optional<nfdm::link>& link = std::nullopt,
                         int threads = 1,
                         const std::optional<nfdm::model>& model = std::nullopt);
    /*!
     * The same for carriers too. Under "gaussian" and "joint" their spectrum is weighed
     * with its covariance, and "euclidean" is plain least squares. They take no model.
     */
    explicit demodulator(const modulation& sent,
                         std::optional<double> noise_variance = std::nullopt,
                         const std::string& rule = "gaussian",
                         const std::optional<nfdm::link>& link = std::nullopt,
                         int threads = 1,
                         const std::optional<nfdm::model>& model = std::nullopt);
    demodulator(demodulator&&) noexcept;
    demodulator& operator=(demodulator&&) noexcept;
    ~demodulator();

    //! Decides whole pulses. b is worked out with `with_b`, and always if it carries
    //! data.
    detection detect(const cfloat* x, std::size_t samples, bool with_b = false);
    detection detect(const std::vector<cfloat>& x, bool with_b = false)
    {
        return detect(x.data(), x.size(), with_b);
    }
    //! The same into the caller's memory. It allocates nothing and never throws.
    void detect_into(const cfloat* x, std::size_t pulses, const outputs& out);

    /*!
     * detection::warning, for callers of detect_into().
     * \param ended the stream is over, so that even a few pulses are assessed
     */
    std::string take_warning(bool ended = false);

    //! The names of all rules.
    static std::vector<std::string> rules();

    //! The level in use: the one given, or the estimate so far.
    double noise_variance() const;
    void set_noise_variance(std::optional<double> noise_variance);
    std::string rule() const;
    void set_rule(const std::string& rule);

    const modulation& sent() const;
    //! \throws std::invalid_argument if it is for carriers
    const nfdm::alphabet& alphabet() const;
    //! Says so if pulses leave their window on the link, or set-up could not simulate it.
    const std::vector<std::string>& warnings() const;

private:
    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::nfdm
