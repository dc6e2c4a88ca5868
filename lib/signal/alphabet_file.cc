// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/alphabet.h>

#include "kernels/tile.h"
#include "signal/constellation.h"
#include "signal/grid_file.h"
#include "support/files.h"
#include "support/json.h"
#include "support/require.h"
#include <gnuradio/nfdm/soliton.h>

namespace gr::nfdm {
namespace {

symbol read_symbol(const json& object)
{
    require_keys(object, { "eigenvalues", "b", "qd" });
    const cvector eigenvalues = complex_list_member(object, "eigenvalues");
    const bool has_b = object.contains("b");
    const bool has_qd = object.contains("qd");
    if (has_b == has_qd && !eigenvalues.empty()) {
        refuse(R"(needs exactly one of "b" and "qd")");
    }
    if (has_qd) {
        return { eigenvalues, b_from_qd(eigenvalues, complex_list_member(object, "qd")) };
    }
    return { eigenvalues, has_b ? complex_list_member(object, "b") : cvector() };
}

std::vector<cvector> read_constellations(const json& list)
{
    if (!list.is_array() || list.empty()) {
        refuse(
            "constellations must be a list, with one for each eigenvalue or one for all");
    }
    require_range("the count of constellations", list.size(), 1, kernels::max_roots);
    std::vector<cvector> all;
    for (const json& value : list) {
        all.push_back(in_context(fmt::format("constellations[{}]", all.size()),
                                 [&] { return read_constellation(value); }));
    }
    return all;
}

} // namespace

alphabet alphabet::from_json(const std::string& text)
{
    const json document = parse_json(text);
    if (document.contains("spacing") && document.contains("count")) {
        refuse("holds carriers, but must be an alphabet");
    }
    require_document(document, { "grid", "symbols", "psk", "constellations" });
    const nfdm::grid g = grid_member(document);
    const json& list = member(document, "symbols");
    if (!list.is_array()) {
        refuse("symbols must be a list of objects");
    }
    std::vector<symbol> symbols;
    for (const json& object : list) {
        symbols.push_back(in_context(fmt::format("symbols[{}]", symbols.size()),
                                     [&] { return read_symbol(object); }));
    }
    if (document.contains("constellations")) {
        if (document.contains("psk")) {
            refuse(
                R"(has both "psk" and "constellations", but b can carry only one of them)");
        }
        return { g, std::move(symbols), read_constellations(document["constellations"]) };
    }
    return { g,
             std::move(symbols),
             document.contains("psk") ? integer_member(document, "psk") : 1 };
}

std::string alphabet::to_json() const
{
    std::vector<std::string> lines;
    for (const symbol& s : d_symbols) {
        lines.push_back(fmt::format(R"(    {{"eigenvalues": {}, "b": {}}})",
                                    complex_list_text(s.eigenvalues),
                                    complex_list_text(s.b)));
    }
    std::string on_b = d_psk > 1 ? fmt::format("  \"psk\": {},\n", d_psk) : "";
    if (!d_constellations.empty()) {
        std::vector<std::string> lists(d_constellations.size());
        std::transform(d_constellations.begin(),
                       d_constellations.end(),
                       lists.begin(),
                       complex_list_text);
        on_b = fmt::format("  \"constellations\": [\n    {}\n  ],\n",
                           fmt::join(lists, ",\n    "));
    }
    return fmt::format(
        "{{\n  \"format\": 1,\n  \"grid\": {},\n{}  \"symbols\": [\n{}\n  ]\n}}\n",
        grid_text(d_grid),
        on_b,
        fmt::join(lines, ",\n"));
}

void alphabet::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
