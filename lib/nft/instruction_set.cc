// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/nfdm/instruction_set.h>

#include "kernels/dispatch.h"
#include "support/require.h"
#include "support/text.h"

#include <hwy/targets.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

std::string name_of(std::int64_t target)
{
    // Highway divides AVX-512 into AVX3 and its later variants, such as AVX3_ZEN4 and
    // AVX10_2. They have the bits below that of AVX2.
    return target < HWY_AVX2 ? "AVX-512" : hwy::TargetName(target);
}

} // namespace

std::string instruction_set() { return name_of(kernels::running_target()); }

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : kernels::available_targets()) {
        names.push_back(name_of(target));
    }
    names.erase(std::unique(names.begin(), names.end()), names.end());
    return names;
}

void set_instruction_set(const std::string& name)
{
    for (const std::int64_t target : kernels::available_targets()) {
        if (name_of(target) == name) {
            kernels::choose_target(target);
            return;
        }
    }
    refuse("the instruction set is {}, but this build has {} on this machine",
           quote(name),
           fmt::join(instruction_sets(), ", "));
}

} // namespace gr::nfdm
