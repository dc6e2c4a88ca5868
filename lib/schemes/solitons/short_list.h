// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schemes/solitons/decision_rule.h"
#include "schemes/solitons/waveforms.h"

namespace gr::nfdm {

/*!
 * Refines decisions by synthesising the likeliest candidates and correlating each with
 * the samples. It is used for alphabets that have too many labels for a bank of
 * waveforms. Each thread has its own instance.
 */
class short_list
{
public:
    short_list(const noise_models& models,
               const waveforms& pulses,
               const std::vector<decision::field>& fields);

    /*!
     * Replaces the costs of some pulses of the tile. Values that were not tried keep a
     * cost well above the best.
     * \param margins a symbol is tried only if its cost is within this of the best. A
     * pulse whose margin is zero is left alone.
     */
    void refine(const measured_tile& tile, const kernels::row& margins, decision& out);

private:
    //! The most symbols that are tried. If b is decided separately, each symbol needs a
    //! search among its constellation points, so the lower limit applies.
    static constexpr std::size_t listed_symbols = 32;
    static constexpr std::size_t searched_symbols = 4;
    static constexpr std::size_t search_rounds = 4;

    //! A hypothesis, and the label of each free b.
    struct candidate {
        std::uint32_t hypothesis;
        std::array<std::uint8_t, kernels::max_roots> points;
    };

    struct pulse {
        std::size_t lane;
        const cfloat* samples;
        float margin;
        std::size_t rounds;
        std::array<std::uint32_t, listed_symbols> symbols; //!< the likeliest first
        std::size_t listed;
        //! The first cost, which the others are stored relative to, as single precision
        //! would not resolve them.
        std::optional<double> origin;
        float least;
        candidate best;
        //! Whether the samples contain the best waveform at half to twice its amplitude.
        bool present;
    };

    //! The bits of a point's label that make up one field.
    struct point_field {
        std::size_t amplitude;
        std::size_t shift;
        std::size_t mask;
    };

    std::size_t value_in(std::size_t field, const candidate& one) const;
    void list_symbols(pulse& own, const decision::field& symbols);
    float weigh(pulse& own, const candidate& one);
    void search_points(pulse& own, std::size_t rank, const decision& first);
    void replace_costs(std::size_t count, decision& out) const;

    const noise_models* d_models;
    const waveforms* d_waveforms;
    std::vector<point_field> d_fields; //!< those after the hypothesis's
    //! The labels of the neighbours of each constellation point of each b.
    std::vector<std::vector<std::vector<std::uint8_t>>> d_neighbours;
    std::vector<cfloat> d_waveform;
    std::vector<std::pair<float, std::uint32_t>> d_list; //!< costs and hypotheses
    std::array<pulse, kernels::tile_pulses> d_pulses{};
    //! The least cost found for each value of each field.
    std::vector<std::vector<kernels::row>> d_costs;
    kernels::best_match d_match;
};

} // namespace gr::nfdm
