// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/alphabet.h>

#include "support/files.h"
#include "support/json.h"
#include "support/require.h"
#include <gnuradio/nfdm/soliton.h>

namespace gr::nfdm {
namespace {

grid read_grid(const json& object)
{
    require_keys(object, { "samples", "t_min", "t_max" });
    return { integer_member(object, "samples"),
             real_member(object, "t_min"),
             real_member(object, "t_max") };
}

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

std::string pairs(const cvector& values)
{
    std::vector<std::string> items;
    for (const cdouble z : values) {
        // Adding zero turns -0, which JSON would read as an integer, into 0.
        items.push_back(fmt::format("[{}, {}]", z.real() + 0.0, z.imag() + 0.0));
    }
    return fmt::format("[{}]", fmt::join(items, ", "));
}

} // namespace

alphabet alphabet::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_document(document, { "grid", "symbols", "psk" });
    const json& grid_object = member(document, "grid");
    const nfdm::grid g = in_context("grid", [&] { return read_grid(grid_object); });
    const json& list = member(document, "symbols");
    if (!list.is_array()) {
        refuse("symbols must be a list of objects");
    }
    std::vector<symbol> symbols;
    for (const json& object : list) {
        symbols.push_back(in_context(fmt::format("symbols[{}]", symbols.size()),
                                     [&] { return read_symbol(object); }));
    }
    return { g,
             std::move(symbols),
             document.contains("psk") ? integer_member(document, "psk") : 1 };
}

std::string alphabet::to_json() const
{
    std::vector<std::string> lines;
    for (const symbol& s : d_symbols) {
        lines.push_back(fmt::format(
            R"(    {{"eigenvalues": {}, "b": {}}})", pairs(s.eigenvalues), pairs(s.b)));
    }
    return fmt::format("{{\n  \"format\": 1,\n  \"grid\": {{\"samples\": {}, \"t_min\": "
                       "{}, \"t_max\": {}}},\n{}  \"symbols\": [\n{}\n  ]\n}}\n",
                       d_grid.samples(),
                       d_grid.t_min(),
                       d_grid.t_max(),
                       d_psk > 1 ? fmt::format("  \"psk\": {},\n", d_psk) : "",
                       fmt::join(lines, ",\n"));
}

void alphabet::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm
