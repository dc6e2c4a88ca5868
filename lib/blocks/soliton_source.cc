// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/soliton_source.h>

#include <gnuradio/nfdm/carrier_source.h>

#include "blocks/block_support.h"
#include "blocks/pending.h"
#include "blocks/sample_ports.h"
#include "channel/link_z.h"
#include "modulation/shaper.h"
#include "support/numbers.h"

#include <gnuradio/io_signature.h>

namespace gr::nfdm {
namespace {

io_signature::sptr signature_for(int polarisations)
{
    std::vector<int> sizes(polarisations, sizeof(cfloat));
    sizes.push_back(sizeof(std::uint8_t));
    return io_signature::makev(polarisations, polarisations + 1, sizes);
}

template <class Block>
class source_impl : public Block, virtual public gr::block, public grid_source
{
public:
    source_impl(const char* name,
                const modulation& sent,
                double link_z,
                std::uint64_t seed)
        : gr::block(name,
                    io_signature::make(0, 0, 0),
                    signature_for(static_cast<int>(sent.polarisations()))),
          d_sent(sent),
          d_shaper(shaper::of(sent, link_z)),
          d_ports(d_shaper->polarisations(), sample_ports::none),
          d_seed(seed),
          d_bits(d_shaper->bits())
    {
        enlarge_buffers(*this);
        // The sent bits must be able to wait at an error counter while the longest burst
        // passes through the receiver.
        const std::size_t pulses = (std::size_t{ 1 } << 25U) / d_shaper->samples();
        set_min_output_buffer(
            bits_port(),
            std::clamp<long>(pulses * d_bits.size(), stream_buffer_items, 1 << 24));
    }

    const grid& source_grid() const override { return d_sent.grid(); }

    //! This implements the member of the blocks that have one.
    void set_link(const std::optional<link>& fiber) // NOLINT(modernize-use-override)
    {
        d_next.put(shaper::of(d_sent, link_z(d_sent, fiber)));
    }

    bool start() override
    {
        keep_buffers_large(*this);
        // New sample and bit streams must both begin at the start of the same pulse.
        if (starts_afresh(*this)) {
            const std::uint64_t pulses = ceil_div(d_samples_sent, d_shaper->samples());
            d_samples_sent = pulses * d_shaper->samples();
            d_bits_sent = pulses * d_bits.size();
        }
        return true;
    }

    int general_work(int noutput_items,
                     gr_vector_int& /*ninput_items*/,
                     gr_vector_const_void_star& /*input_items*/,
                     gr_vector_void_star& output_items) override
    {
        const auto capacity = static_cast<std::size_t>(noutput_items);
        const std::size_t length = d_shaper->samples();
        for (std::size_t done = 0; done < capacity;) {
            const std::size_t offset = d_samples_sent % length;
            if (offset == 0) {
                d_next.take_into(d_shaper);
                random_bits(
                    d_seed, d_samples_sent / length, d_bits.size(), d_bits.data());
                d_pulse = d_shaper->shape(d_bits.data());
            }
            const std::size_t count = std::min(length - offset, capacity - done);
            d_ports.write(d_pulse + offset * d_ports.size(), count, output_items, done);
            d_samples_sent += count;
            done += count;
        }
        if (output_items.size() > d_ports.size()) {
            produce(bits_port(),
                    send_bits(static_cast<std::uint8_t*>(output_items.back()), capacity));
        }
        for (int port = 0; port < bits_port(); ++port) {
            produce(port, noutput_items);
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    int bits_port() const { return static_cast<int>(d_ports.size()); }

    //! Outputs the outstanding bits of all pulses that have begun. They need no queue,
    //! because they can be regenerated from the seed.
    int send_bits(std::uint8_t* out, std::size_t capacity)
    {
        const std::uint64_t due =
            ceil_div(d_samples_sent, d_shaper->samples()) * d_bits.size();
        const std::size_t total = std::min<std::uint64_t>(capacity, due - d_bits_sent);
        for (std::size_t done = 0; done < total;) {
            const std::size_t offset = d_bits_sent % d_bits.size();
            const std::size_t count = std::min(d_bits.size() - offset, total - done);
            random_bits(
                d_seed, d_bits_sent / d_bits.size(), d_bits.size(), d_bits.data());
            std::copy_n(&d_bits[offset], count, out + done);
            d_bits_sent += count;
            done += count;
        }
        return static_cast<int>(total);
    }

    modulation d_sent;
    std::unique_ptr<shaper> d_shaper;
    pending<std::unique_ptr<shaper>> d_next;
    sample_ports d_ports;
    std::uint64_t d_seed;
    std::vector<std::uint8_t> d_bits;
    const cfloat* d_pulse = nullptr;
    std::uint64_t d_samples_sent = 0;
    std::uint64_t d_bits_sent = 0;
};

} // namespace

soliton_source::sptr soliton_source::make(const alphabet& symbols, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<source_impl<soliton_source>>(
        "soliton_source", symbols, 0, seed);
}

carrier_source::sptr carrier_source::make(const carriers& sent,
                                          std::uint64_t seed,
                                          const std::optional<nfdm::link>& link)
{
    return gnuradio::make_block_sptr<source_impl<carrier_source>>(
        "carrier_source", sent, link_z(sent, link), seed);
}

} // namespace gr::nfdm
