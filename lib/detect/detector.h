// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/simulated_channel.h"

#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

//! Decides a stream of pulses of one kind. Rules go by their place in
//! demodulator::rules().
class detector
{
public:
    static std::unique_ptr<detector>
    of(const modulation& sent,
       const std::optional<link>& fiber,
       int threads,
       const std::optional<model>& trained = std::nullopt);
    virtual ~detector() = default;

    virtual const simulated_channel& channel() const = 0;
    virtual std::vector<std::string> warnings() const = 0;

    //! Must come before a rule runs. It may take seconds, and may run beside run() under
    //! other rules.
    virtual void prepare(std::size_t rule, bool calibrated) = 0;

    //! Without a value, the level is estimated.
    virtual void set_noise_variance(std::optional<double> variance) = 0;
    virtual double level() const = 0;

    //! It allocates nothing. \param watched whether a poor fit is looked out for
    virtual void run(std::size_t rule,
                     const cfloat* x,
                     std::size_t pulses,
                     const demodulator::outputs& out,
                     bool watched) = 0;

    virtual std::string take_warning(bool ended) = 0;
};

std::unique_ptr<detector> soliton_detector(const alphabet& symbols,
                                           const std::optional<link>& fiber,
                                           int threads,
                                           const std::optional<model>& trained);
std::unique_ptr<detector>
continuous_detector(const carriers& sent, const std::optional<link>& fiber, int threads);

} // namespace gr::nfdm
