// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "dsp/polarisations.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::nfdm {

//! Converts between a block's ports, of which each polarisation has one, and the
//! library's interleaved samples. With one polarisation, read() and out_buffer() use the
//! ports' own buffers.
class sample_ports
{
public:
    //! Selects the internal buffers to allocate: `to_read` for read(), and `to_make` for
    //! out_buffer().
    enum buffers : std::uint8_t { none = 0, to_read = 1, to_make = 2, both = 3 };

    //! \param least the number of samples that one call must be able to handle
    sample_ports(std::size_t polarisations, buffers used, std::size_t least = 0)
        : d_polarisations(require_polarisations(polarisations)),
          d_most(polarisations > 1 ? std::max<std::size_t>(least, stream_buffer_items / 4)
                                   : SIZE_MAX),
          d_in(polarisations > 1 && (used & to_read) != 0 ? d_most * polarisations : 0),
          d_out(polarisations > 1 && (used & to_make) != 0 ? d_most * polarisations : 0)
    {
    }

    static io_signature::sptr signature(std::size_t polarisations)
    {
        const auto ports = static_cast<int>(require_polarisations(polarisations));
        return io_signature::make(ports, ports, sizeof(cfloat));
    }

    //! Requires `count` items on every input, for use in forecast().
    static void require(gr_vector_int& required, int count)
    {
        std::fill(required.begin(), required.end(), count);
    }

    std::size_t size() const { return d_polarisations; }
    //! Limits a number of samples to what one call can handle.
    std::size_t limit(std::size_t count) const { return std::min(count, d_most); }
    //! Returns the number of samples that every input has, up to that limit.
    std::size_t available(const gr_vector_int& counts) const
    {
        return limit(*std::min_element(counts.begin(), counts.end()));
    }

    const cfloat* read(const gr_vector_const_void_star& inputs, std::size_t count)
    {
        for (std::size_t p = 0; !d_in.empty() && p < d_polarisations; ++p) {
            put_polarisation(static_cast<const cfloat*>(inputs[p]),
                             d_polarisations,
                             p,
                             count,
                             d_in.data());
        }
        return d_in.empty() ? static_cast<const cfloat*>(inputs[0]) : d_in.data();
    }

    //! Returns a buffer in which to produce interleaved samples, which must then be
    //! passed to write().
    cfloat* out_buffer(const gr_vector_void_star& outputs)
    {
        return d_out.empty() ? static_cast<cfloat*>(outputs[0]) : d_out.data();
    }

    void write(const cfloat* samples,
               std::size_t count,
               const gr_vector_void_star& outputs,
               std::size_t offset = 0) const
    {
        for (std::size_t p = 0; samples != outputs[0] && p < d_polarisations; ++p) {
            take_polarisation(samples,
                              d_polarisations,
                              p,
                              count,
                              static_cast<cfloat*>(outputs[p]) + offset);
        }
    }

    //! Puts a tag on every polarisation's output.
    void tag(gr::block& block, const tag_t& value) const
    {
        for (unsigned p = 0; p < d_polarisations; ++p) {
            block.detail()->add_item_tag(p, value);
        }
    }

private:
    std::size_t d_polarisations;
    std::size_t d_most;
    std::vector<cfloat> d_in;
    std::vector<cfloat> d_out;
};

} // namespace gr::nfdm
