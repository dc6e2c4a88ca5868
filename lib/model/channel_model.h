// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/known_pulses.h"

#include <gnuradio/nfdm/model.h>

#include <map>
#include <mutex>

namespace gr::nfdm {

//! A factor for a rule's LLRs at each of some noise levels, by falling level.
using llr_scales = std::vector<std::pair<double, double>>;

//! What training found, beyond the hypotheses.
struct training_record {
    std::shared_ptr<const hypothesis_set> set;
    std::uint64_t pulses = 0;
    double noise_variance = 0;
    bool refine = false; //!< the joint rule gains from a look at the samples
    std::map<std::string, double> scales{}; //!< for each rule's LLRs
};

/*!
 * All that is known of what arrives: from theory, from a simulated run of the link, or
 * from training. Each part is worked out when it is first asked for, by any thread.
 */
class channel_model
{
public:
    channel_model(alphabet sent,
                  std::optional<link> route,
                  std::optional<training_record> record = std::nullopt);

    /*!
     * A trained model if one is given, after a check that it suits. The last few others
     * are kept, so that several detectors for one link share its set-up.
     */
    static std::shared_ptr<const channel_model>
    of(const alphabet& sent,
       const std::optional<link>& route,
       const std::optional<model>& trained = std::nullopt);

    //! The set covers b if `with_b`, and perhaps otherwise.
    std::shared_ptr<const hypothesis_set> hypotheses(bool with_b) const;

    //! Random pulses after the link, with their neighbours and noise; none if too costly.
    const known_pulses& link_run() const;

    //! Says so if pulses leave their window, or if the link could not be simulated.
    std::vector<std::string> warnings() const;

    //! What `make` gave when it was first called for this rule.
    template <class Make>
    llr_scales calibration(const std::string& rule, Make make) const
    {
        const std::lock_guard lock(d_mutex);
        const auto known = d_scales.find(rule);
        return known != d_scales.end() ? known->second : d_scales[rule] = make();
    }

    double z() const { return fiber ? fiber->z() : 0; }
    double link_variance() const
    {
        return fiber ? fiber->noise_variance(symbols.grid()) : 0;
    }

    //! Rounding in single precision acts like noise at about this level.
    double floor() const { return symbols.noise_variance(100); }

    const alphabet symbols;
    const std::optional<link> fiber;
    const std::optional<training_record> training;

private:
    std::size_t affordable_pulses() const;
    void propagate_means(hypothesis_set& set) const;

    mutable std::recursive_mutex d_mutex;
    mutable std::array<std::shared_ptr<const hypothesis_set>, 2>
        d_sets; //!< without b; with
    mutable std::optional<known_pulses> d_run;
    mutable std::map<std::string, llr_scales> d_scales;
};

} // namespace gr::nfdm
