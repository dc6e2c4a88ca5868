// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/eigenvalue_probe.h>

#include "blocks/block_support.h"
#include "support/require.h"

#include <boost/circular_buffer.hpp>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <mutex>

namespace gr::nfdm {
namespace {

class eigenvalue_probe_impl : public eigenvalue_probe
{
public:
    explicit eigenvalue_probe_impl(std::size_t points)
        : gr::sync_block("eigenvalue_probe",
                         io_signature::make(1, 1, sizeof(cfloat)),
                         io_signature::make(0, 0, 0)),
          d_ring(points)
    {
        accept_numbers(*this, "noise_variance", [this](double value) {
            const std::lock_guard lock(d_mutex);
            d_variance = require_noise_variance(value);
        });
    }

    std::vector<cfloat> eigenvalues() const override
    {
        std::vector<cfloat> present;
        const std::lock_guard lock(d_mutex);
        std::copy_if(d_ring.begin(),
                     d_ring.end(),
                     std::back_inserter(present),
                     [](cfloat x) { return x != cfloat() && is_finite(x); });
        return present;
    }

    std::pair<std::vector<cfloat>, std::uint64_t> take() override
    {
        const std::lock_guard lock(d_mutex);
        std::pair taken(std::vector(d_ring.begin(), d_ring.end()),
                        d_count - d_ring.size());
        d_ring.clear();
        return taken;
    }

    std::optional<double> noise_variance() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_variance;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        const auto count = static_cast<std::size_t>(noutput_items);
        get_tags_in_window(d_tags, 0, 0, count, d_key);
        const std::lock_guard lock(d_mutex);
        for (const tag_t& tag : d_tags) {
            if (const auto variance = noise_variance_in(tag)) {
                d_variance = variance;
            }
        }
        const cfloat* end = static_cast<const cfloat*>(input_items[0]) + count;
        d_ring.insert(d_ring.end(), end - std::min(count, d_ring.capacity()), end);
        d_count += count;
        return noutput_items;
    }

private:
    const pmt::pmt_t d_key = pmt::mp("noise_variance");
    mutable std::mutex d_mutex;
    boost::circular_buffer<cfloat> d_ring;
    std::uint64_t d_count = 0;
    std::optional<double> d_variance;
    std::vector<tag_t> d_tags;
};

} // namespace

eigenvalue_probe::sptr eigenvalue_probe::make(std::int64_t points)
{
    return gnuradio::make_block_sptr<eigenvalue_probe_impl>(
        require_range("points", points, 1, 1'000'000));
}

} // namespace gr::nfdm
