// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/framer.h"

#include "burst/rotate.h"
#include "signal/shaper.h"
#include "support/require.h"

#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

framer::framer(const modulation& symbols,
               std::int64_t pulses_per_burst,
               std::optional<double> peak,
               double frequency_offset,
               const std::optional<link>& fiber)
    : d_format(symbols, pulses_per_burst, frequency_offset, fiber),
      d_scale(static_cast<float>(
          peak ? require_range("peak", *peak, 1e-6, 1e6) / symbols.peak_amplitude() : 1))
{
    const auto pulses = shaper::of(symbols, fiber ? fiber->z() : 0);
    const cfloat* pulse = pulses->shape(std::vector<std::uint8_t>(pulses->bits()).data());
    d_filler.assign(pulse, pulse + pulses->samples());
}

framer::step framer::advance(
    const cfloat* in, std::size_t count, bool ended, cfloat* out, std::size_t room)
{
    const std::size_t preamble = d_format.preamble.size();
    step done{ 0, 0 };
    if (d_position < preamble) {
        done.given = count > 0 ? std::min(room, preamble - d_position) : 0;
        std::copy_n(&d_format.preamble[d_position], done.given, out);
    } else if (count > 0) {
        done.taken = done.given =
            std::min({ count, room, d_format.samples() - d_position });
        std::copy_n(in, done.given, out);
        d_filler_from = ceil_div(d_position + done.given - preamble, d_format.pulse);
    } else if (ended) {
        done.given = std::min(room, d_format.samples() - d_position);
        for (std::size_t i = 0, n = d_position - preamble; i < done.given; ++i, ++n) {
            out[i] = n / d_format.pulse < d_filler_from ? cfloat()
                                                        : d_filler[n % d_format.pulse];
        }
    }
    std::transform(out, out + done.given, out, [this](cfloat x) { return x * d_scale; });
    if (const double rate = 2 * pi * d_format.frequency_offset; rate != 0) {
        rotate(out, out, done.given, rate * static_cast<double>(d_position), rate);
    }
    d_position = (d_position + done.given) % d_format.samples();
    return done;
}

std::vector<cfloat> frame(const alphabet& symbols,
                          const std::vector<cfloat>& x,
                          std::int64_t pulses_per_burst,
                          std::optional<double> peak,
                          double frequency_offset,
                          const std::optional<link>& link)
{
    return frame(modulation(symbols), x, pulses_per_burst, peak, frequency_offset, link);
}

std::vector<cfloat> frame(const modulation& symbols,
                          const std::vector<cfloat>& x,
                          std::int64_t pulses_per_burst,
                          std::optional<double> peak,
                          double frequency_offset,
                          const std::optional<link>& link)
{
    framer core(symbols, pulses_per_burst, peak, frequency_offset, link);
    std::vector<cfloat> y(ceil_div(x.size(), core.format().payload()) *
                          core.format().samples());
    for (std::size_t taken = 0, given = 0; given < y.size();) {
        const auto done = core.advance(
            x.data() + taken, x.size() - taken, true, y.data() + given, y.size() - given);
        taken += done.taken;
        given += done.given;
    }
    return y;
}

} // namespace gr::nfdm
