// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "support/polarisations.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::nfdm {

//! A block has a port for each polarisation, and the library interleaves them. With one,
//! nothing is copied.
class sample_ports
{
public:
    //! Which of read() and room() a block calls. Each takes a buffer.
    enum buffers : std::uint8_t { none = 0, to_read = 1, to_make = 2, both = 3 };

    //! \param least samples that must be able to pass at once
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

    //! For forecast(): every input must have as many.
    static void require(gr_vector_int& required, int count)
    {
        std::fill(required.begin(), required.end(), count);
    }

    std::size_t size() const { return d_polarisations; }
    //! How many of these samples can pass in one call.
    std::size_t limit(std::size_t count) const { return std::min(count, d_most); }
    //! The same for what all inputs have.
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

    //! Where samples may be made, to be passed to write().
    cfloat* room(const gr_vector_void_star& outputs)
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
