// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/awgn.h>

#include "blocks/block_support.h"
#include "kernels/noise.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::nfdm {
namespace {

class awgn_impl : public awgn
{
public:
    awgn_impl(double noise_variance, std::uint64_t seed)
        : gr::sync_block("awgn",
                         io_signature::make(1, 1, sizeof(cfloat)),
                         io_signature::make(1, 1, sizeof(cfloat))),
          d_variance(noise_variance),
          d_key(random_key(seed, random_stream::receiver_noise))
    {
        enlarge_buffers(*this);
        const pmt::pmt_t port = pmt::mp("noise_variance");
        message_port_register_in(port);
        set_msg_handler(port, number_handler(d_logger, [this](double value) {
                            set_noise_variance(value);
                        }));
    }

    double noise_variance() const override { return d_variance; }
    void set_noise_variance(double noise_variance) override
    {
        d_variance = require_noise_variance(noise_variance);
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        kernels::add_noise(static_cast<const cfloat*>(input_items[0]),
                           static_cast<cfloat*>(output_items[0]),
                           noutput_items,
                           d_variance,
                           d_key,
                           d_index);
        d_index += noutput_items;
        return noutput_items;
    }

private:
    std::atomic<double> d_variance;
    std::uint64_t d_key;
    std::uint64_t d_index = 0;
};

} // namespace

awgn::sptr awgn::make(double noise_variance, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<awgn_impl>(require_noise_variance(noise_variance),
                                                seed);
}

} // namespace gr::nfdm
