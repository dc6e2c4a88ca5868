// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/whole_capture.h"

#include "dsp/polarisations.h"
#include "support/interruption.h"
#include "support/numbers.h"

#include <volk/volk.h>

namespace gr::nfdm {

std::size_t whole_capture::fast_length(std::size_t samples)
{
    // The result is 5, 6, 7 or 8 times a power of two.
    const std::size_t unit = std::size_t{ 1 } << ceil_log2(ceil_div(samples, 8));
    return std::max<std::size_t>(ceil_div(samples, unit), 1) * unit;
}

whole_capture::whole_capture(std::size_t length, std::size_t polarisations)
    : field(polarisations, buffer(length)),
      bins(field),
      d_transform(length)
{
}

void whole_capture::write(const cfloat* x, std::size_t samples, std::size_t first)
{
    for (std::size_t p = 0; p < field.size(); ++p) {
        std::fill(field[p].begin(), field[p].end(), cfloat());
        take_polarisation(x, field.size(), p, samples, field[p].data() + first);
        std::replace_if(
            field[p].begin(),
            field[p].end(),
            [](cfloat value) { return !is_finite(value); },
            cfloat());
    }
}

std::vector<cfloat> whole_capture::read(std::size_t samples, std::size_t first) const
{
    std::vector<cfloat> x(samples * field.size());
    for (std::size_t p = 0; p < field.size(); ++p) {
        put_polarisation(field[p].data() + first, field.size(), p, samples, x.data());
    }
    return x;
}

void whole_capture::to_bins()
{
    checkpoint();
    for (std::size_t p = 0; p < field.size(); ++p) {
        d_transform.forward(field[p], bins[p]);
    }
}

void whole_capture::to_field()
{
    for (std::size_t p = 0; p < field.size(); ++p) {
        d_transform.inverse(bins[p], field[p]);
    }
}

whole_capture::buffer whole_capture::factors_of(const response& gain) const
{
    const auto size = static_cast<double>(length());
    buffer factors(length());
    for (std::size_t n = 0; n < length(); ++n) {
        factors[n] = cfloat(gain(signed_bin(n, length()) / size) / size);
    }
    return factors;
}

void whole_capture::filter(const buffer& factors)
{
    to_bins();
    for (buffer& own : bins) {
        volk_32fc_x2_multiply_32fc(own.data(), own.data(), factors.data(), length());
    }
    to_field();
}

} // namespace gr::nfdm
