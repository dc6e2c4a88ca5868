// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_tags.h"

#include "blocks/block_support.h"
#include "recovery/burst_fields.h"

#include <algorithm>
#include <cmath>

namespace gr::nfdm {
namespace {

pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }
pmt::pmt_t to_pmt(cdouble value) { return pmt::from_complex(value); }
pmt::pmt_t to_pmt(std::int64_t value) { return pmt::from_long(value); }

bool is_time(const pmt::pmt_t& value)
{
    return pmt::is_tuple(value) && pmt::length(value) == 2 &&
           pmt::is_uint64(pmt::tuple_ref(value, 0)) &&
           pmt::is_real(pmt::tuple_ref(value, 1));
}

} // namespace

pmt::pmt_t estimates_of(const burst& found)
{
    pmt::pmt_t all = pmt::make_dict();
    for (const burst_field& field : burst_fields()) {
        if (found.polarisations >= field.least_polarisations) {
            const auto value_of = [&](auto member) { return to_pmt(found.*member); };
            all = pmt::dict_add(
                all, pmt::mp(field.name), std::visit(value_of, field.member));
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

std::deque<tag_t> burst_tags::of(const burst& found,
                                 double start,
                                 const pmt::pmt_t& estimates,
                                 std::size_t preamble,
                                 double rate_ratio)
{
    const double scale = rate_ratio * (1 + found.clock_error_ppm * 1e-6);
    const double first = start + scale * static_cast<double>(preamble);
    std::optional<tag_t> time = d_time;
    std::deque<tag_t> tags;
    for (; !d_waiting.empty(); d_waiting.pop_front()) {
        tag_t& tag = d_waiting.front();
        const double place =
            std::round((static_cast<double>(tag.offset) - first) / scale);
        const std::string key =
            pmt::is_symbol(tag.key) ? pmt::symbol_to_string(tag.key) : "";
        if (place >= static_cast<double>(found.payload.size()) /
                         static_cast<double>(found.polarisations)) {
            break;
        }
        if (key == "rx_rate") {
            d_sample_rate = number_in(tag.value).value_or(0);
            if (rate_ratio != 1 && d_sample_rate > 0) {
                tag.value = pmt::from_double(d_sample_rate / rate_ratio);
            }
        }
        if (key == "noise_variance") {
            // It is in the input's units, and would replace the estimate in the detector.
            tag.key = pmt::mp("input_noise_variance");
        }
        if (key == "rx_time") {
            d_time = is_time(tag.value) ? std::optional(tag) : std::nullopt;
            // A time tag within the payload marks a gap, so only later bursts use it.
            time = place > 0 ? time : d_time;
        } else if (key != "tx_sob" && key != "tx_eob" && key != "packet_len" &&
                   key != "signal_scale") {
            tag.offset = static_cast<std::uint64_t>(std::max(place, 0.0));
            tags.push_back(tag);
        }
    }
    if (time && d_sample_rate > 0) {
        const double later = pmt::to_double(pmt::tuple_ref(time->value, 1)) +
                             (first - static_cast<double>(time->offset)) / d_sample_rate;
        if (later >= 0 && later < 1e15) {
            const std::uint64_t seconds = pmt::to_uint64(pmt::tuple_ref(time->value, 0)) +
                                          static_cast<std::uint64_t>(later);
            tags.push_front(
                make_tag(0,
                         time->key,
                         pmt::make_tuple(pmt::from_uint64(seconds),
                                         pmt::from_double(later - std::floor(later)))));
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
