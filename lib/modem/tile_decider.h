// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/matched_filter.h"
#include "modem/noise_models.h"
#include <gnuradio/nfdm/demodulator.h>

namespace gr::nfdm {

enum class decision_rule : std::uint8_t { gaussian, euclidean, waveform };

//! The measured spectra of one tile of pulses.
struct measured_tile {
    const cfloat* samples = nullptr;
    std::size_t first = 0; //!< the place of its first pulse in the outputs
    std::size_t count = 0;
    std::vector<kernels::root_rows> roots;
    kernels::row found{};
};

//! Turns measured spectra into bits, LLRs and the rest. Each thread has its own.
class tile_decider
{
public:
    tile_decider(const alphabet& symbols,
                 const std::optional<link>& fiber,
                 const noise_models& models);

    //! \param filter needed by the waveform rule alone
    void set_rule(decision_rule rule, const matched_filter* filter);

    //! Weighs every pulse against the Gaussian models, at their present level.
    void weigh(const measured_tile& tile);
    //! After weigh(): the posterior mean distance for each coordinate, where there is
    //! one.
    std::optional<double> spread(const measured_tile& tile, std::size_t lane);

    //! Decides the pulses of lanes [from, to). With `weighed`, it builds on weigh().
    void decide(const measured_tile& tile,
                std::size_t from,
                std::size_t to,
                bool weighed,
                const demodulator::outputs& out);

private:
    void decide_by_eigenvalues(const measured_tile& tile,
                               std::size_t from,
                               std::size_t to,
                               const demodulator::outputs& out);
    void decide_by_waveform(const measured_tile& tile,
                            std::size_t from,
                            std::size_t to,
                            const demodulator::outputs& out);
    void write_spectrum(const measured_tile& tile,
                        std::size_t lane,
                        const demodulator::outputs& out) const;
    bool has_spectrum(const measured_tile& tile, std::size_t lane) const
    {
        return tile.found[lane] >= d_least_roots;
    }

    const noise_models& d_models;
    const matched_filter* d_filter = nullptr;
    decision_rule d_rule = decision_rule::gaussian;
    std::size_t d_samples;
    std::size_t d_bits;
    std::size_t d_label_bits; //!< the bits that choose the hypothesis
    std::size_t d_roots;
    float d_least_roots;
    double d_middle;
    double d_z;
    double d_link_variance;

    kernels::verdict d_verdict;
    kernels::row d_expected{};
    bool d_has_expected = false;
    std::array<bool, kernels::tile_pulses> d_erased{};
    std::vector<kernels::row> d_costs;
    std::vector<kernels::row> d_llrs;
    volk::vector<cfloat> d_pulse;
};

} // namespace gr::nfdm
