// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/propagate.h>

#include "kernels/noise.h"
#include "support/numbers.h"
#include "support/require.h"

namespace gr::nfdm {

std::vector<cfloat>
add_noise(std::vector<cfloat> x, double noise_variance, std::uint64_t seed)
{
    kernels::add_noise(x.data(),
                       x.data(),
                       x.size(),
                       require_noise_variance(noise_variance),
                       random_key(seed, random_stream::receiver_noise),
                       0);
    return x;
}

} // namespace gr::nfdm
