// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <string>

namespace gr::nfdm {

//! One of the decision rules that users can choose by name.
struct rule_entry {
    const char* name;
    //! Whether the rule weights errors by their inverse covariance.
    bool uses_covariance;
    //! Whether it needs the waveform of every value of a pulse's bits.
    bool needs_waveforms;
};

//! All rules, with the default first.
inline constexpr std::array rule_catalogue{ rule_entry{ "gaussian", true, false },
                                            rule_entry{ "euclidean", false, false },
                                            rule_entry{ "waveform", false, true },
                                            rule_entry{ "joint", true, false } };

//! Returns a rule's index in the catalogue, or throws if the name is unknown.
std::size_t rule_index(const std::string& name);

} // namespace gr::nfdm
