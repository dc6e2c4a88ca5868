// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/carriers.h>

#include "modulation/constellation.h"
#include "modulation/grid_file.h"
#include "support/files.h"
#include "support/require.h"

#include <gnuradio/nfdm/link.h>

namespace gr::nfdm {
namespace {

//! Reads the keys that the normalised and the physical form share.
template <class Parameters>
void read_shared_keys(const json& document, Parameters& p)
{
    p.count = integer_member(document, "count");
    p.precompensation = member_or(document, "precompensation", p.precompensation);
    p.taper = member_or(document, "taper", 0.0);
    p.polarisations = require_range(
        "polarisations", member_or<std::int64_t>(document, "polarisations", 1), 1, 2);
    const json& points = member(document, "constellation");
    p.constellation =
        in_context("constellation", [&] { return read_constellation(points); });
}

carriers read_physical(const json& document)
{
    require_document(document,
                     { "link",
                       "count",
                       "bandwidth_ghz",
                       "guard_ns",
                       "power_dbm",
                       "constellation",
                       "polarisations",
                       "taper",
                       "spectrum",
                       "precompensation" });
    physical_carriers p;
    read_shared_keys(document, p);
    p.bandwidth_ghz = real_member(document, "bandwidth_ghz");
    p.guard_ns = real_member(document, "guard_ns");
    p.power_dbm = real_member(document, "power_dbm");
    p.spectrum = member_or(document, "spectrum", p.spectrum);
    const json& fiber = member(document, "link");
    if (const auto names = link::built_in();
        fiber.is_string() &&
        std::count(names.begin(), names.end(), fiber.get<std::string>()) == 0) {
        refuse("link must be an object, or one of {}", fmt::join(names, ", "));
    }
    return carriers::from_physical(
        in_context("link",
                   [&] {
                       return fiber.is_string() ? link::load(fiber)
                                                : link::from_json(fiber.dump());
                   }),
        p);
}

} // namespace

carriers carriers::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::carriers);
    if (document.contains("bandwidth_ghz") || document.contains("link")) {
        return read_physical(document);
    }
    require_document(document,
                     { "grid",
                       "polarisations",
                       "spectrum",
                       "count",
                       "spacing",
                       "width",
                       "cosine_terms",
                       "delay",
                       "precompensation",
                       "taper",
                       "constellation" });
    carrier_parameters p;
    p.spectrum = word_member(document, "spectrum");
    read_shared_keys(document, p);
    p.spacing = real_member(document, "spacing");
    p.width = real_member(document, "width");
    p.cosine_terms = member_or(document, "cosine_terms", p.cosine_terms);
    p.delay = member_or(document, "delay", 0.0);
    return { grid_member(document), p };
}

std::string carriers::to_json() const
{
    const carrier_parameters& p = d_parameters;
    return fmt::format(
        "{{\n  \"format\": 1,\n  \"grid\": {},\n  \"spectrum\": \"{}\",\n  \"count\": "
        "{},\n  \"spacing\": {},\n  \"width\": {},\n  \"cosine_terms\": {},\n  "
        "\"delay\": {},\n  \"precompensation\": {},\n{}{}  \"constellation\": {}\n}}\n",
        grid_text(d_grid),
        p.spectrum,
        p.count,
        p.spacing,
        p.width,
        json(p.cosine_terms).dump(),
        p.delay + 0.0,
        p.precompensation + 0.0,
        p.taper > 0 ? fmt::format("  \"taper\": {},\n", p.taper) : "",
        p.polarisations > 1 ? "  \"polarisations\": 2,\n" : "",
        complex_list_text(p.constellation));
}

void carriers::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
