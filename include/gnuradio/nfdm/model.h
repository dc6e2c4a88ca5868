// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>

#include <memory>
#include <optional>

namespace gr::nfdm {

class channel_model;

//! The means and covariances of the nonlinear spectra of an alphabet or of carriers,
//! trained on received pulses. With a model, a demodulator accounts for the distortion
//! and noise of the actual hardware. Copies share their data.
class NFDM_API model
{
public:
    /*!
     * Trains a model on known pulses. Training starts from the analytic model, so that
     * few pulses suffice and a symbol that was never sent keeps valid statistics. Of
     * carriers, it learns each one's gain and variance.
     *
     * \param x whole pulses, aligned and in normalised units. Only the first 2^26 samples
     * are used.
     * \param bits the bits that the pulses carry
     * \param link the fibre that the pulses came through
     * \param noise_variance the receiver's noise variance during training. It is
     * estimated if absent.
     * \param launch_error_db for pulses from a modem's receiver, their
     * packet::followed_launch_db
     *
     * \throws std::invalid_argument if there are too few
     * pulses, or the bits are not aligned with them
     */
    static model train(const modulation& sent,
                       const std::vector<cfloat>& x,
                       const std::vector<std::uint8_t>& bits,
                       const std::optional<nfdm::link>& link = std::nullopt,
                       std::optional<double> noise_variance = std::nullopt,
                       std::optional<double> launch_error_db = std::nullopt);

    //! Returns a model that has learnt nothing. A receiver works with it as with none.
    static model untrained(const modulation& sent,
                           const std::optional<nfdm::link>& link = std::nullopt);

    static model load(const std::string& path);
    static model from_json(const std::string& text);
    std::string to_json() const;
    void save(const std::string& path) const;

    const modulation& sent() const;
    const std::optional<nfdm::link>& link() const;

    //! The number of pulses that the model was trained on, which is 0 if it is untrained.
    std::uint64_t pulses() const;

    //! The receiver's noise variance during training. The covariances are adjusted when
    //! the model is used at another noise variance.
    double noise_variance() const;

    //! Whether the carrier phase was stable during training. If so, the joint rule relies
    //! on it.
    bool steady_phase() const;

    //! The launch error that it was trained at, if that was given.
    std::optional<double> launch_error_db() const;

    //! Checks that the model suits an alphabet and, if one is given, a link.
    //! \throws std::invalid_argument if it was trained for another alphabet or link
    void require_for(const modulation& other,
                     const std::optional<nfdm::link>& link) const;

    //! The statistics, which only the library itself can use.
    const std::shared_ptr<const channel_model>& statistics() const { return d_channel; }

private:
    explicit model(std::shared_ptr<const channel_model> channel)
        : d_channel(std::move(channel))
    {
    }

    std::shared_ptr<const channel_model> d_channel;
};

} // namespace gr::nfdm
