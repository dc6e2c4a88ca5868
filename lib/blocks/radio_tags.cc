// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_tags.h"

#include <cmath>

namespace gr::nfdm {
namespace {

//! So many tags wait for a packet. Older ones then apply to whatever comes next.
constexpr std::size_t most_radio_tags = 4096;
//! A tag within so many samples after a burst's estimated start counts as before it.
constexpr double start_tolerance = 16;

} // namespace

std::optional<radio_time> radio_time::of(const pmt::pmt_t& value)
{
    const bool is_tuple = pmt::is_tuple(value) && pmt::length(value) == 2;
    const bool has_parts = is_tuple || pmt::is_pair(value);
    const pmt::pmt_t whole = is_tuple    ? pmt::tuple_ref(value, 0)
                             : has_parts ? pmt::car(value)
                                         : value;
    const std::optional<double> seconds =
        pmt::is_pair(whole) ? std::nullopt : number_in(whole);
    const std::optional<double> fraction = is_tuple ? number_in(pmt::tuple_ref(value, 1))
                                           : has_parts ? number_in(value)
                                                       : 0;
    const auto first = seconds && fraction ? radio_time().after(*seconds) : std::nullopt;
    return first && fraction ? first->after(*fraction) : std::nullopt;
}

std::optional<radio_time> radio_time::after(double delay) const
{
    const double whole = std::floor(fraction + delay);
    const double total = static_cast<double>(seconds) + whole;
    return total >= 0 && total < 1e15
               ? std::optional(radio_time{ static_cast<std::uint64_t>(total),
                                           fraction + delay - whole })
               : std::nullopt;
}

pmt::pmt_t radio_time::tuple() const
{
    return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
}

void radio_tags::take(const std::vector<tag_t>& tags, std::uint64_t shift)
{
    for (const tag_t& tag : tags) {
        if (const double rate = pmt::eq(tag.key, pmt::mp("rx_rate"))
                                    ? number_in(tag.value).value_or(0)
                                    : 0;
            rate > 0) {
            d_rate = rate;
        } else if (pmt::eq(tag.key, pmt::mp("rx_time")) ||
                   pmt::eq(tag.key, pmt::mp("rx_freq"))) {
            d_waiting.push_back(make_tag(tag.offset + shift, tag.key, tag.value));
        }
    }
    if (d_waiting.size() > most_radio_tags) {
        pmt::pmt_t unused = pmt::make_dict();
        describe(
            static_cast<double>(d_waiting[d_waiting.size() - most_radio_tags].offset),
            std::nullopt,
            unused);
    }
}

void radio_tags::describe(double position,
                          std::optional<double> rate,
                          pmt::pmt_t& metadata)
{
    for (; !d_waiting.empty() &&
           static_cast<double>(d_waiting[0].offset) <= position + start_tolerance;
         d_waiting.pop_front()) {
        (pmt::eq(d_waiting[0].key, pmt::mp("rx_time")) ? d_time : d_frequency) =
            d_waiting[0];
    }
    if (d_frequency) {
        put(metadata, "rx_freq", d_frequency->value);
    }
    rate = d_rate ? d_rate : rate;
    if (const auto then = d_time ? radio_time::of(d_time->value) : std::nullopt;
        then && d_time && rate) {
        put(metadata,
            "rx_time",
            then->after((position - static_cast<double>(d_time->offset)) / *rate)
                .value_or(*then)
                .tuple());
    }
}

} // namespace gr::nfdm
