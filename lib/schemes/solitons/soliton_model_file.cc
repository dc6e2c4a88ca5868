// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/soliton_model.h"

#include "support/json.h"
#include "support/linear_algebra.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

json lower_triangle(const matrix<double>& c, std::size_t size)
{
    json values = json::array();
    for (std::size_t r = 0; r < size; ++r) {
        for (std::size_t col = 0; col <= r; ++col) {
            values.push_back(c.rows() > 0 ? c(r, col) : 0.0);
        }
    }
    return values;
}

matrix<double>
read_covariance(const json& object, const std::string& key, std::size_t size)
{
    const auto values = model_numbers(object, key, size * (size + 1) / 2);
    matrix<double> c(size, size);
    auto value = values.begin();
    for (std::size_t r = 0; r < size; ++r) {
        for (std::size_t col = 0; col <= r; ++col) {
            c(r, col) = c(col, r) = *value++;
        }
    }
    const auto rows = static_cast<Eigen::Index>(size);
    Eigen::MatrixXd lifted = Eigen::Map<Eigen::MatrixXd>(c.data(), rows, rows);
    // A little diagonal loading lets a singular covariance pass.
    lifted.diagonal().array() += 1e-9 * std::abs(lifted.trace()) + 1e-300;
    if (!cholesky(lifted)) {
        refuse("{} is no covariance: it has a negative variance in some direction", key);
    }
    return c;
}

void read_hypothesis(const json& object, bool steady_phase, hypothesis& h)
{
    require_keys(object, { "shift", "receiver", "fixed" });
    const coordinates order = h.arriving.order();
    const auto shift = model_numbers(object, "shift", order.size());
    h.receiver = read_covariance(object, "receiver", order.size());
    h.fixed = read_covariance(object, "fixed", order.size());
    for (std::size_t i = 0; i < order.size(); ++i) {
        h.expected.add_to(order.part_at(i), order.place_at(i), shift[i]);
        if (!(h.receiver(i, i) > 0) &&
            (steady_phase || i != order.index(part::arg_b, 0))) {
            refuse("receiver has no variance in coordinate {}", i);
        }
    }
    require_eigenvalues(h.expected.eigenvalues, "the shifted eigenvalues");
}

//! Writes four numbers per point: the shifts of ln|b| and arg b, and their spreads.
json write_points(const hypothesis_set& set)
{
    json values = json::array();
    for (const auto& points : set.points) {
        for (const point_model& p : points) {
            values.insert(values.end(),
                          { p.shift.real(), p.shift.imag(), p.spread[0], p.spread[1] });
        }
    }
    return values;
}

void read_points(const json& document, hypothesis_set& set)
{
    const auto values = model_numbers(document, "points", write_points(set).size());
    const double* next = values.data();
    const auto spread = [](double value) {
        return require_range("a point's spread", value, 1e-6, 1e6);
    };
    for (auto& points : set.points) {
        for (point_model& p : points) {
            p = { { next[0], next[1] }, { spread(next[2]), spread(next[3]) } };
            next += 4;
        }
    }
}

} // namespace

channel_model::file_lines soliton_model::learnt() const
{
    const training_record& record = training.value();
    std::vector<std::string> lines;
    for (const hypothesis& h : record.set->all) {
        const coordinates order = h.arriving.order();
        std::vector<double> shift = displacement(h.expected, h.arriving);
        for (std::size_t i = 0; i < shift.size(); ++i) {
            const double least = order.part_at(i) == part::arg_b
                                     ? std::remainder(shift[i], 2 * pi)
                                     : shift[i];
            // Rounding makes a loaded model write the same file again.
            shift[i] = std::round(least * 1e9) / 1e9 + 0.0;
        }
        lines.push_back(json{ { "shift", shift },
                              { "receiver", lower_triangle(h.receiver, order.size()) },
                              { "fixed", lower_triangle(h.fixed, order.size()) } }
                            .dump());
    }
    return { fmt::format("\"steady_phase\": {},\n\"refine\": {},\n{}",
                         record.set->steady_phase,
                         record.refine,
                         record.set->ideal_samples ? "\"ideal_samples\": true,\n" : ""),
             fmt::format("{},\n\"hypotheses\": [\n{}\n]",
                         record.set->points.empty()
                             ? ""
                             : ",\n\"points\": " + write_points(*record.set).dump(),
                         fmt::join(lines, ",\n")) };
}

std::shared_ptr<const channel_model>
soliton_model::read(const json& document, const training_summary& common) const
{
    require_model_keys(document,
                       { "alphabet",
                         "steady_phase",
                         "refine",
                         "ideal_samples",
                         "points",
                         "hypotheses" });
    const auto set = std::make_shared<hypothesis_set>(symbols, z());
    set->steady_phase = flag_member(document, "steady_phase") || set->steady_phase;
    const json& list = member(document, "hypotheses");
    if (!list.is_array() || list.size() != set->all.size()) {
        refuse("hypotheses must be a list of {} objects", set->all.size());
    }
    for (std::size_t h = 0; h < list.size(); ++h) {
        in_context(fmt::format("hypotheses[{}]", h),
                   [&] { read_hypothesis(list[h], set->steady_phase, set->all[h]); });
    }

    if (!set->points.empty() || document.contains("points")) {
        read_points(document, *set);
    }
    set->ideal_samples =
        document.contains("ideal_samples") && flag_member(document, "ideal_samples");
    return with({ common, set, flag_member(document, "refine") });
}

} // namespace gr::nfdm
