// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/framer.h"

#include "channel/link_z.h"
#include "modem/upconvert.h"

#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

framer::framer(const modulation& symbols,
               std::int64_t pulses_per_burst,
               std::optional<double> peak,
               double frequency_offset,
               const std::optional<link>& fiber,
               const std::string& convention)
    : d_modem(symbols,
              { "none",
                fiber,
                frequency_offset,
                false,
                peak,
                false,
                std::nullopt,
                convention },
              frame_format::require_raw(symbols, pulses_per_burst)),
      d_plan(d_modem.format().plan(frame_header::of_pulses(d_modem.raw_pulses()))),
      d_shaper(shaper::of(symbols, link_z(symbols, fiber))),
      d_preamble_samples(d_modem.format().preamble()),
      d_preamble(d_modem.format().preamble_samples()),
      d_pulse(symbols.grid().samples())
{
}

void framer::set_frequency_offset(double offset)
{
    if (offset != d_modem.parameters().frequency_offset) {
        d_modem = d_modem.with_frequency_offset(offset);
    }
}

framer::step framer::advance(
    const cfloat* in, std::size_t count, bool ended, cfloat* out, std::size_t capacity)
{
    if (needs_input() && count == 0 && (d_position == 0 || !ended)) {
        return { 0, 0 };
    }
    const std::size_t each = d_modem.sent().polarisations();
    const bool data = is_data(d_position);
    const bool taking = data && count > 0;
    const std::size_t most =
        std::min({ capacity, samples() - d_position, taking ? count : SIZE_MAX });
    std::size_t done = std::min(most, d_preamble - std::min(d_position, d_preamble));
    std::copy_n(d_preamble_samples.data() + std::min(d_position, d_preamble) * each,
                done * each,
                out);
    for (std::size_t size = 0; done < most && is_data(d_position + done) == data;
         done += size) {
        const std::size_t pulse = (d_position + done - d_preamble) / d_pulse;
        const std::size_t within = (d_position + done - d_preamble) % d_pulse;
        size = std::min(d_pulse - within, most - done);
        d_filler_from = taking ? pulse + 1 : d_filler_from;
        // The plan's data bits are zero, which makes the filler. A pulse that the input
        // left incomplete ends in zeros.
        const cfloat* from =
            taking ? in + done * each
                   : d_shaper->shape(d_plan.bits.data() + pulse * d_shaper->bits()) +
                         within * each;
        const bool incomplete = data && !taking && pulse < d_filler_from;
        kernels::multiply(from,
                          out + done * each,
                          size * each,
                          incomplete ? 0 : d_plan.rotation(pulse));
    }
    upconvert(d_modem, out, done, d_position);
    d_position = (d_position + done) % samples();
    return { taking ? done : 0, done };
}

std::size_t burst_samples(const modulation& sent,
                          std::int64_t pulses_per_burst,
                          const std::optional<link>& /*link*/)
{
    return frame_format(sent, "none", 0)
        .samples(
            frame_header::of_pulses(frame_format::require_raw(sent, pulses_per_burst)));
}

std::vector<cfloat> frame(const modulation& symbols,
                          const std::vector<cfloat>& x,
                          std::int64_t pulses_per_burst,
                          std::optional<double> peak,
                          double frequency_offset,
                          const std::optional<link>& link,
                          const std::string& convention)
{
    framer core(symbols, pulses_per_burst, peak, frequency_offset, link, convention);
    const std::size_t each = symbols.polarisations();
    const std::size_t count = whole_samples("x", x.size(), each);
    const std::size_t total =
        ceil_div(count, pulses_per_burst * symbols.grid().samples()) * core.samples();
    std::vector<cfloat> y(total * each);
    for (std::size_t taken = 0, given = 0; given < total;) {
        const auto done = core.advance(x.data() + taken * each,
                                       count - taken,
                                       true,
                                       y.data() + given * each,
                                       total - given);
        taken += done.taken;
        given += done.given;
    }
    return y;
}

} // namespace gr::nfdm
