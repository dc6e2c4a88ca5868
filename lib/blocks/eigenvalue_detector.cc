// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/eigenvalue_detector.h>

#include "blocks/block_support.h"
#include "blocks/sample_ports.h"
#include "kernels/tile.h"
#include "modulation/scheme.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/text.h"

#include <gnuradio/nfdm/carrier_detector.h>

#include <gnuradio/io_signature.h>

#include <array>
#include <atomic>
#include <mutex>
#include <utility>

namespace gr::nfdm {
namespace {

enum class output : std::uint8_t { bits, llrs, eigenvalues, b, points, fit };

struct port {
    output holds;
    int item_size;
    std::size_t items; //!< the items for each pulse
};

std::vector<port> ports_for(const modulation& sent)
{
    std::vector<port> ports{
        { output::bits, sizeof(std::uint8_t), sent.bits_per_pulse() },
        { output::llrs, sizeof(float), sent.bits_per_pulse() }
    };
    if (const auto& reported = sent.scheme().outputs; reported.points > 0) {
        ports.push_back({ output::points, sizeof(cfloat), reported.points });
    } else {
        ports.push_back({ output::eigenvalues, sizeof(cfloat), reported.eigenvalues });
        ports.push_back(
            { output::b, sizeof(cfloat), reported.eigenvalues * sent.polarisations() });
    }
    ports.push_back({ output::fit, sizeof(float), 1 });
    return ports;
}

//! Returns the ports with these names, in that order, or all if there are none.
std::vector<port> ports_for(const modulation& sent, const std::vector<std::string>& names)
{
    constexpr std::array<const char*, 6> known{ "bits", "llrs",   "eigenvalues",
                                                "b",    "points", "fit" };
    const std::vector<port> all = ports_for(sent);
    std::vector<port> chosen;
    for (const std::string& name : names) {
        const auto is_named = [&](const port& one) {
            return name == known.at(static_cast<std::size_t>(one.holds));
        };
        const auto found = std::find_if(all.begin(), all.end(), is_named);
        if (found == all.end() || std::any_of(chosen.begin(), chosen.end(), is_named)) {
            refuse("outputs holds {}, but may name each of bits, llrs, {} and fit once",
                   quote(name),
                   all[2].holds == output::points ? "points" : "eigenvalues, b");
        }
        chosen.push_back(*found);
    }
    return names.empty() ? all : chosen;
}

std::size_t most_items_of(const std::vector<port>& ports)
{
    return std::max_element(
               ports.begin(),
               ports.end(),
               [](const port& a, const port& b) { return a.items < b.items; })
        ->items;
}

io_signature::sptr signature_of(const std::vector<port>& ports)
{
    std::vector<int> sizes(ports.size());
    std::transform(ports.begin(), ports.end(), sizes.begin(), [](const port& p) {
        return p.item_size;
    });
    return io_signature::makev(1, static_cast<int>(sizes.size()), sizes);
}

template <class Block>
class detector_impl : public Block, virtual public gr::block
{
public:
    detector_impl(const char* name,
                  demodulator core,
                  bool noise_given,
                  int threads,
                  const std::vector<std::string>& outputs)
        : gr::block(name,
                    sample_ports::signature(core.sent().polarisations()),
                    signature_of(ports_for(core.sent(), outputs))),
          d_core(std::move(core)),
          d_noise_given(noise_given),
          d_samples(d_core.sent().grid().samples()),
          d_inputs(d_core.sent().polarisations(),
                   sample_ports::to_read,
                   d_samples * (d_samples <= 65536 ? kernels::tile_pulses : 1)),
          d_ports(ports_for(d_core.sent(), outputs)),
          d_most_items(most_items_of(ports_for(d_core.sent()))),
          d_erased(4096)
    {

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

        message_port_register_in(d_noise_key);
        set_msg_handler(d_noise_key, number_handler(d_logger, [this](double value) {
                            set_noise_variance(value);
                        }));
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

    bool stop() override
    {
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
        sample_ports::require(required, static_cast<int>(d_samples));
        d_left = items_before_end(*this).value_or(0);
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
        const std::size_t pulses =
            std::min({ d_inputs.available(ninput_items) / d_samples,
                       noutput_items / d_most_items,
                       d_erased.size() });
        const auto* samples = d_inputs.read(input_items, pulses * d_samples);
        get_tags_in_window(d_tags, 0, 0, pulses * d_samples);

        std::size_t done = 0;
        for (const tag_t& tag : d_tags) {
            const std::size_t pulse = (tag.offset - nitems_read(0)) / d_samples;
            if (pmt::eq(tag.key, d_noise_key) || pmt::eq(tag.key, d_launch_key)) {
                decide(samples, std::exchange(done, pulse), pulse, output_items);
                take_tag(tag);
            }
            tag_pulse(tag, pulse, output_items.size());
        }
        decide(samples, done, pulses, output_items);

        for (std::size_t pulse = 0; pulse < pulses; ++pulse) {
            if (d_erased[pulse] != 0) {
                ++d_erasures;
                d_erasure_tag.value = pmt::from_uint64(d_pulses + pulse);
                tag_pulse(d_erasure_tag, pulse, output_items.size());
            }
        }
        d_pulses += pulses;
        consume_each(static_cast<int>(pulses * d_samples));
        for (std::size_t p = output_items.size(); p-- > 0;) {
            produce(static_cast<int>(p), static_cast<int>(pulses * d_ports[p].items));
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    template <class T>
    T* place(const gr_vector_void_star& outputs, output wanted, std::size_t pulse) const
    {
        for (std::size_t p = 0; p < outputs.size(); ++p) {
            if (d_ports[p].holds == wanted) {
                return static_cast<T*>(outputs[p]) + pulse * d_ports[p].items;
            }
        }
        return nullptr;
    }

    void decide(const cfloat* samples,
                std::size_t from,
                std::size_t to,
                const gr_vector_void_star& outputs)
    {
        d_core.detect_into(samples + from * d_samples * d_inputs.size(),
                           to - from,
                           { place<std::uint8_t>(outputs, output::bits, from),
                             place<float>(outputs, output::llrs, from),
                             place<cfloat>(outputs, output::eigenvalues, from),
                             place<cfloat>(outputs, output::b, from),
                             place<float>(outputs, output::fit, from),
                             d_erased.data() + from,
                             place<cfloat>(outputs, output::points, from) });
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

    static tag_t erasure_tag()
    {
        tag_t tag;
        tag.key = pmt::mp("erased");
        return tag;
    }

    demodulator d_core;
    std::mutex d_noise_mutex;
    bool d_noise_given;
    std::size_t d_samples;
    sample_ports d_inputs;
    std::vector<port> d_ports;
    std::size_t d_most_items;
    std::size_t d_left = 0; //!< the samples left on an input that has ended
    std::vector<std::uint8_t> d_erased;
    std::vector<tag_t> d_tags;
    tag_t d_erasure_tag = erasure_tag();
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
        "eigenvalue_detector",
        demodulator(symbols, noise_variance, rule, link, threads, options),
        noise_variance.has_value(),
        threads,
        options.outputs);
}

carrier_detector::sptr carrier_detector::make(const carriers& sent,
                                              std::optional<double> noise_variance,
                                              const std::string& rule,
                                              const std::optional<nfdm::link>& link,
                                              int threads,
                                              const detector_options& options)
{
    return gnuradio::make_block_sptr<detector_impl<carrier_detector>>(
        "carrier_detector",
        demodulator(sent, noise_variance, rule, link, threads, options),
        noise_variance.has_value(),
        threads,
        options.outputs);
}

} // namespace gr::nfdm
