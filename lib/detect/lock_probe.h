// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/channel_model.h"
#include "detect/pipeline.h"

namespace gr::nfdm {

//! The mean and the scatter of some values.
class sample_mean
{
public:
    void add(double value)
    {
        const double step = value - d_mean;
        d_mean += step / ++d_count;
        d_squares += step * (value - d_mean);
    }
    double count() const { return d_count; }
    double mean() const { return d_mean; }
    double deviation() const
    {
        return d_count > 1 ? std::sqrt(d_squares / (d_count - 1)) : 0;
    }
    //! The standard error of the mean, widened as Student's t is at a probability of
    //! 1e-5.
    double error() const
    {
        return d_count > 1 ? deviation() / std::sqrt(d_count) * (1 + 6 / d_count)
                           : HUGE_VAL;
    }

private:
    double d_count = 0, d_mean = 0, d_squares = 0;
};

//! How a pulse differs from the waveform of its decision.
struct pulse_reading {
    bool erased = true;
    bool valid = false; //!< It is not erased, empty or a pause, so the next four hold.
    double log_gain = 0;
    double phase = 0;
    double delay = 0; //!< in samples
    double turn = 0;  //!< the phase that its frequency error makes in a period
    double fit = 0;
    double energy = 0;   //!< of its samples
    double residual = 0; //!< the energy that the waveform leaves, at the best phase
};

//! Decides pulses on trial, apart from the detector, to tell how well they are aligned.
class lock_probe
{
public:
    explicit lock_probe(std::shared_ptr<const channel_model> statistics);

    //! The pulses from which a lock is found. Longer ones are fewer, to bound the memory.
    //! Their bits must also fit a stock block's buffer, where those that were sent may
    //! wait for an error counter.
    static std::size_t held_pulses(const modulation& sent)
    {
        return std::min(
            { std::size_t{ 256 },
              (std::size_t{ 1 } << 22U) / sent.pulse_length(),
              std::max<std::size_t>(60'000 / (sent.bits_per_pulse() + 1), 16) });
    }

    std::vector<pulse_reading> read(const cfloat* x, std::size_t pulses);
    //! Returns each pulse's squared distance from its decision, which is infinite if it
    //! is erased.
    std::vector<float> fits(const cfloat* x, std::size_t pulses);
    //! Reads pulses that need no correction, in as much noise as leaves this residual.
    //! Wrong decisions bias their readings too.
    std::vector<pulse_reading> read_ideal(double residual);

    const std::shared_ptr<const channel_model> expected;
    const std::size_t samples = expected->sent.grid().samples();
    const std::size_t length = expected->sent.pulse_length();
    std::vector<double> profile; //!< the mean power at each sample, less its mean
    double rms_frequency = 0;    //!< in radians a sample
    //! The smallest rotation that turns every pulse into another one.
    double symmetry = 2 * pi;

private:
    void decide(const cfloat* x, std::size_t pulses);
    void find_symmetry(const std::vector<cfloat>& waveforms);

    pipeline d_line;
    std::size_t d_rule;
    channel_model::pulse_maker d_waveform;
    detection d_decided;
    std::vector<cfloat> d_ideal; //!< random pulses as they arrive without receiver noise
    std::optional<double> d_ideal_residual;
    std::vector<cfloat> d_buffer, d_slope, d_ramp;
};

} // namespace gr::nfdm
