// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::nfdm {

//! What a block has written and no other block has read. GNU Radio discards it on
//! unlock() and on a restart.
struct unread_output {
    std::size_t count = 0;
    std::vector<const void*> ports; //!< the first item of each output
    std::vector<tag_t> tags; //!< those of the first output, counted from its first item

    /*!
     * Call this in check_topology(), which GNU Radio calls after its threads have stopped
     * and before it empties the buffers. Where readers differ, the furthest counts, so
     * that none gets anything twice.
     */
    static unread_output of(const gr::block& writer)
    {
        const block_detail_sptr detail = writer.detail();
        std::uint64_t count = UINT64_MAX;
        for (int port = 0; port < detail->noutputs(); ++port) {
            const buffer_sptr buffer = detail->output(port);
            count = buffer->nreaders() > 0 ? count : 0;
            for (std::size_t n = 0; n < buffer->nreaders(); ++n) {
                count = std::min(
                    count, buffer->nitems_written() - buffer->reader(n)->nitems_read());
            }
        }
        unread_output found{ count, {}, {} };
        for (int port = 0; count > 0 && port < detail->noutputs(); ++port) {
            buffer_reader& reader = *detail->output(port)->reader(0);
            found.ports.push_back(static_cast<const char*>(reader.read_pointer()) +
                                  (reader.items_available() - count) *
                                      reader.get_sizeof_item());
        }
        if (count > 0) {
            const buffer_sptr buffer = detail->output(0);
            const std::uint64_t first = buffer->nitems_written() - count;
            buffer->reader(0)->get_tags_in_range(
                found.tags, first, first + count, writer.unique_id());
            for (tag_t& tag : found.tags) {
                tag.offset -= first;
            }
        }
        return found;
    }
};

} // namespace gr::nfdm
