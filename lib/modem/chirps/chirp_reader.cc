// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/chirp_reader.h>

#include "detect/pipeline.h"
#include "dsp/rate_converter.h"
#include "modem/chirps/chirp_search.h"
#include "modem/convention.h"
#include "recovery/burst_receiver.h"
#include "support/interruption.h"

#include <deque>
#include <set>
#include <utility>

namespace gr::nfdm {

class chirp_reader::engine
{
public:
    engine(const modulation& sent,
           std::int64_t pulses_per_burst,
           double frequency_offset,
           const std::optional<link>& fiber,
           double rate_ratio,
           const std::optional<model>& trained,
           double max_error,
           bool conjugate)
        : d_conjugate(conjugate),
          d_ratio(require_range("rate_ratio", rate_ratio, 0.5, 16)),
          d_format(chirp_format(sent,
                                pulses_per_burst,
                                frequency_sign(conjugate) * frequency_offset,
                                fiber)),
          d_chirp(static_cast<std::int64_t>(d_format.half)),
          d_length(static_cast<std::int64_t>(
              d_format.samples() + d_format.samples() / 1000 + 2 * front_end::reach)),
          d_analytic(model_of(sent,
                              fiber,
                              std::nullopt,
                              trained ? trained->launch_error_db().value_or(0) : 0)),
          d_deciding(model_of(sent, fiber, trained)),
          d_detector(*d_deciding, 1),
          d_expected(*d_analytic, d_format),
          d_receiver(d_expected,
                     d_length,
                     tracking_decider(d_detector, sent, fiber.has_value())),
          d_input(d_length + 16 * d_chirp, d_format.polarisations, conjugate)
    {
        if (d_ratio != 1) {
            d_converter.emplace(d_ratio, d_format.polarisations);
        }
        // Neighbouring searches overlap, so that an error between two is well within
        // reach of one.
        constexpr double spacing = 0.07;
        const auto sides = static_cast<int>(std::ceil(
            (max_error * d_ratio - chirp_search::max_frequency_error) / spacing));
        for (int step = -sides; step <= sides; ++step) {
            d_searches.emplace_back(
                d_format,
                std::remainder(d_format.frequency_offset + step * spacing, 1.0));
        }
    }

    std::vector<burst> process(const cfloat* x, std::size_t count, bool last)
    {
        std::vector<burst> found;
        cut_off = false;
        for (std::size_t done = 0, drained = 0; drained == 0;) {
            const cfloat* rest = x + done * d_format.polarisations;
            done += d_converter ? d_converter->write(rest, count - done)
                                : d_input.append(rest, count - done);
            drained =
                (!d_converter || d_converter->pump(d_input, last && done == count)) &&
                        done == count
                    ? 1
                    : 0;
            advance(last && drained != 0, found);
        }
        if (last) {
            d_input.restart();
            d_scanned = 0;
            if (d_converter) {
                d_converter->restart();
            }
        }
        return found;
    }

    bool cut_off = false;
    std::vector<diagnostic> warnings;

private:
    void advance(bool ended, std::vector<burst>& found)
    {
        const auto reach = static_cast<std::int64_t>(d_searches[0].reach());
        while (d_scanned + (ended ? 1 : reach) <= d_input.end()) {
            scan();
        }
        // Any candidate that competes with a preamble lies within three chirps of it.
        while (!d_waiting.empty() &&
               (ended ||
                d_waiting[0].radio.index(0) + d_length + 3 * d_chirp <= d_scanned)) {
            restore(found);
        }
        d_input.release((d_waiting.empty() ? d_scanned : d_waiting[0].radio.index(0)) -
                        4 * d_chirp);
    }

    void scan()
    {
        checkpoint();
        std::multimap<std::int64_t, chirp_search::preamble> found;
        for (chirp_search& search : d_searches) {
            for (const chirp_search::preamble& one : search.scan(d_input, d_scanned)) {
                found.emplace(one.radio.index(0), one);
            }
        }
        for (const auto& [start, one] : found) {
            if (d_waiting.empty() ||
                start > d_waiting.back().radio.index(0) + d_chirp * 3 / 2) {
                d_waiting.push_back(one);
            } else if (one.beats(d_waiting.back())) {
                d_waiting.back() = one;
            }
        }
        d_scanned += static_cast<std::int64_t>(d_searches[0].hop());
    }

    void restore(std::vector<burst>& found)
    {
        checkpoint();
        const alignment start = d_waiting.front().radio;
        d_waiting.pop_front();
        burst made;
        made.payload.resize(d_format.payload() * d_format.polarisations);
        const alignment end = d_receiver.run(d_input, start, made, false);
        // A filter's delay may cut off the tail of the last pulse, which is almost empty.
        if (end.index(static_cast<double>(d_format.samples())) >
            d_input.end() + 2 + static_cast<std::int64_t>(d_format.pulse / 8)) {
            cut_off = true;
            return;
        }
        // Lost samples seldom halve a burst, but a wrong pulses_per_burst does.
        if (const std::int64_t room =
                d_waiting.empty() ? d_length
                                  : d_waiting[0].radio.index(0) -
                                        start.index(static_cast<double>(d_format.lead()));
            2 * room < static_cast<std::int64_t>(d_format.payload())) {
            const auto pulses =
                std::max<std::int64_t>(std::llround(static_cast<double>(room) /
                                                    static_cast<double>(d_format.pulse)),
                                       0);
            made.extra_pulses = pulses - static_cast<std::int64_t>(d_format.pulses);
            made.payload = { made.payload.data(),
                             made.payload.data() +
                                 pulses * d_analytic->sent.pulse_length() };
            made.payload.shrink_to_fit();
        }
        made.start *= d_ratio;
        if (d_conjugate) {
            conjugate_estimates(made);
        }
        for (const diagnostic& warning : made.diagnostics()) {
            if (d_said.insert(warning.code).second) {
                warnings.push_back(warning);
            }
        }
        found.push_back(std::move(made));
    }

    bool d_conjugate;
    double d_ratio;
    burst_format d_format;
    std::int64_t d_chirp;
    std::int64_t d_length; //!< the most input samples that a burst can occupy
    std::shared_ptr<const channel_model> d_analytic, d_deciding;
    pipeline d_detector;
    expected_burst d_expected;
    burst_receiver d_receiver;
    std::deque<chirp_search> d_searches; //!< side by side in frequency
    std::optional<rate_converter> d_converter;
    sample_history d_input;
    std::deque<chirp_search::preamble> d_waiting;
    std::int64_t d_scanned = 0;
    std::set<std::string> d_said;
};

chirp_reader::chirp_reader(const modulation& sent,
                           std::int64_t pulses_per_burst,
                           double frequency_offset,
                           const std::optional<nfdm::link>& link,
                           double rate_ratio,
                           const std::optional<nfdm::model>& model,
                           std::optional<double> max_frequency_error,
                           const std::string& convention)
    : d_engine(std::make_shared<engine>(
          sent,
          pulses_per_burst,
          frequency_offset,
          model && !link ? model->link() : link,
          rate_ratio,
          model,
          require_range("max_frequency_error", max_frequency_error.value_or(0), 0, 0.5),
          is_conjugate(convention)))
{
}

std::vector<burst> chirp_reader::process(const cfloat* x, std::size_t samples, bool last)
{
    return d_engine->process(x, samples, last);
}

bool chirp_reader::cut_off() const { return d_engine->cut_off; }

std::vector<diagnostic> chirp_reader::take_diagnostics()
{
    return std::exchange(d_engine->warnings, {});
}

} // namespace gr::nfdm
