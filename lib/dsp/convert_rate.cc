// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convert_rate.h"

#include "dsp/polarisations.h"
#include "dsp/rotate.h"

namespace gr::nfdm {
namespace {

//! Writes samples to a history, which grows as needed.
void append_all(sample_history& to, const cfloat* x, std::size_t count)
{
    for (std::size_t done = to.append(x, count); done < count;
         done += to.append(x + done * to.channels(), count - done)) {
        to.grow();
    }
}

} // namespace

void convert_rate(const sample_history& input,
                  std::int64_t first,
                  std::int64_t until,
                  double shift,
                  std::optional<rate_converter>& converter,
                  sample_history& out)
{
    constexpr std::int64_t run = 4096;
    const std::size_t each = input.channels();
    out.restart();
    if (converter) {
        converter->restart();
    }
    if (const auto count =
            static_cast<std::size_t>(std::max<std::int64_t>(until - first, 0));
        !converter && shift == 0 && input.view(first, count) != nullptr) {
        append_all(out, input.view(first, count), count);
        return;
    }
    std::vector<cfloat> own(run);
    std::vector<cfloat> all(run * each);
    for (std::int64_t at = first; at < until; at += run) {
        const auto count = static_cast<std::size_t>(std::min(run, until - at));
        for (std::size_t c = 0; c < each; ++c) {
            input.read(at, count, own.data(), c);
            if (shift != 0) {
                rotate(own.data(),
                       own.data(),
                       count,
                       -2 * pi * shift * static_cast<double>(at - first),
                       -2 * pi * shift);
            }
            put_polarisation(own.data(), each, c, count, all.data());
        }
        if (!converter) {
            append_all(out, all.data(), count);
        }
        for (std::size_t done = 0; converter && done < count;) {
            done += converter->write(&all[done * each], count - done);
            while (!converter->pump(out, done == count && at + run >= until)) {
                out.grow();
            }
        }
    }
}

} // namespace gr::nfdm
