// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/instruction_set.h>

#include "support/require.h"
#include "support/text.h"

#include <hwy/targets.h>

namespace gr::nfdm {
namespace {

//! Best first. On ARM, Highway leaves NEON out where the crypto extension is missing.
std::vector<std::int64_t> usable_targets()
{
    const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets.empty() ? std::vector<std::int64_t>{ HWY_STATIC_TARGET } : targets;
}

//! Listed once: after set_instruction_set(), Highway leaves the better ones out.
const std::vector<std::int64_t>& machine_targets()
{
    static const auto targets = usable_targets();
    return targets;
}

std::string name_of(std::int64_t target)
{
    const std::string name = hwy::TargetName(target);
    return name == "AVX3" ? "AVX-512" : name;
}

} // namespace

std::string instruction_set() { return name_of(usable_targets().front()); }

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : machine_targets()) {
        names.push_back(name_of(target));
    }
    return names;
}

void set_instruction_set(const std::string& name)
{
    for (const std::int64_t target : machine_targets()) {
        if (name_of(target) == name) {
            hwy::DisableTargets(target - 1); // better targets have lower bits
            return;
        }
    }
    refuse("the instruction set is {}, but this build has {} on this machine",
           quote(name),
           fmt::join(instruction_sets(), ", "));
}

} // namespace gr::nfdm
