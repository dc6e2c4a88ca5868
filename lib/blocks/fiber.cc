// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/fiber.h>

#include "blocks/in_flight.h"
#include "blocks/lagging_block.h"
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
          d_stream(spans, g, settings),
          d_grid(g),
          d_noise(settings.noise)
    {
    }

    void set_noise(bool noise) override { d_noise = noise; }
    std::size_t latency() const override { return d_stream.latency(); }
    std::size_t most_held() const override { return 2 * latency() + stream_buffer_items; }

private:
    void restart() override { d_stream.restart(); }
    bool starved() const override { return d_stream.starved(); }
    std::size_t room() const override { return d_stream.room(); }
    bool is_drained() const override
    {
        return d_stream.samples_out() == d_stream.samples_in();
    }

    std::size_t write(std::vector<cfloat>& x) override
    {
        if (!std::exchange(d_grid_checked, true)) {
            check_grid();
        }
        return d_stream.write(x.data(), x.size() / d_stream.polarisations());
    }

    std::size_t read(cfloat* out, std::size_t capacity, bool input_ended) override
    {
        log_warning(d_logger, d_stream.take_warning());
        if (input_ended) {
            d_stream.finish();
        }
        d_stream.set_noise(d_noise);
        const std::size_t given = d_stream.read(out, capacity);
        log_warning(d_logger, d_stream.take_warning());
        const diagnostic error = d_stream.take_error();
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

    fiber_stream d_stream;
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
