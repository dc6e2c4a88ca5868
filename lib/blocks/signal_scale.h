// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/nfdm/types.h>

//! \file
//! The tag "signal_scale", by which a block says that it has scaled the signal. Its value
//! is the amplitude that 1 in normalised units has, from the tag's sample on.

namespace gr::nfdm {

inline void scale_samples(const cfloat* in, std::size_t count, double factor, cfloat* out)
{
    const auto gain = static_cast<float>(factor);
    if (gain != 1 || in != out) {
        std::transform(in, in + count, out, [gain](cfloat x) { return gain * x; });
    }
}

//! Follows that tag along one stream.
class signal_scale
{
public:
    static const pmt::pmt_t& key()
    {
        static const pmt::pmt_t name = pmt::mp("signal_scale");
        return name;
    }
    static tag_t tag(std::uint64_t offset, double scale)
    {
        return make_tag(offset, key(), pmt::from_double(scale));
    }

    double value() const { return d_value; }

    //! Takes the scale from a tag, if it holds one.
    void take(const tag_t& tag)
    {
        // A modem's or a framer's peak gives scales well within these limits.
        if (const double scale =
                pmt::eq(tag.key, key()) ? number_in(tag.value).value_or(0) : 0;
            scale >= 1e-12 && scale <= 1e12) {
            d_value = scale;
        }
    }

    //! Takes the scale of a block's next input sample, and returns how many of `count`
    //! share it.
    std::size_t next_run(gr::block& block, std::size_t count)
    {
        const std::uint64_t first = block.nitems_read(0);
        block.detail()->get_tags_in_range(
            d_tags, 0, first, first + count, key(), block.unique_id());
        for (const tag_t& tag : d_tags) {
            if (tag.offset == first) {
                take(tag);
            } else if (number_in(tag.value) != d_value) {
                return tag.offset - first;
            }
        }
        return count;
    }

private:
    double d_value = 1;
    std::vector<tag_t> d_tags;
};

} // namespace gr::nfdm
