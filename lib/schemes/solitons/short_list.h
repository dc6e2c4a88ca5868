// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/decision_rule.h"
#include "schemes/solitons/waveforms.h"

namespace gr::nfdm {

/*!
 * Refines the decision on one pulse by synthesising the likeliest candidates and
 * correlating each with the samples. It is used for alphabets that have too many labels
 * for a bank of waveforms. Each thread has its own instance.
 */
class short_list
{
public:
    //! The most symbols that are tried. If b is decided separately, each symbol needs a
    //! search among its constellation points, so the lower limit applies.
    static constexpr std::size_t listed_symbols = 32;
    static constexpr std::size_t searched_symbols = 4;
    static constexpr int search_rounds = 4;

    short_list(const noise_models& models, const waveforms& pulses);

    /*!
     * Replaces the costs of one pulse of the tile. Values that were not tried keep a cost
     * well above the best.
     * \param margin a symbol is tried only if its cost is within this of the best
     */
    void refine(const measured_tile& tile, std::size_t lane, float margin, decision& out);

private:
    using point_labels = std::array<std::uint8_t, kernels::max_roots>;

    double weigh(std::size_t hypothesis, const point_labels& points);
    void search_points(std::size_t hypothesis,
                       std::size_t lane,
                       float margin,
                       const decision& first);

    const noise_models* d_models;
    const waveforms* d_waveforms;
    std::vector<cfloat> d_pulse;
    std::vector<std::pair<float, std::uint32_t>> d_list; //!< costs and hypotheses
    //! The least cost found for each value of each field.
    std::vector<std::vector<double>> d_costs;
    kernels::best_match d_match;
    //! The labels of the neighbours of each constellation point of each b.
    std::vector<std::vector<std::vector<std::uint8_t>>> d_neighbours;
    const cfloat* d_samples = nullptr;
    double d_best = 0;
    //! Whether the samples contain the best waveform at half to twice its amplitude.
    bool d_present = false;
};

} // namespace gr::nfdm
