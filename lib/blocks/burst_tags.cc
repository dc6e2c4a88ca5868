// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_tags.h"

#include "blocks/radio_tags.h"
#include "modem/frame_format.h"
#include "recovery/burst_fields.h"

#include <algorithm>
#include <cmath>

namespace gr::nfdm {
namespace {

pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }
pmt::pmt_t to_pmt(cdouble value) { return pmt::from_complex(value); }
pmt::pmt_t to_pmt(std::int64_t value) { return pmt::from_long(value); }

pmt::pmt_t to_pmt(std::optional<double> value)
{
    return value ? to_pmt(*value) : pmt::PMT_NIL;
}

} // namespace

pmt::pmt_t estimates_of(const burst& found)
{
    pmt::pmt_t all = pmt::make_dict();
    for (const burst_field& field : burst_fields()) {
        const pmt::pmt_t value =
            std::visit([&](auto member) { return to_pmt(found.*member); }, field.member);
        if (found.polarisations >= field.least_polarisations && !pmt::is_null(value)) {
            all = pmt::acons(pmt::mp(field.name), value, all);
        }
    }
    return all;
}

void burst_tags::take(const std::vector<tag_t>& tags)
{
    d_waiting.insert(d_waiting.end(), tags.begin(), tags.end());
    while (d_waiting.size() > 65536) {
        d_waiting.pop_front();
    }
}

std::deque<tag_t> burst_tags::of(const burst& found, const pmt::pmt_t& estimates)
{
    const double scale = d_ratio * (1 + found.clock_error_ppm * 1e-6);
    const double first = found.start + scale * static_cast<double>(d_lead);
    std::optional<tag_t> time = d_time;
    std::deque<tag_t> tags;
    for (; !d_waiting.empty(); d_waiting.pop_front()) {
        tag_t& tag = d_waiting.front();
        const double late = std::round((static_cast<double>(tag.offset) - first) / scale);
        const std::size_t place = frame_format::without_pilots(
            static_cast<std::size_t>(std::max(late, 0.0)), d_pulse);
        const std::string key =
            pmt::is_symbol(tag.key) ? pmt::symbol_to_string(tag.key) : "";
        if (place >= found.payload.size() / found.polarisations) {
            break;
        }
        if (key == "rx_rate") {
            d_sample_rate = number_in(tag.value).value_or(0);
            if (d_ratio != 1 && d_sample_rate > 0) {
                tag.value = pmt::from_double(d_sample_rate / d_ratio);
            }
        }
        if (key == "noise_variance") {
            // It is in the input's units, and would replace the estimate in the detector.
            tag.key = pmt::mp("input_noise_variance");
        }
        if (key == "rx_time") {
            d_time = radio_time::of(tag.value) ? std::optional(tag) : std::nullopt;
            // A time tag within the payload marks a gap, so only later bursts use it.
            time = place > 0 ? time : d_time;
        } else if (key != "tx_sob" && key != "tx_eob" && key != "packet_len" &&
                   key != "signal_scale") {
            tag.offset = place;
            tags.push_back(tag);
        }
    }
    if (const auto then = time ? radio_time::of(time->value) : std::nullopt;
        then && time && d_sample_rate > 0) {
        if (const auto now = then->after((first - static_cast<double>(time->offset)) /
                                         d_sample_rate)) {
            tags.push_front(make_tag(0, time->key, now->tuple()));
        }
    }
    for (pmt::pmt_t rest = pmt::dict_items(estimates); !pmt::is_null(rest);
         rest = pmt::cdr(rest)) {
        tags.push_front(make_tag(0, pmt::caar(rest), pmt::cdar(rest)));
        tags.front().srcid =
            pmt::mp("burst_sync"); // which tells it from an upstream tag of its name
    }
    return tags;
}

} // namespace gr::nfdm
