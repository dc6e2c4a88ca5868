// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/awgn.h>

#include "blocks/sample_ports.h"
#include "blocks/signal_scale.h"
#include "channel/channel.h"
#include "support/require.h"

#include <atomic>

namespace gr::nfdm {
namespace {

class awgn_impl : public awgn
{
public:
    awgn_impl(double noise_variance,
              std::uint64_t seed,
              std::size_t polarisations,
              bool normalised)
        : gr::sync_block("awgn",
                         sample_ports::signature(polarisations),
                         sample_ports::signature(polarisations)),
          d_ports(polarisations, sample_ports::both),
          d_variance(noise_variance),
          d_noise(seed),
          d_normalised(normalised)
    {
        enlarge_buffers(*this);
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        accept_numbers(
            *this, "noise_variance", [this](double value) { set_noise_variance(value); });
    }

    double noise_variance() const override { return d_variance; }
    void set_noise_variance(double noise_variance) override
    {
        d_variance = require_noise_variance(noise_variance);
    }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_scale = {};
        }
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const std::size_t most = d_ports.limit(noutput_items);
        const std::size_t count = d_normalised ? d_scale.next_run(*this, most) : most;
        cfloat* noisy = d_ports.out_buffer(output_items);
        d_noise.add(d_ports.read(input_items, count),
                    noisy,
                    count * d_ports.size(),
                    d_variance * d_scale.value() * d_scale.value());
        d_ports.write(noisy, count, output_items);

        return static_cast<int>(count);
    }

private:
    sample_ports d_ports;
    std::atomic<double> d_variance;
    receiver_noise d_noise;
    bool d_normalised;
    signal_scale d_scale;
};

} // namespace

awgn::sptr awgn::make(double noise_variance,
                      std::uint64_t seed,
                      std::size_t polarisations,
                      std::optional<bool> normalised)
{
    return gnuradio::make_block_sptr<awgn_impl>(require_noise_variance(noise_variance),
                                                seed,
                                                polarisations,
                                                normalised.value_or(true));
}

} // namespace gr::nfdm
