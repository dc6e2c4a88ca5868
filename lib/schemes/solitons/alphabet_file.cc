// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/alphabet.h>

#include "dsp/polarisations.h"
#include "kernels/tile.h"
#include "modulation/constellation.h"
#include "modulation/grid_file.h"
#include "support/files.h"
#include "support/json.h"
#include <gnuradio/nfdm/soliton.h>

namespace gr::nfdm {
namespace {

//! Returns the JSON key of a spectral amplitude for each polarisation.
std::vector<std::string> keys_of(const std::string& name, std::size_t polarisations)
{
    return polarisations == 1 ? std::vector{ name }
                              : std::vector{ name + "_x", name + "_y" };
}

symbol read_symbol(const json& object, std::size_t polarisations)
{
    if (object.contains(polarisations == 1 ? "b_x" : "b")) {
        refuse(
            R"(has "{}", but with "polarisations": 2 it takes "b_x" and "b_y", and otherwise "b")",
            polarisations == 1 ? "b_x" : "b");
    }
    const auto of_b = keys_of("b", polarisations);
    const auto of_qd = keys_of("qd", polarisations);
    require_keys(
        object,
        { "eigenvalues", of_b.front(), of_b.back(), of_qd.front(), of_qd.back() });
    const cvector eigenvalues = complex_list_member(object, "eigenvalues");
    const bool has_b = object.contains(of_b.front()) || object.contains(of_b.back());
    const bool has_qd = object.contains(of_qd.front()) || object.contains(of_qd.back());
    if (has_b == has_qd && !eigenvalues.empty()) {
        refuse(R"(needs exactly one of "{}" and "{}")", of_b[0], of_qd[0]);
    }
    cvector values(eigenvalues.size() * polarisations);
    for (std::size_t p = 0; (has_b || has_qd) && p < polarisations; ++p) {
        const std::string& key = (has_qd ? of_qd : of_b)[p];
        const cvector own = complex_list_member(object, key);
        if (own.size() != eigenvalues.size()) {
            refuse("{} has {} values, but needs one for each of the {} eigenvalues",
                   key,
                   own.size(),
                   eigenvalues.size());
        }
        put_polarisation(own.data(), polarisations, p, own.size(), values.data());
    }
    return { eigenvalues,
             has_qd ? b_from_qd(eigenvalues, values, polarisations) : values,
             polarisations };
}

std::string symbol_text(const symbol& s)
{
    std::string text = R"(    {"eigenvalues": )" + complex_list_text(s.eigenvalues);
    cvector own(s.eigenvalues.size());
    for (std::size_t p = 0; p < s.polarisations; ++p) {
        take_polarisation(s.b.data(), s.polarisations, p, own.size(), own.data());
        text += fmt::format(
            R"(, "{}": {})", keys_of("b", s.polarisations)[p], complex_list_text(own));
    }
    return text + "}";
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
    require_kind(document, file_kind::alphabet);
    require_document(
        document,
        { "grid", "symbols", "psk", "constellations", "polarisations", "on_ratio" });
    const std::size_t polarisations =
        require_range("polarisations",
                      member_or<std::int64_t>(document, "polarisations", 1),
                      1,
                      max_polarisations);
    const bool on_ratio = member_or(document, "on_ratio", false);
    const nfdm::grid g = grid_member(document);
    const json& list = member(document, "symbols");
    if (!list.is_array()) {
        refuse("symbols must be a list of objects");
    }
    std::vector<symbol> symbols;
    for (const json& object : list) {
        symbols.push_back(in_context(fmt::format("symbols[{}]", symbols.size()),
                                     [&] { return read_symbol(object, polarisations); }));
    }
    if (document.contains("constellations") || on_ratio) {
        if (document.contains("psk")) {
            refuse(
                R"(has both "psk" and "constellations", but b can carry only one of them)");
        }
        return { g,
                 std::move(symbols),
                 read_constellations(member(document, "constellations")),
                 on_ratio };
    }
    return { g, std::move(symbols), member_or<std::int64_t>(document, "psk", 1) };
}

std::string alphabet::to_json() const
{
    std::vector<std::string> lines(d_symbols.size());
    std::transform(d_symbols.begin(), d_symbols.end(), lines.begin(), symbol_text);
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
        "{{\n  \"format\": 1,\n  \"grid\": {},\n{}{}{}  \"symbols\": [\n{}\n  ]\n}}\n",
        grid_text(d_grid),
        d_polarisations > 1 ? "  \"polarisations\": 2,\n" : "",
        d_on_ratio ? "  \"on_ratio\": true,\n" : "",
        on_b,
        fmt::join(lines, ",\n"));
}

void alphabet::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
