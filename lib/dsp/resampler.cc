// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"

#include "dsp/polarisations.h"
#include "support/interruption.h"
#include "support/require.h"

namespace gr::nfdm {

resampler::resampler(double ratio, std::size_t polarisations)
    : d_converter(require_range("the ratio of the sample rates", ratio, 1.0 / 64, 64),
                  polarisations),
      d_output(4096, polarisations)
{
}

std::vector<cfloat> resampler::pass(const std::vector<cfloat>& x, bool last)
{
    const std::size_t each = d_output.channels();
    const std::size_t count = x.size() / each;
    std::vector<cfloat> y;
    std::vector<cfloat> own;
    std::size_t done = 0;
    do {
        checkpoint();
        done += d_converter.write(x.data() + done * each, count - done);
        for (bool used_up = false; !used_up;) {
            const std::int64_t first = d_output.end();
            d_output.release(first);
            used_up = d_converter.pump(d_output, last && done == count);
            own.resize(d_output.end() - first);
            y.resize(y.size() + own.size() * each);
            for (std::size_t p = 0; p < each; ++p) {
                d_output.read(first, own.size(), own.data(), p);
                put_polarisation(own.data(),
                                 each,
                                 p,
                                 own.size(),
                                 y.data() + y.size() - own.size() * each);
            }
        }
    } while (done < count);
    return y;
}

} // namespace gr::nfdm
