// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/interpolator.h"
#include "dsp/polarisations.h"
#include "dsp/rotate.h"

namespace gr::nfdm {

//! Where a pulse lies in a stream and how it is scaled, and how that goes on.
struct placement {
    double start = 0; //!< the position of its first sample
    double period = 0;
    double log_gain = 0;
    double phase = 0; //!< at its middle
    double turn = 0;  //!< by which the phase advances in one period

    placement after(double pulses) const
    {
        return { start + pulses * period,
                 period,
                 log_gain,
                 std::remainder(phase + pulses * turn, 2 * pi),
                 turn };
    }
    //! Whether pulses of this many samples need no correction at all.
    bool is_plain(std::size_t samples) const
    {
        return start == std::rint(start) && period == static_cast<double>(samples) &&
               log_gain == 0 && phase == 0 && turn == 0;
    }
};

//! Holds the recent samples of a stream as they came, and cuts corrected pulses out of
//! them.
class pulse_cutter
{
public:
    //! A pulse between the samples needs this many more after its end.
    static constexpr std::int64_t margin = kernels::filter_taps / 2 + 1;

    pulse_cutter(std::size_t samples, std::size_t polarisations)
        : d_samples(samples),
          d_each(polarisations),
          d_moved(16 * ceil_div(samples, 16)),
          d_gathered(d_moved.size() + kernels::filter_taps)
    {
    }

    std::int64_t first() const { return d_first; }
    std::int64_t end() const
    {
        return d_first + static_cast<std::int64_t>(d_values.size() / d_each);
    }
    void append(const cfloat* x, std::size_t count)
    {
        d_values.insert(d_values.end(), x, x + count * d_each);
    }

    //! Forgets the samples before this one, which may lie beyond the end.
    void release(std::int64_t index)
    {
        // Waiting until half are spent moves each sample at most once.
        if (2 * (index - d_first) >= end() - d_first) {
            d_values.erase(d_values.begin(),
                           d_values.begin() + (std::min(index, end()) - d_first) *
                                                  static_cast<std::int64_t>(d_each));
            d_first = index;
        }
    }

    //! Returns consecutive pulses, until the next call. Samples that are not held count
    //! as zeros.
    const cfloat* cut(const placement& at, std::size_t pulses)
    {
        d_pulses.resize(pulses * d_samples * d_each);
        const auto samples = static_cast<double>(d_samples);
        for (std::size_t p = 0; p < pulses; ++p) {
            const placement own = at.after(static_cast<double>(p));
            const double position = own.start + (own.period - samples) / 2;
            const double fraction = position - std::floor(position);
            const double rate = -own.turn / samples;
            const std::int64_t from =
                std::llround(position - fraction) - (fraction > 0 ? d_filters.lead() : 0);
            for (std::size_t c = 0; c < d_each; ++c) {
                gather(from, c);
                if (fraction > 0) {
                    d_filters.run_from(
                        d_gathered.data(), fraction, d_moved.data(), d_moved.size());
                }
                cfloat* pulse = fraction > 0 ? d_moved.data() : d_gathered.data();
                rotate(pulse,
                       pulse,
                       d_samples,
                       -own.phase - rate * (samples - 1) / 2,
                       rate,
                       std::exp(-own.log_gain));
                put_polarisation(
                    pulse, d_each, c, d_samples, &d_pulses[p * d_samples * d_each]);
            }
        }
        return d_pulses.data();
    }

private:
    void gather(std::int64_t from, std::size_t polarisation)
    {
        const auto size = static_cast<std::int64_t>(d_gathered.size());
        const std::int64_t low = std::clamp<std::int64_t>(d_first - from, 0, size);
        const std::int64_t high = std::clamp(end() - from, low, size);
        std::fill_n(d_gathered.begin(), low, cfloat());
        std::fill(d_gathered.begin() + high, d_gathered.end(), cfloat());
        if (high > low) {
            take_polarisation(&d_values[(from + low - d_first) * d_each],
                              d_each,
                              polarisation,
                              high - low,
                              &d_gathered[low]);
        }
    }

    std::size_t d_samples;
    std::size_t d_each;
    //! With 256 phases, the rounding of the position is 50 dB below a signal that fills
    //! half the band.
    interpolator d_filters{ 256, kernels::filter_taps, 0.5 };
    std::vector<cfloat> d_values;
    std::int64_t d_first = 0;
    std::vector<cfloat> d_moved, d_gathered, d_pulses;
};

} // namespace gr::nfdm
