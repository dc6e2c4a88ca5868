// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/eigenvalue_detector.h>

#include "blocks/in_flight.h"
#include "blocks/sample_ports.h"
#include "blocks/stream_lock.h"
#include "kernels/tile.h"
#include "modulation/scheme.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"

#include <gnuradio/nfdm/carrier_detector.h>

#include <atomic>
#include <mutex>
#include <utility>

namespace gr::nfdm {
namespace {

struct port {
    std::string_view name;
    int item_size;
    std::size_t items; //!< the items for each pulse
};

//! Returns the ports with these names, in that order, or all if there are none.
std::vector<port> ports_for(const modulation& sent, const std::vector<std::string>& names)
{
    std::vector<port> all{ { "bits", sizeof(std::uint8_t), sent.bits_per_pulse() },
                           { "llrs", sizeof(float), sent.bits_per_pulse() } };
    const auto& reported = sent.scheme().outputs;
    if (reported.points > 0) {
        all.push_back({ "points", sizeof(cfloat), reported.points });
    } else {
        all.push_back({ "eigenvalues", sizeof(cfloat), reported.eigenvalues });
        all.push_back(
            { "b", sizeof(cfloat), reported.eigenvalues * sent.polarisations() });
    }
    all.push_back({ "fit", sizeof(float), 1 });
    std::vector<port> chosen;
    for (const std::string& name : names) {
        const auto found = std::find_if(
            all.begin(), all.end(), [&](const port& one) { return one.name == name; });
        if (found == all.end()) {
            refuse("outputs holds {}, but may name each of bits, llrs, {} and fit once",
                   quote(name),
                   reported.points > 0 ? "points" : "eigenvalues, b");
        }
        chosen.push_back(*found);
        all.erase(found);
    }
    return names.empty() ? all : chosen;
}

io_signature::sptr signature_of(const std::vector<port>& ports)
{
    std::vector<int> sizes(ports.size());
    std::transform(
        ports.begin(), ports.end(), sizes.begin(), std::mem_fn(&port::item_size));
    return io_signature::makev(1, static_cast<int>(sizes.size()), sizes);
}

template <class Block>
class detector_impl : public Block, virtual public gr::block, public item_holder
{
public:
    detector_impl(const char* name,
                  const modulation& sent,
                  std::optional<double> noise_variance,
                  const std::string& rule,
                  const std::optional<link>& fiber,
                  int threads,
                  const detector_options& options)
        : gr::block(name,
                    sample_ports::signature(sent.polarisations()),
                    signature_of(ports_for(sent, options.outputs))),
          d_core(sent, noise_variance, rule, fiber, threads, options),
          d_lock(*this, d_logger, sent, fiber, options),
          d_noise_given(noise_variance.has_value()),
          d_samples(sent.grid().samples()),
          d_inputs(sent.polarisations(),
                   sample_ports::to_read,
                   d_samples * (d_samples <= 65536 ? kernels::tile_pulses : 1)),
          d_ports(ports_for(sent, options.outputs)),
          d_erased(4096)
    {
        for (const port& one : ports_for(sent, {})) {
            d_most_items = std::max(d_most_items, one.items);
        }
        // The scheduler sizes the input buffer for two output multiples, which keeps the
        // vector lanes full. forecast() asks for only one pulse, so the block never waits
        // for that much input. Declaring a fixed rate is the only way to stop a small
        // max_noutput_items from being rounded to zero.
        const std::size_t batch = std::max<std::size_t>(
            stream_buffer_items / 2 / d_samples, d_samples <= 65536 ? 16 * threads : 2);
        set_output_multiple(
            static_cast<int>(std::min<std::size_t>(batch, 1024) * d_most_items));
        set_relative_rate(d_most_items, d_samples);
        set_fixed_rate(true);
        set_tag_propagation_policy(TPP_DONT);

        message_port_register_out(pmt::mp("lock"));
        accept_numbers(
            *this, "noise_variance", [this](double value) { set_noise_variance(value); });
        for (const diagnostic& warning : d_core.diagnostics()) {
            log_warning(d_logger, warning);
        }
    }

    double noise_variance() const override { return d_core.noise_variance(); }
    void set_noise_variance(std::optional<double> noise_variance) override
    {
        const std::lock_guard lock(d_noise_mutex);
        d_core.set_noise_variance(noise_variance);
        d_noise_given = noise_variance.has_value();
    }
    std::string rule() const override { return d_core.rule(); }
    void set_rule(const std::string& rule) override { d_core.set_rule(rule); }
    void set_accuracy(double accuracy) override { d_core.set_accuracy(accuracy); }
    std::uint64_t pulses() const override { return d_pulses; }
    std::uint64_t erasures() const override { return d_erasures; }
    std::size_t trailing_samples() const override { return d_trailing; }

    lock_status tracking() const override { return d_lock.status(); }
    std::size_t most_held() const override { return d_lock.most_held() * d_most_items; }
    void set_link(const std::optional<link>& fiber) override
    {
        d_lock.set_link(
            fiber,
            [&] { d_core.set_link(fiber); },
            [&] { return d_running ? items_in_flight(*this, 0) : 0; });
        for (const diagnostic& warning : d_core.diagnostics()) {
            log_warning(d_logger, warning);
        }
    }

    bool start() override
    {
        if (starts_afresh(*this)) {
            d_lock.restart();
        }
        d_running = true;
        return true;
    }

    bool stop() override
    {
        d_running = false;
        log_warning(d_logger, d_core.take_diagnostic(true));
        const std::size_t left = std::exchange(d_left, 0);
        d_trailing = left < d_samples ? left : 0;
        if (d_trailing > 0) {
            d_logger->warn("the stream ended with {} trailing samples, a partial pulse "
                           "short of {}; they were not decided",
                           left,
                           d_samples);
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        sample_ports::require(required,
                              d_flushing || items_before_end(*this)
                                  ? 0
                                  : static_cast<int>(d_lock.needed()));
    }
    int fixed_rate_ninput_to_noutput(int ninput) override
    {
        return static_cast<int>(ninput / d_samples * d_most_items);
    }
    int fixed_rate_noutput_to_ninput(int noutput) override
    {
        return static_cast<int>(noutput / d_most_items * d_samples);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::size_t count = d_inputs.available(ninput_items);
        const bool ended = items_before_end(*this) == count;
        const std::size_t most = std::min(noutput_items / d_most_items, d_erased.size());
        const auto* samples = d_inputs.read(input_items, count);
        d_lock.begin(count);
        std::size_t taken = 0;
        std::size_t pulses = 0;
        for (bool moving = true; moving && pulses < most;) {
            const pulse_lock::run run = d_lock.next(samples + taken * d_inputs.size(),
                                                    nitems_read(0) + taken,
                                                    count - taken,
                                                    most - pulses,
                                                    ended);
            decide_run(run, pulses, output_items);
            taken += run.taken;
            pulses += run.pulses;
            moving = run.taken + run.pulses > 0;
        }
        d_flushing = pulses == most;
        if (ended && taken + pulses == 0) {
            d_left = d_lock.held() + count;
            return WORK_DONE;
        }

        for (std::size_t pulse = 0; pulse < pulses; ++pulse) {
            if (d_erased[pulse] != 0) {
                ++d_erasures;
                const pmt::pmt_t index = pmt::from_uint64(d_pulses + pulse);
                tag_pulse(make_tag(0, d_erased_key, index), pulse, output_items.size());
            }
        }
        d_pulses += pulses;
        consume_each(static_cast<int>(taken));
        for (std::size_t p = output_items.size(); p-- > 0;) {
            produce(static_cast<int>(p), static_cast<int>(pulses * d_ports[p].items));
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    template <class T>
    T* place(const gr_vector_void_star& outputs,
             std::string_view name,
             std::size_t pulse) const
    {
        for (std::size_t p = 0; p < outputs.size(); ++p) {
            if (d_ports[p].name == name) {
                return static_cast<T*>(outputs[p]) + pulse * d_ports[p].items;
            }
        }
        return nullptr;
    }

    //! \param first the pulses that this call has given before
    void decide_run(const pulse_lock::run& run,
                    std::size_t first,
                    const gr_vector_void_star& outputs)
    {
        if (const auto db =
                run.searched ? d_lock.status().launch_error_db : std::nullopt) {
            take_tag(make_tag(0, d_launch_key, pmt::from_double(*db)));
        }
        std::size_t done = 0;
        const auto decide_until = [&](std::size_t end) {
            decide(run.samples != nullptr
                       ? run.samples + done * d_samples * d_inputs.size()
                       : nullptr,
                   first + done,
                   end - done,
                   outputs);
            done = end;
        };
        while (const auto found = d_lock.take_tag(run)) {
            const auto& [tag, pulse] = *found;
            if (pmt::eq(tag.key, d_noise_key) || pmt::eq(tag.key, d_launch_key)) {
                decide_until(pulse);
                take_tag(tag);
            }
            tag_pulse(tag, first + pulse, outputs.size());
        }
        decide_until(run.pulses);
    }

    void decide(const cfloat* samples,
                std::size_t from,
                std::size_t count,
                const gr_vector_void_star& outputs)
    {
        d_core.detect_into(samples,
                           count,
                           { place<std::uint8_t>(outputs, "bits", from),
                             place<float>(outputs, "llrs", from),
                             place<cfloat>(outputs, "eigenvalues", from),
                             place<cfloat>(outputs, "b", from),
                             place<float>(outputs, "fit", from),
                             d_erased.data() + from,
                             place<cfloat>(outputs, "points", from) });
        log_warning(d_logger, d_core.take_diagnostic());
    }

    void take_tag(const tag_t& tag)
    try {
        if (pmt::eq(tag.key, d_launch_key)) {
            d_core.set_launch_error_db(number_in(tag.value).value_or(NAN));
        } else if (const auto variance = noise_variance_in(tag)) {
            const std::lock_guard lock(d_noise_mutex);
            if (!d_noise_given) {
                d_core.set_noise_variance(variance);
            }
        }
    } catch (const std::exception& error) {
        d_logger->warn("a tag was ignored: {}", error.what());
    }

    void tag_pulse(tag_t tag, std::size_t pulse, std::size_t ports)
    {
        const auto length = packet_length(tag);
        for (unsigned p = 0; p < ports; ++p) {
            if (d_ports[p].items > 0) {
                if (length) {
                    tag.value = pmt::from_long(static_cast<long>(
                        ceil_div(*length, d_samples) * d_ports[p].items));
                }
                tag.offset = nitems_written(p) + pulse * d_ports[p].items;
                add_item_tag(p, tag);
            }
        }
    }

    demodulator d_core;
    stream_lock d_lock;
    bool d_flushing = false; //!< whether the last call left pulses for lack of room
    std::atomic<bool> d_running{ false };
    std::mutex d_noise_mutex;
    bool d_noise_given;
    std::size_t d_samples;
    sample_ports d_inputs;
    std::vector<port> d_ports;
    std::size_t d_most_items = 0;
    std::size_t d_left = 0; //!< the samples left on an input that has ended
    std::vector<std::uint8_t> d_erased;
    const pmt::pmt_t d_erased_key = pmt::mp("erased");
    const pmt::pmt_t d_noise_key = pmt::mp("noise_variance");
    const pmt::pmt_t d_launch_key = pmt::mp("launch_error_db");
    std::atomic<std::uint64_t> d_pulses{ 0 };
    std::atomic<std::uint64_t> d_erasures{ 0 };
    std::atomic<std::size_t> d_trailing{ 0 };
};

} // namespace

eigenvalue_detector::sptr eigenvalue_detector::make(const alphabet& symbols,
                                                    std::optional<double> noise_variance,
                                                    const std::string& rule,
                                                    const std::optional<nfdm::link>& link,
                                                    int threads,
                                                    const detector_options& options)
{
    return gnuradio::make_block_sptr<detector_impl<eigenvalue_detector>>(
        "eigenvalue_detector", symbols, noise_variance, rule, link, threads, options);
}

carrier_detector::sptr carrier_detector::make(const carriers& sent,
                                              std::optional<double> noise_variance,
                                              const std::string& rule,
                                              const std::optional<nfdm::link>& link,
                                              int threads,
                                              const detector_options& options)
{
    return gnuradio::make_block_sptr<detector_impl<carrier_detector>>(
        "carrier_detector", sent, noise_variance, rule, link, threads, options);
}

} // namespace gr::nfdm
