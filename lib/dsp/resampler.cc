// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"

#include "support/interruption.h"
#include "support/require.h"

namespace gr::nfdm {

resampler::resampler(double ratio, std::size_t polarisations)
    : d_converter(require_range(
                      "the ratio of the sample rates", ratio, 1 / most_ratio, most_ratio),
                  polarisations),
      d_output(4096, polarisations)
{
}

std::vector<cfloat> resampler::pass(const std::vector<cfloat>& x, bool last)
{
    const std::size_t each = d_output.channels();
    const std::size_t count = x.size() / each;
    std::vector<cfloat> y;
    std::size_t done = 0;
    do {
        checkpoint();
        done += d_converter.write(x.data() + done * each, count - done);
        for (bool used_up = false; !used_up;) {
            const std::int64_t first = d_output.end();
            d_output.release(first);
            used_up = d_converter.pump(d_output, last && done == count);
            y.insert(y.end(),
                     d_output.interleaved(first),
                     d_output.interleaved(d_output.end()));
        }
    } while (done < count);
    return y;
}

} // namespace gr::nfdm
