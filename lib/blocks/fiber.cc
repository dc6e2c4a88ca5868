// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/fiber.h>

#include "blocks/block_support.h"
#include "blocks/in_flight.h"
#include "blocks/sample_ports.h"
#include "blocks/tags_in_flight.h"
#include "channel/fiber_stream.h"

#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::nfdm {
namespace {

class fiber_impl : public fiber, public item_holder
{
public:
    fiber_impl(std::unique_ptr<fiber_stream> stream, const grid& g, bool noise)
        : gr::block("fiber",
                    sample_ports::signature(stream->polarisations()),
                    sample_ports::signature(stream->polarisations())),
          d_stream(std::move(stream)),
          d_ports(d_stream->polarisations(), sample_ports::both),
          d_grid(g),
          d_noise(noise)
    {
        set_tag_propagation_policy(TPP_DONT);
        enlarge_buffers(*this);
    }

    void set_noise(bool noise) override { d_noise = noise; }
    std::size_t latency() const override { return d_stream->latency(); }
    std::size_t most_held() const override { return 2 * latency() + stream_buffer_items; }

    bool start() override
    {
        keep_buffers_large(*this);
        if (starts_afresh(*this)) {
            d_stream->restart();
            d_in_flight = {};
            d_scale = {};
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(required,
                              d_stream->starved() && !items_before_end(*this) ? 1 : 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!std::exchange(d_grid_checked, true)) {
            check_grid();
        }

        const std::size_t offered = d_scale.next_run(
            *this, std::min(d_ports.available(ninput_items), d_stream->room()));
        const std::size_t taken =
            d_stream->write(d_scale.normalised(d_ports.read(input_items, offered),
                                               offered * d_ports.size()),
                            offered);
        log_warning(d_logger, d_stream->take_warning());
        get_tags_in_window(d_tags, 0, 0, taken);
        d_in_flight.take(d_tags);
        consume_each(static_cast<int>(taken));
        const bool ended = items_before_end(*this) == 0U;
        if (ended) {
            d_stream->finish();
        }

        d_stream->set_noise(d_noise);
        cfloat* out = d_ports.out_buffer(output_items);
        const std::size_t given = d_stream->read(out, d_ports.limit(noutput_items));
        d_ports.write(out, given, output_items);
        log_warning(d_logger, d_stream->take_warning());
        const diagnostic error = d_stream->take_error();
        // A steady overload would flood the log, so messages become rarer.
        if (error && is_power_of_two(++d_refusals)) {
            d_logger->error("{}; they are replaced by zeros ({} times so far)",
                            error.message,
                            d_refusals);
        }
        d_in_flight.give(*this, d_ports, output_items, given);
        return ended && d_stream->samples_out() == d_stream->samples_in() && given == 0
                   ? WORK_DONE
                   : static_cast<int>(given);
    }

private:
    void check_grid()
    {
        // A smaller mismatch of the sample spacing moves no eigenvalue by as much as
        // 0.001.
        if (const grid_source* sent = source_upstream(*this);
            sent != nullptr &&
            std::abs(sent->source_grid().dt() / d_grid.dt() - 1) > 1e-4) {
            d_logger->warn("the pulses come on a grid with dt = {:.4g}, but the fibre "
                           "was given one with {:.4g}; give it their alphabet's grid",
                           sent->source_grid().dt(),
                           d_grid.dt());
        }
    }
    std::unique_ptr<fiber_stream> d_stream;
    sample_ports d_ports;
    grid d_grid;
    std::uint64_t d_refusals = 0;
    bool d_grid_checked = false;

    std::atomic<bool> d_noise;
    std::vector<tag_t> d_tags;
    signal_scale d_scale;
    tags_in_flight d_in_flight;
};

} // namespace

fiber::sptr fiber::make(const nfdm::link& link,
                        const nfdm::grid& grid,
                        std::uint64_t seed,
                        bool noise,
                        double accuracy,
                        int threads,
                        std::size_t polarisations)
{
    return gnuradio::make_block_sptr<fiber_impl>(
        std::make_unique<fiber_stream>(
            link,
            grid,
            fiber_stages::settings{ seed, noise, accuracy, threads, polarisations }),
        grid,
        noise);
}

} // namespace gr::nfdm
