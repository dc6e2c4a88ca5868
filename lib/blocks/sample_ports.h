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
    //! \param least samples that must be able to pass at once
    explicit sample_ports(std::size_t polarisations, std::size_t least = 0)
        : d_polarisations(require_polarisations(polarisations)),
          d_in(polarisations > 1
                   ? std::max<std::size_t>(least, stream_buffer_items / 4) * polarisations
                   : 0),
          d_out(d_in)
    {
    }

    static io_signature::sptr signature(std::size_t polarisations)
    {
        const auto ports = static_cast<int>(require_polarisations(polarisations));
        return io_signature::make(ports, ports, sizeof(cfloat));
    }

    std::size_t size() const { return d_polarisations; }
    //! How many of these samples can pass in one call.
    std::size_t limit(std::size_t count) const
    {
        return d_in.empty() ? count : std::min(count, d_in.size() / d_polarisations);
    }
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
    std::vector<cfloat> d_in;
    std::vector<cfloat> d_out;
};

} // namespace gr::nfdm
