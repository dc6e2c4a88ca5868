// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/transceiver.h>

#include "channel/channel.h"
#include "dsp/polarisations.h"
#include "support/files.h"
#include "support/json.h"
#include "support/require.h"

// This file checks and stores a transceiver's parameters. Its stages are in
// transceiver_stages.cc.

namespace gr::nfdm {
namespace {

constexpr double most_hertz = 1e14;

//! Calls visit(name, field, low, high) for each key that every file is written with, in
//! that order.
template <class Parameters, class Visit>
void for_each_hardware_key(Parameters& p, Visit visit)
{
    visit("linewidth_hz", p.linewidth_hz, 0.0, most_hertz);
    visit("frequency_offset_hz", p.frequency_offset_hz, -most_hertz, most_hertz);
    visit("dac_rate_hz", p.dac_rate_hz, 0.0, most_hertz);
    visit("adc_rate_hz", p.adc_rate_hz, 0.0, most_hertz);
    visit("transmit_bandwidth_hz", p.transmit_bandwidth_hz, 0.0, most_hertz);
    visit("receive_bandwidth_hz", p.receive_bandwidth_hz, 0.0, most_hertz);
    visit("drive", p.drive, 0, 1);
    visit("transmit_skew_ps", p.transmit_skew_ps, -1e12, 1e12);
    visit("transmit_iq_gain_db", p.transmit_iq_gain_db, -20, 20);
    visit("transmit_iq_phase_deg", p.transmit_iq_phase_deg, -45, 45);
    visit("receive_skew_ps", p.receive_skew_ps, -1e12, 1e12);
    visit("receive_iq_gain_db", p.receive_iq_gain_db, -20, 20);
    visit("receive_iq_phase_deg", p.receive_iq_phase_deg, -45, 45);
    visit("launch_error_db", p.launch_error_db, -6, 6);
    visit("dac_bits", p.dac_bits, 0, 24);
    visit("adc_bits", p.adc_bits, 0, 24);
}

std::vector<cfloat> through_one_end(const transceiver& hardware,
                                    link_ends end,
                                    const modulation& sent,
                                    std::vector<cfloat> x,
                                    double sample_rate,
                                    std::uint64_t seed)
{
    whole_samples("x", x.size(), sent.polarisations());
    return channel(sent, end_settings(hardware, end, sample_rate, seed))
        .carry(std::move(x));
}

} // namespace

transceiver::transceiver(const transceiver_parameters& parameters)
    : d_parameters(parameters)
{
    for_each_hardware_key(parameters, [](auto... key) { require_range(key...); });
    require_range("lo_linewidth_hz", lo_linewidth_hz(), 0, most_hertz);
}

std::vector<diagnostic> transceiver::diagnostics() const
{
    // No converter or filter is this slow, but one that is given in gigahertz looks it.
    constexpr double least_hertz = 1000;
    constexpr double least_ps = 1e-6; // A skew in seconds looks smaller than this.
    std::vector<diagnostic> warnings;
    for_each_hardware_key(
        d_parameters, [&](std::string_view name, double value, auto...) {
            const std::string_view unit = name.substr(name.size() - 3);
            const double least = unit == "_hz" && name != "linewidth_hz" ? least_hertz
                                 : unit == "_ps"                         ? least_ps
                                                                         : 0;
            if (value != 0 && std::abs(value) < least) {
                warnings.push_back(diagnose(
                    "unlikely_unit",
                    "{name} is {value:g}, which looks like a value in another unit",
                    arg("name", name),
                    arg("value", value)));
            }
        });
    return warnings;
}

transceiver transceiver::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::transceiver);
    transceiver_parameters parameters;
    std::vector<std::string> names{ "lo_linewidth_hz" };
    for_each_hardware_key(parameters,
                          [&](const char* name, auto...) { names.emplace_back(name); });
    require_document(document, names);

    const auto read = [&](const char* name, auto& field, auto...) {
        if (document.contains(name) && !document[name].is_null()) {
            read_member(document, name, field);
        }
    };
    for_each_hardware_key(parameters, read);
    read("lo_linewidth_hz", parameters.lo_linewidth_hz);
    return transceiver(parameters);
}

transceiver transceiver::load(const std::string& path)
{
    return in_context("transceiver " + path, [&] { return from_json(read_file(path)); });
}

std::string transceiver::to_json() const
{
    std::string text = "{\n  \"format\": 1";
    const auto add = [&](const char* name, auto value, auto...) {
        text += fmt::format(",\n  \"{}\": {}", name, value + 0);
    };
    for_each_hardware_key(d_parameters, add);
    if (d_parameters.lo_linewidth_hz) {
        add("lo_linewidth_hz", *d_parameters.lo_linewidth_hz);
    }
    return text + "\n}\n";
}

void transceiver::save(const std::string& path) const { write_file(path, to_json()); }

std::vector<cfloat> transceiver::transmit(const modulation& sent,
                                          std::vector<cfloat> x,
                                          double sample_rate,
                                          std::uint64_t seed) const
{
    return through_one_end(
        *this, link_ends::transmitter, sent, std::move(x), sample_rate, seed);
}

std::vector<cfloat> transceiver::receive(const modulation& sent,
                                         std::vector<cfloat> x,
                                         double sample_rate,
                                         std::uint64_t seed) const
{
    return through_one_end(
        *this, link_ends::receiver, sent, std::move(x), sample_rate, seed);
}

} // namespace gr::nfdm
