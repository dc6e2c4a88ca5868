// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/rule.h"
#include "model/waveforms.h"

namespace gr::nfdm {

/*!
 * Weighs the likeliest labels of one pulse on its samples, synthesising each. It serves
 * alphabets that have too many labels for a bank of waveforms. Each thread has its own.
 */
class short_list
{
public:
    //! With a free b each listed symbol takes a search among its points, so fewer are
    //! listed.
    static constexpr std::size_t listed_symbols = 32;
    static constexpr std::size_t searched_symbols = 4;
    static constexpr int search_rounds = 4;

    short_list(const noise_models& models, const waveforms& pulses);

    /*!
     * Replaces the costs of one lane. Values that were not listed stay behind those that
     * were. \param margin how far behind the best a value may be, to be listed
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
    std::vector<std::vector<double>> d_costs; //!< the least of each value of each field
    kernels::best_match d_match;
    std::vector<std::vector<std::vector<std::uint8_t>>>
        d_neighbours; //!< of each point of each b
    const cfloat* d_samples = nullptr;
    double d_best = 0;
    bool d_present = false; //!< the best waveform is there, at about its right size
};

} // namespace gr::nfdm
