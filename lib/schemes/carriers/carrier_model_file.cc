// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/carriers/carrier_model.h"

#include "support/json.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

constexpr std::array statistics_keys{ "unweighted", "weighted" };

carrier_statistics read_statistics(const json& object, std::size_t points)
{
    require_keys(object, { "gains", "excess_variances", "refinement" });
    carrier_statistics read;
    const auto gains = model_numbers(object, "gains", 2 * points);
    for (std::size_t n = 0; n < points; ++n) {
        read.gains.emplace_back(cdouble(gains[2 * n], gains[2 * n + 1]));
        require_range("a gain's size", std::abs(read.gains.back()), 1e-6, 1e6);
    }
    const auto excess = model_numbers(object, "excess_variances", points);
    read.excess.assign(excess.begin(), excess.end());
    const auto factors = model_numbers(object, "refinement", read.refinement.size());
    std::copy(factors.begin(), factors.end(), read.refinement.begin());
    return read;
}

} // namespace

channel_model::file_lines carrier_model::learnt() const
{
    file_lines lines;
    for (std::size_t i = 0; i < statistics_keys.size(); ++i) {
        const carrier_statistics& own = d_learnt.at(i);
        json gains = json::array();
        for (const cfloat gain : own.gains) {
            gains.insert(gains.end(), { gain.real(), gain.imag() });
        }
        lines.tables += fmt::format(",\n\"{}\": {}",
                                    statistics_keys.at(i),
                                    json{ { "gains", gains },
                                          { "excess_variances", own.excess },
                                          { "refinement", own.refinement } }
                                        .dump());
    }
    return lines;
}

std::shared_ptr<const channel_model>
carrier_model::read(const json& document, const training_summary& common) const
{
    require_model_keys(document, { "carriers", "unweighted", "weighted" });
    std::array<carrier_statistics, 2> learnt;
    for (std::size_t i = 0; i < statistics_keys.size(); ++i) {
        const json& object = member(document, statistics_keys.at(i));
        learnt.at(i) = in_context(statistics_keys.at(i),
                                  [&] { return read_statistics(object, points()); });
    }
    return std::make_shared<const carrier_model>(sent, fiber, 0, common, learnt);
}

} // namespace gr::nfdm
