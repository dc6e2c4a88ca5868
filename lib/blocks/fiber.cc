// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/fiber.h>

#include "blocks/in_flight.h"
#include "blocks/lagging_block.h"
#include "blocks/pending.h"
#include "channel/fiber_stream.h"

namespace gr::nfdm {
namespace {

class fiber_impl : public fiber, public lagging_block, public item_holder
{
public:
    fiber_impl(const link& spans, const grid& g, const fiber_stages::settings& settings)
        : gr::block("fiber",
                    sample_ports::signature(settings.polarisations),
                    sample_ports::signature(settings.polarisations)),
          lagging_block(settings.polarisations),
          d_stream(std::make_unique<fiber_stream>(spans, g, settings)),
          d_latency(d_stream->latency()),
          d_settings(settings),
          d_description(spans.to_json()),
          d_grid(g),
          d_noise(settings.noise)
    {
    }

    void set_noise(bool noise) override { d_noise = noise; }
    void set_link(const link& spans) override
    {
        const std::lock_guard setting(d_setter_mutex);
        if (spans.to_json() != d_description) {
            ++d_settings.seed; // so that the noise does not repeat
            d_requested.put(std::make_unique<fiber_stream>(spans, d_grid, d_settings));
            d_description = spans.to_json();
        }
    }
    std::size_t latency() const override { return d_latency; }
    std::size_t most_held() const override { return 2 * latency() + stream_buffer_items; }

private:
    void restart() override { d_stream->restart(); }
    bool starved() const override { return d_stream->starved() && !is_changing(); }
    std::size_t room() const override { return d_stream->room(); }
    bool is_drained() const override
    {
        return d_stream->samples_out() == d_stream->samples_in();
    }

    bool is_changing() const
    {
        return d_successor && d_stream->samples_in() % d_grid.samples() == 0;
    }

    std::size_t write(std::vector<cfloat>& x) override
    {
        if (!std::exchange(d_grid_checked, true)) {
            check_grid();
        }
        d_requested.take_into(d_successor);
        const std::size_t period = d_grid.samples();
        const std::size_t most =
            d_successor ? period - 1 - (d_stream->samples_in() + period - 1) % period
                        : SIZE_MAX;
        return most == 0
                   ? 0
                   : d_stream->write(
                         x.data(), std::min(x.size() / d_stream->polarisations(), most));
    }

    std::size_t read(cfloat* out, std::size_t capacity, bool input_ended) override
    {
        log_warning(d_logger, d_stream->take_warning());
        if (is_changing() && is_drained()) {
            d_stream = std::move(d_successor);
        }
        d_latency = d_stream->latency();
        if (input_ended || is_changing()) {
            d_stream->finish();
        }
        d_stream->set_noise(d_noise);
        const std::size_t given = d_stream->read(out, capacity);
        log_warning(d_logger, d_stream->take_warning());
        const diagnostic error = d_stream->take_error();
        // A steady overload would flood the log, so messages become rarer.
        if (error && is_power_of_two(++d_refusals)) {
            d_logger->error("{}; they are replaced by zeros ({} times so far)",
                            error.message,
                            d_refusals);
        }
        return given;
    }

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
    std::unique_ptr<fiber_stream> d_successor;
    pending<std::unique_ptr<fiber_stream>> d_requested;
    std::atomic<std::size_t> d_latency;
    std::mutex d_setter_mutex; //!< guards the next two
    fiber_stages::settings d_settings;
    std::string d_description;
    grid d_grid;
    std::uint64_t d_refusals = 0;
    bool d_grid_checked = false;
    std::atomic<bool> d_noise;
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
        link,
        grid,
        fiber_stages::settings{ seed, noise, accuracy, threads, polarisations });
}

} // namespace gr::nfdm
