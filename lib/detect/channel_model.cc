// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/channel_model.h"

#include "channel/link_z.h"
#include "modulation/scheme.h"

#include <gnuradio/nfdm/instruction_set.h>

#include <algorithm>
#include <deque>

namespace gr::nfdm {
namespace {

constexpr std::size_t kept_models = 6;
//! A modulation with a longer description, which is about 4000 symbols, has a model too
//! large to keep.
constexpr std::size_t most_kept_text = 400'000;

} // namespace

double nearest_launch_step(double launch_db)
{
    const double within = std::clamp(launch_db, -launch_range_db, launch_range_db);
    return std::round(within / launch_step_db) / (1 / launch_step_db) + 0.0;
}

std::shared_ptr<const channel_model>
model_at(const std::shared_ptr<const channel_model>& simulated, double launch_db)
{
    if (launch_db == simulated->launch_error_db) {
        return simulated;
    }
    const auto derived =
        simulated->sent.scheme().make_model(simulated->sent, simulated->fiber, launch_db);
    derived->origin = simulated;
    return derived;
}

std::shared_ptr<const channel_model> model_of(const modulation& sent,
                                              const std::optional<link>& fiber,
                                              const std::optional<model>& trained,
                                              double launch_db)
{
    link_z(sent, fiber);
    if (trained) {
        trained->require_for(sent, fiber);
        return trained->statistics();
    }
    launch_db = fiber && sent.scheme().has_solitons() ? launch_db : 0;
    const std::tuple key(
        sent.to_json(), fiber ? fiber->to_json() : "", launch_db, instruction_set());
    if (std::get<0>(key).size() > most_kept_text) {
        return sent.scheme().make_model(sent, fiber, launch_db);
    }
    using entry =
        std::pair<std::decay_t<decltype(key)>, std::shared_ptr<const channel_model>>;
    static std::mutex guard;
    static std::deque<entry> recent;
    const std::lock_guard lock(guard);
    const auto known = std::find_if(
        recent.begin(), recent.end(), [&](const entry& one) { return one.first == key; });
    if (known != recent.end()) {
        std::rotate(recent.begin(), known, known + 1);
        return recent.front().second;
    }
    recent.emplace_front(key, sent.scheme().make_model(sent, fiber, launch_db));
    recent.resize(std::min(recent.size(), kept_models));
    return recent.front().second;
}

} // namespace gr::nfdm
