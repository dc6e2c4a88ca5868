// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/alphabet.h>

#include "schemes/solitons/lattice.h"
#include "support/json.h"
#include "support/numbers.h"
#include "support/require.h"
#include <gnuradio/nfdm/soliton.h>

#include <array>

namespace gr::nfdm {
namespace {

//! The grid of Garcia and Aref's experiment.
grid paper_grid() { return { 256, -12.4842, 12.4842 }; }

//! Returns sixteen symbols around the 2-soliton of that experiment. The second b sets the
//! phase difference between the solitons.
alphabet around_paper_pulse(cdouble second_b)
{
    return alphabet::product(paper_grid(),
                             { { -0.03, 0.03 }, { -0.03, 0.03 } },
                             { { 0.27, 0.33 }, { 0.57, 0.63 } },
                             { j, second_b });
}

//! On-off keying of three eigenvalues. Alternating signs of b give the lowest peaks.
alphabet ook3()
{
    const cvector eigenvalues{ 0.3 * j, 0.6 * j, 0.9 * j };
    std::vector<symbol> symbols(8);
    for (std::size_t index = 0; index < symbols.size(); ++index) {
        symbol& s = symbols[index];
        for (std::size_t k = 0; k < eigenvalues.size(); ++k) {
            if ((index & (4U >> k)) != 0) {
                s.eigenvalues.push_back(eigenvalues[k]);
                s.b.push_back(s.b.size() % 2 == 0 ? j : -j);
            }
        }
    }
    return { paper_grid(), symbols };
}

//! Buelow, Aref and Idler (ECOC 2016), with the values of NFDMLab's version.
alphabet qpsk7()
{
    const cvector eigenvalues{ { -0.6, 0.45 }, { -0.4, 0.3 }, { -0.2, 0.45 }, { 0, 0.3 },
                               { 0.2, 0.45 },  { 0.4, 0.3 },  { 0.6, 0.45 } };
    cvector qd;
    for (const double log_size : { 11.85, 7.06, 7.69, 3.81, 1.93, -0.62, -5.43 }) {
        qd.push_back(std::exp(cdouble(log_size, pi / 4)));
    }
    return { grid(1024, -7 * pi, 7 * pi),
             { { eigenvalues, b_from_qd(eigenvalues, qd) } },
             4 };
}

//! Two solitons side by side, with QPSK on each polarisation's b.
alphabet dual2()
{
    constexpr double edge = 10.555186170212767;
    const cdouble late(3.535533906, 3.535533906);
    return { grid(128, -edge, edge),
             { { { 0.3 * j, 0.6 * j }, { late, late, 0.14, 0.14 }, 2 } },
             4 };
}

//! Builds an alphabet that `gr-nfdm design` found for link_1440km_nf3. The commands are
//! in docs/design.md.
alphabet designed(lattice shape)
{
    constexpr double halfway = 5.75 * 1440 / (4 * 45.473 * 45.473);
    shape.halfway = halfway;
    return shape.make();
}

alphabet fast()
{
    return designed(
        { 2, { 2, 2, 3, 5 }, { 0.05471, 0.06437, 0.1601 }, 0.6501, 0.708, 9.564 });
}
alphabet dense()
{
    return designed({ 1, { 3, 1, 2, 5 }, { 0.0138, 0.02206, 0.1983 }, 0.1215, 0, 19.72 });
}

//! This is `fast` with half the rings and phases, and with its spacings tuned on a
//! simulated bench.
alphabet robust()
{
    return designed({ 2, { 2, 2, 2, 4 }, { 0.075, 0.074, 0.27 }, 0.627, 0.7, 9.7 });
}

constexpr std::array<std::pair<const char*, alphabet (*)()>, 8> catalogue{ {
    { "grid16", [] { return around_paper_pulse(cdouble(0, -1)); } },
    { "grid16_pi", [] { return around_paper_pulse(j); } },
    { "ook3", ook3 },
    { "qpsk7", qpsk7 },
    { "fast", fast },
    { "dense", dense },
    { "dual2", dual2 },
    { "robust", robust },
} };

} // namespace

std::vector<std::string> alphabet::built_in()
{
    std::vector<std::string> names;
    names.reserve(catalogue.size());
    for (const auto& entry : catalogue) {
        names.emplace_back(entry.first);
    }
    return names;
}

alphabet alphabet::load(const std::string& name_or_path)
{
    for (const auto& [name, make] : catalogue) {
        if (name_or_path == name) {
            return make();
        }
    }
    return in_context("alphabet " + name_or_path, [&] {
        return from_json(read_named_file(name_or_path, built_in()));
    });
}

} // namespace gr::nfdm
