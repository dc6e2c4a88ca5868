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

template <class T>
struct transceiver_key {
    const char* name;
    T transceiver_parameters::*field;
    double low, high;
};

#define KEY(name, low, high)                                                             \
    {                                                                                    \
#name, &transceiver_parameters::name, low, high                                  \
    }
constexpr double most_hertz = 1e14;
constexpr std::array<transceiver_key<double>, 14> transceiver_reals{ {
    KEY(linewidth_hz, 0, most_hertz),
    KEY(frequency_offset_hz, -most_hertz, most_hertz),
    KEY(dac_rate_hz, 0, most_hertz),
    KEY(adc_rate_hz, 0, most_hertz),
    KEY(transmit_bandwidth_hz, 0, most_hertz),
    KEY(receive_bandwidth_hz, 0, most_hertz),
    KEY(drive, 0, 1),
    KEY(transmit_skew_ps, -1e12, 1e12),
    KEY(transmit_iq_gain_db, -20, 20),
    KEY(transmit_iq_phase_deg, -45, 45),
    KEY(receive_skew_ps, -1e12, 1e12),
    KEY(receive_iq_gain_db, -20, 20),
    KEY(receive_iq_phase_deg, -45, 45),
    KEY(launch_error_db, -6, 6),
} };
constexpr std::array<transceiver_key<std::int64_t>, 2> transceiver_bits{
    { KEY(dac_bits, 0, 24), KEY(adc_bits, 0, 24) }
};
#undef KEY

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
    for (const auto& key : transceiver_reals) {
        require_range(key.name, parameters.*key.field, key.low, key.high);
    }
    for (const auto& key : transceiver_bits) {
        require_range(key.name, parameters.*key.field, key.low, key.high);
    }
    require_range("lo_linewidth_hz", lo_linewidth_hz(), 0, most_hertz);
}

std::vector<diagnostic> transceiver::diagnostics() const
{
    // No converter or filter is this slow, but one that is given in gigahertz looks it.
    constexpr double least_hertz = 1000;
    std::vector<diagnostic> warnings;
    for (const auto& key : transceiver_reals) {
        const double value = std::abs(d_parameters.*key.field);
        const std::string_view name = key.name;
        const bool hertz =
            name.rfind("_hz") != std::string_view::npos && name != "linewidth_hz";
        if (value > 0 &&
            (hertz ? value < least_hertz
                   : name.rfind("_ps") != std::string_view::npos && value < 1e-6)) {
            warnings.push_back(
                diagnose("unlikely_unit",
                         "{name} is {value:g}, which looks like a value in another unit",
                         arg("name", name),
                         arg("value", d_parameters.*key.field)));
        }
    }
    return warnings;
}

transceiver transceiver::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::transceiver);
    std::vector<std::string> names{ "lo_linewidth_hz" };
    const auto name_of = [](const auto& key) { return key.name; };
    std::transform(transceiver_reals.begin(),
                   transceiver_reals.end(),
                   std::back_inserter(names),
                   name_of);
    std::transform(transceiver_bits.begin(),
                   transceiver_bits.end(),
                   std::back_inserter(names),
                   name_of);
    require_document(document, names);

    const auto has = [&](const char* key) {
        return document.contains(key) && !document[key].is_null();
    };
    transceiver_parameters parameters;
    for (const auto& key : transceiver_reals) {
        parameters.*key.field = has(key.name) ? real_member(document, key.name) : 0;
    }
    for (const auto& key : transceiver_bits) {
        parameters.*key.field = has(key.name) ? integer_member(document, key.name) : 0;
    }
    if (has("lo_linewidth_hz")) {
        parameters.lo_linewidth_hz = real_member(document, "lo_linewidth_hz");
    }
    return transceiver(parameters);
}

transceiver transceiver::load(const std::string& path)
{
    return in_context("transceiver " + path, [&] { return from_json(read_file(path)); });
}

std::string transceiver::to_json() const
{
    std::string text = "{\n  \"format\": 1";
    const auto add = [&](const char* name, auto value) {
        text += fmt::format(",\n  \"{}\": {}", name, value + 0);
    };
    for (const auto& key : transceiver_reals) {
        add(key.name, d_parameters.*key.field);
    }
    for (const auto& key : transceiver_bits) {
        add(key.name, d_parameters.*key.field);
    }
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
