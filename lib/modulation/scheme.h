// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/modulation.h>

#include <optional>

namespace gr::nfdm {

class channel_model;
class link;
class shaper;

/*!
 * The abstract factory for a family of modulations, such as solitons or carriers.
 *
 * A scheme builds the parts of a link that differ between the families: the transmitter,
 * and the channel model, which builds the detection stages. The channel, the pipeline,
 * the burst receiver and the blocks use those parts through their base classes, and so
 * work with every scheme. Each folder of lib/schemes has one implementation.
 */
class scheme
{
public:
    //! What the detector reports for each pulse besides its bits.
    struct detector_outputs {
        std::size_t eigenvalues = 0;
        std::size_t points = 0; //!< the received constellation points
        //! Whether the spectral amplitudes b carry data. If they do, they are always
        //! reported with the eigenvalues.
        bool data_on_b = false;
    };

    //! \param given the public object that describes the modulation, such as an alphabet
    template <class Description>
    scheme(Description given, detector_outputs reported)
        : grid(given.grid()),
          polarisations(given.polarisations()),
          bits_per_pulse(given.bits_per_pulse()),
          mean_power(given.mean_power()),
          peak_amplitude(given.peak_amplitude()),
          outputs(reported),
          description(std::move(given))
    {
    }
    virtual ~scheme() = default;

    virtual std::string to_json() const = 0;

    //! The key under which a trained model's file holds the modulation.
    virtual const char* file_key() const = 0;

    //! Returns the band that holds 99% of the power, as a fraction of the sample rate.
    virtual double bandwidth() const = 0;

    //! Whether the Kerr effect shapes the pulses. Their means then move with the launch
    //! power, and noise that changes a pulse's energy also changes its phase.
    bool has_solitons() const { return outputs.eigenvalues > 0; }

    //! A constellation whose phase shows without decisions.
    struct blind_points {
        cvector constellation;
        //! The frequency of each of a pulse's points, in radians per sample.
        std::vector<double> frequencies;
    };
    //! Returns the points if they are too dense for decisions to show the carrier phase.
    virtual std::optional<blind_points> dense_points() const { return std::nullopt; }

    //! Returns the same modulation at another mean power, or nothing if the scheme fixes
    //! its power.
    virtual std::optional<modulation> with_mean_power(double /*power*/) const
    {
        return std::nullopt;
    }

    //! Returns a name for the pulses if they rest on the focusing transform, or else
    //! null.
    virtual const char* needing_anomalous_dispersion() const
    {
        return has_solitons() ? "solitons" : "nonlinear carriers";
    }

    //! Whether pulses reach beyond their windows, so that they can only be sent as one
    //! whole signal.
    virtual bool overlaps() const { return false; }

    /*!
     * Builds the transmitter.
     * \param link_z the normalised length of the link, for schemes that precompensate it
     * \param z the normalised length of ideal fibre through which the pulses are evolved,
     * which is zero for the launched pulses
     */
    virtual std::unique_ptr<shaper> make_shaper(double link_z, double z) const = 0;

    //! Builds the analytic statistics for model_of(), whose arguments it takes.
    virtual std::shared_ptr<channel_model> make_model(const modulation& sent,
                                                      const std::optional<link>& fiber,
                                                      double launch_db) const = 0;

    const nfdm::grid grid;
    const std::size_t polarisations;
    const std::size_t bits_per_pulse;
    const double mean_power;
    const double peak_amplitude;
    const detector_outputs outputs;
    //! The constructor's `given`, which the derived class casts back to its own type.
    const std::any description;
};

} // namespace gr::nfdm
