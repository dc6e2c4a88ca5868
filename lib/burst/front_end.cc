// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/front_end.h"

#include "burst/rotate.h"

#include <volk/volk.h>

namespace gr::nfdm {
namespace {

constexpr std::size_t block = 4 * front_end::bins;
constexpr std::size_t hop = block - front_end::bins;

} // namespace

front_end::front_end(std::size_t longest)
    : d_longest(static_cast<std::int64_t>(longest)),
      d_design_fft(bins),
      d_fft(block),
      d_response(block),
      d_block(block),
      d_bins(block),
      d_filtered(ceil_div(longest + 2 * reach, hop) * hop)
{
}

void front_end::start(const sample_history& input, const alignment& radio)
{
    d_input = &input;
    d_origin = radio.origin;
    d_end = radio.index(0) - radio.origin + d_longest;
    d_mirrored = radio.mirrored;
    d_filtering = false;
    set_leaks(0, 0);
}

void front_end::set_leaks(cdouble dc, cdouble image)
{
    d_dc = dc;
    d_image = image;
    d_ready = 0;
}

void front_end::set_filter(const std::vector<cfloat>& response, double rate)
{
    std::copy(response.begin(), response.end(), d_bins.begin());
    d_design_fft.inverse(d_bins, d_response);
    // The taps in the order of time, which delays the output by `reach`.
    std::fill(std::rotate_copy(d_response.data(),
                               d_response.data() + reach,
                               d_response.data() + bins,
                               d_block.data()),
              d_block.data() + block,
              cfloat());
    rotate(
        d_block.data(), d_block.data(), bins, -rate * reach, rate, 1.0 / (bins * block));
    d_fft.forward(d_block, d_response);
    d_filtering = true;
    d_ready = 0;
}

void front_end::read_raw(std::int64_t first, std::size_t count, cfloat* out) const
{
    const std::size_t within =
        std::min<std::size_t>(std::max<std::int64_t>(d_end - first, 0), count);
    d_input->read(d_origin + first, within, out);
    std::fill(out + within, out + count, cfloat());
}

void front_end::read_unfiltered(std::int64_t first, std::size_t count, cfloat* out) const
{
    read_raw(first, count, out);
    kernels::unmix(out, count, d_mirrored, cfloat(d_dc), cfloat(d_image));
}

void front_end::read(std::int64_t first, std::size_t count, cfloat* out)
{
    const auto from = static_cast<std::size_t>(first + static_cast<std::int64_t>(reach));
    if (!d_filtering || first < -static_cast<std::int64_t>(reach) ||
        from + count > d_filtered.size()) {
        read_unfiltered(first, count, out);
        return;
    }
    for (; d_ready < from + count; d_ready += hop) { // by overlap-save
        read_unfiltered(static_cast<std::int64_t>(d_ready) -
                            static_cast<std::int64_t>(2 * reach),
                        block,
                        d_block.data());
        d_fft.forward(d_block, d_bins);
        volk_32fc_x2_multiply_32fc(
            d_bins.data(), d_bins.data(), d_response.data(), block);
        d_fft.inverse(d_bins, d_block);
        std::copy_n(&d_block[bins], hop, &d_filtered[d_ready]);
    }
    std::copy_n(&d_filtered[from], count, out);
}

} // namespace gr::nfdm
