// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/preamble_search.h"
#include "support/require.h"

#include <numeric>

namespace gr::nfdm {

//! Notices bursts that were launched in the wrong sign convention. It searches for the
//! preamble that those would have after the link, until a right one is found.
class convention_check
{
public:
    //! The preamble of a transmitter with the other convention must explain this many
    //! times the energy that the right one does. Noise changes that ratio by a few parts
    //! in a thousand.
    static constexpr double reversed_ratio = 1.02;

    void start(preamble_search reversed) { d_search.emplace(std::move(reversed)); }

    //! \param found what the search for the right preamble found from this position
    diagnostic scan(const sample_history& input,
                    std::int64_t first,
                    const std::vector<preamble_search::candidate>& found)
    {
        if (d_search && most_energy(d_search->scan(input, first)) >
                            reversed_ratio * most_energy(found)) {
            return diagnose("transmitter_convention",
                            "the bursts arrive as if they had crossed the fibre "
                            "backwards, so the transmitter's samples "
                            "have the wrong convention for its equipment; no receiver "
                            "can undo that, so send them in "
                            "the other one. A launch power that is a decibel or more too "
                            "high can look the same");
        }
        if (!found.empty()) {
            d_search.reset();
        }
        return {};
    }

private:
    static double most_energy(const std::vector<preamble_search::candidate>& all)
    {
        return std::accumulate(
            all.begin(), all.end(), 0.0, [](double best, const auto& one) {
                return std::max(best, one.energy);
            });
    }

    std::optional<preamble_search> d_search;
};

} // namespace gr::nfdm
