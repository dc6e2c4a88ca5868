// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/rule.h"

#include "detect/joint_rule.h"
#include "detect/spectrum_rules.h"
#include "detect/waveform_rule.h"
#include "support/require.h"
#include "support/text.h"

#include <gnuradio/nfdm/demodulator.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

template <class Rule>
std::unique_ptr<decision_rule> make(const rule_context& context)
{
    return std::make_unique<Rule>(context);
}

//! The first is the default.
constexpr std::array catalogue{
    std::pair{ "gaussian", &make<gaussian_rule> },
    std::pair{ "euclidean", &make<euclidean_rule> },
    std::pair{ "waveform", &make<waveform_rule> },
    std::pair{ "joint", &make<joint_rule> },
};

} // namespace

std::vector<std::string> demodulator::rules()
{
    std::vector<std::string> names(catalogue.size());
    std::transform(catalogue.begin(), catalogue.end(), names.begin(), [](auto entry) {
        return entry.first;
    });
    return names;
}

std::size_t rule_index(const std::string& name)
{
    const auto names = demodulator::rules();
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
        refuse("rule is {}, but must be one of {}", quote(name), fmt::join(names, ", "));
    }
    return found - names.begin();
}

std::unique_ptr<decision_rule> make_rule(std::size_t index, const rule_context& context)
{
    return catalogue.at(index).second(context);
}

} // namespace gr::nfdm
