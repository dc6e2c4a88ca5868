// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/framer.h"

#include "dsp/polarisations.h"
#include "dsp/rotate.h"
#include "modem/convention.h"
#include "modulation/shaper.h"

#include <gnuradio/nfdm/bursts.h>

namespace gr::nfdm {

framer::framer(const modulation& symbols,
               std::int64_t pulses_per_burst,
               std::optional<double> peak,
               double frequency_offset,
               const std::optional<link>& fiber,
               const std::string& convention)
    : d_format(symbols, pulses_per_burst, frequency_offset, fiber),
      d_scale(static_cast<float>(
          peak ? require_range("peak", *peak, 1e-6, 1e6) / symbols.peak_amplitude() : 1)),
      d_conjugate(is_conjugate(convention))
{
    const auto pulses = shaper::of(symbols, fiber ? fiber->z() : 0);
    const cfloat* pulse = pulses->shape(std::vector<std::uint8_t>(pulses->bits()).data());
    d_filler.assign(pulse, pulse + pulses->length());
}

void framer::shift(cfloat* x, std::size_t count) const
{
    const double rate = 2 * pi * d_format.frequency_offset;
    const std::size_t each = d_format.polarisations;
    // Runs are counted from the start of the preamble or the payload, and are always
    // rotated whole, so that rounding does not depend on how the stream is divided.
    const std::size_t start = d_position < d_format.lead() ? 0 : d_format.lead();
    std::array<cfloat, rotation_run> run{};
    for (std::size_t done = 0, size = 0; done < count; done += size) {
        const std::size_t within = (d_position + done - start) % run.size();
        size = std::min(run.size() - within, count - done);
        for (std::size_t p = 0; p < each; ++p) {
            take_polarisation(x + done * each, each, p, size, &run[within]);
            rotate(run.data(),
                   run.data(),
                   run.size(),
                   rate * static_cast<double>(d_position + done - within),
                   rate);
            put_polarisation(&run[within], each, p, size, x + done * each);
        }
    }
}

framer::step framer::advance(
    const cfloat* in, std::size_t count, bool ended, cfloat* out, std::size_t capacity)
{
    const std::size_t preamble = d_format.lead();
    const std::size_t each = d_format.polarisations;
    step done{ 0, 0 };
    if (d_position < preamble) {
        done.given = count > 0 ? std::min(capacity, preamble - d_position) : 0;
        std::copy_n(&d_format.preamble[d_position * each], done.given * each, out);
    } else if (count > 0) {
        done.taken = done.given =
            std::min({ count, capacity, d_format.samples() - d_position });
        std::copy_n(in, done.given * each, out);
        d_filler_from = ceil_div(d_position + done.given - preamble, d_format.pulse);
    } else if (ended) {
        done.given = std::min(capacity, d_format.samples() - d_position);
        for (std::size_t i = 0, n = (d_position - preamble) * each; i < done.given * each;
             ++i, ++n) {
            out[i] = n / d_filler.size() < d_filler_from ? cfloat()
                                                         : d_filler[n % d_filler.size()];
        }
    }
    std::transform(
        out, out + done.given * each, out, [this](cfloat x) { return x * d_scale; });
    if (d_conjugate) {
        conjugate_all(out, done.given * each);
    }
    if (d_format.frequency_offset != 0) {
        shift(out, done.given);
    }
    d_position = (d_position + done.given) % d_format.samples();
    return done;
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
        ceil_div(count, core.format().payload()) * core.format().samples();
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
