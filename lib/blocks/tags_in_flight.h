// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/sample_ports.h"
#include "blocks/signal_scale.h"

#include <deque>

namespace gr::nfdm {

//! Holds the tags of a block whose output lags behind its input, until their samples come
//! out. The block works in normalised units, and this gives its output the input's scale
//! again.
class tags_in_flight
{
public:
    void take(const std::vector<tag_t>& tags)
    {
        d_tags.insert(d_tags.end(), tags.begin(), tags.end());
    }

    //! Puts out the tags of the next `count` output samples, and scales those samples.
    void give(gr::block& block,
              const sample_ports& ports,
              const gr_vector_void_star& outputs,
              std::size_t count)
    {
        std::size_t done = 0;
        const auto scale_until = [&](std::size_t end) {
            for (std::size_t p = 0; d_scale.value() != 1 && p < ports.size(); ++p) {
                auto* x = static_cast<cfloat*>(outputs[p]);
                std::transform(x + done,
                               x + end,
                               x + done,
                               [factor = static_cast<float>(d_scale.value())](
                                   cfloat sample) { return factor * sample; });
            }
            done = end;
        };
        for (; !d_tags.empty() && d_tags.front().offset < block.nitems_written(0) + count;
             d_tags.pop_front()) {
            scale_until(d_tags.front().offset - block.nitems_written(0));
            d_scale.take(d_tags.front());
            ports.tag(block, d_tags.front());
        }
        scale_until(count);
    }

private:
    std::deque<tag_t> d_tags;
    signal_scale d_scale;
};

} // namespace gr::nfdm
