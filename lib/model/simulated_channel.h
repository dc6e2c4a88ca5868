// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/known_pulses.h"

#include <gnuradio/nfdm/modulation.h>

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

namespace gr::nfdm {

//! A factor for a rule's LLRs at each of some noise levels, by falling level.
using llr_scales = std::vector<std::pair<double, double>>;

//! What simulation tells of any modulation on a channel. Each part is worked out when it
//! is first asked for, by any thread.
class simulated_channel
{
public:
    //! A field error of this size is as large as noise at 60 dB.
    static constexpr double run_accuracy = 1e-3;
    //! From 64 pulses, a shift that all share is known to an eighth of a deviation.
    static constexpr std::size_t least_run = 64;

    simulated_channel(modulation what, std::optional<link> route)
        : sent(std::move(what)),
          fiber(std::move(route))
    {
    }

    virtual ~simulated_channel() = default;

    //! Gives the samples that are expected for some bits, perhaps in `room`, without
    //! allocating.
    using pulse_maker =
        std::function<const cfloat*(const std::uint8_t* bits, cfloat* room)>;
    //! Each serves one thread.
    virtual pulse_maker expected_pulses() const = 0;
    //! The PSK order that is as sensitive to the carrier phase; 1 if that does not
    //! matter.
    virtual double phase_order() const = 0;

    //! Random pulses as they are launched, by a seed that is kept for set-up.
    //! \param evolved or as they are after this much ideal fibre
    known_pulses random_pulses(std::size_t count, double evolved = 0) const;

    //! Such pulses after the link, with their neighbours and noise; none if too costly.
    const known_pulses& link_run() const;
    //! Samples after the link, with the polarisations as burst_sync leaves them.
    std::vector<cfloat> deliver(const std::vector<cfloat>& x,
                                bool noise,
                                double accuracy = run_accuracy) const;
    //! How many pulses a run can have.
    std::size_t affordable_pulses() const;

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
        return fiber ? fiber->noise_variance(sent.grid(), sent.polarisations()) : 0;
    }
    //! Rounding in single precision acts like noise at about this level.
    double floor() const { return 1e-10 * sent.mean_power(); }

    const modulation sent;
    const std::optional<link> fiber;

protected:
    //! The last few models are kept, so that several detectors for one link share its
    //! set-up.
    template <class Model, class Sent>
    static std::shared_ptr<const Model> shared(const Sent& what,
                                               const std::optional<link>& route)
    {
        constexpr std::size_t kept_models = 4;
        static std::mutex guard;
        static std::deque<std::pair<std::string, std::shared_ptr<const Model>>> recent;
        const std::string key = key_of(what.to_json(), route);
        const std::lock_guard lock(guard);
        for (const auto& entry : recent) {
            if (entry.first == key) {
                return entry.second;
            }
        }
        recent.emplace_front(key, std::make_shared<const Model>(what, route));
        recent.resize(std::min(recent.size(), kept_models));
        return recent.front().second;
    }

    std::recursive_mutex& mutex() const { return d_mutex; }

private:
    static std::string key_of(const std::string& text, const std::optional<link>& route);

    mutable std::recursive_mutex d_mutex;
    mutable std::optional<known_pulses> d_run;
    mutable std::map<std::string, llr_scales> d_scales;
};

} // namespace gr::nfdm
