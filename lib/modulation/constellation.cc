// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulation/constellation.h"

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <bitset>
#include <numeric>

namespace gr::nfdm {
namespace {

//! Single precision cannot distinguish points that are closer than this fraction of their
//! magnitude.
constexpr double point_resolution = 1e-6;

//! Returns a weight for how often each pair of points is confused. It is a Gaussian of
//! their distance, under which a diagonal neighbour in a square lattice has a twentieth
//! of the weight of a direct neighbour.
matrix<double> confusions(const cvector& points)
{
    constexpr double steepness = 3;
    matrix<double> weights(points.size(), points.size());
    for (std::size_t p = 0; p < points.size(); ++p) {
        double nearest = HUGE_VAL;
        for (std::size_t q = 0; q < points.size(); ++q) {
            nearest =
                q == p ? nearest : std::min(nearest, std::norm(points[p] - points[q]));
        }
        for (std::size_t q = 0; q < points.size(); ++q) {
            const double weight =
                q == p
                    ? 0
                    : std::exp(-steepness * std::norm(points[p] - points[q]) / nearest);
            weights(p, q) += weight;
            weights(q, p) += weight;
        }
    }
    return weights;
}

//! Labels the points by recursive bisection along their wider axis. The second half is
//! mirrored, as in a reflected Gray code.
void label_by_halves(cvector::iterator first, cvector::iterator last, cdouble signs)
{
    if (last - first < 2) {
        return;
    }
    const auto by = [](cdouble axis) {
        return [axis](cdouble a, cdouble b) {
            return (a * std::conj(axis)).real() < (b * std::conj(axis)).real();
        };
    };
    const auto width = [&](cdouble axis) {
        const auto [low, high] = std::minmax_element(first, last, by(axis));
        return ((*high - *low) * std::conj(axis)).real();
    };
    const bool across = width(1) * (1 + point_resolution) >= width(j);
    std::stable_sort(first, last, by(across ? signs.real() : j * signs.imag()));
    const auto middle = first + (last - first) / 2;
    label_by_halves(first, middle, signs);
    label_by_halves(middle, last, across ? -std::conj(signs) : std::conj(signs));
}

//! Runs the binary switching algorithm of Zeger and Gersho, which swaps pairs of labels
//! while that lowers the weighted count of bit errors. Returns the final count.
double switch_labels(cvector& points)
{
    const matrix<double> weights = confusions(points);
    std::vector<std::size_t> labels(points.size());
    std::iota(labels.begin(), labels.end(), 0);
    const auto cost = [&](std::size_t p) {
        double sum = 0;
        for (std::size_t q = 0; q < labels.size(); ++q) {
            sum += weights(p, q) *
                   static_cast<double>(std::bitset<8>(labels[p] ^ labels[q]).count());
        }
        return sum;
    };
    for (bool improved = true; improved;) {
        improved = false;
        for (std::size_t p = 0; p < labels.size(); ++p) {
            for (std::size_t q = 0; q < p; ++q) {
                const double before = cost(p) + cost(q);
                std::swap(labels[p], labels[q]);
                if (cost(p) + cost(q) < before * (1 - point_resolution)) {
                    improved = true;
                } else {
                    std::swap(labels[p], labels[q]);
                }
            }
        }
    }
    double total = 0;
    cvector ordered(points.size());
    for (std::size_t p = 0; p < points.size(); ++p) {
        ordered[labels[p]] = points[p];
        total += cost(p);
    }
    points = std::move(ordered);
    return total;
}

//! Gray-labels the points by ring and then by angle, assuming this many rings.
cvector labelled_as_rings(cvector points, std::size_t rings)
{
    std::stable_sort(points.begin(), points.end(), [](cdouble a, cdouble b) {
        return std::norm(a) < std::norm(b);
    });
    const std::size_t phases = points.size() / rings;
    cvector ordered(points.size());
    for (std::uint32_t ring = 0; ring < rings; ++ring) {
        cdouble* first = &points[ring * phases];
        const cdouble off_the_cut = std::polar(1.0, -point_resolution);
        std::stable_sort(first, first + phases, [&](cdouble a, cdouble b) {
            return std::arg(a * off_the_cut) < std::arg(b * off_the_cut);
        });
        for (std::uint32_t phase = 0; phase < phases; ++phase) {
            ordered[gray_code(ring) * phases + gray_code(phase)] = first[phase];
        }
    }
    return ordered;
}

} // namespace

void require_power_of_two(const std::string& what, std::size_t count, std::size_t most)
{
    if (!is_power_of_two(count) || count > most) {
        refuse("{} is {}, but must be a power of two from 1 to {}", what, count, most);
    }
}

void require_constellation(const cvector& points)
{
    require_power_of_two("the count of points", points.size(), max_points);
    for (std::size_t p = 0; p < points.size(); ++p) {
        if (!is_finite(points[p])) {
            refuse("point {} is {}, but must be finite", p, to_text(points[p]));
        }
        for (std::size_t q = 0; q < p; ++q) {
            if (std::abs(points[p] - points[q]) <=
                point_resolution * std::abs(points[p])) {
                refuse("points {} and {} are both {}", q, p, to_text(points[p]));
            }
        }
    }
}

cvector ring_constellation(const std::vector<double>& radii, std::int64_t phases)
{
    const auto count =
        static_cast<std::size_t>(require_range("phases", phases, 1, max_points));
    require_power_of_two("phases", count, max_points);
    require_power_of_two("the count of rings", radii.size(), max_points / count);
    cvector points;
    for (std::uint32_t ring = 0; ring < radii.size(); ++ring) {
        const double radius =
            require_range("a ring's radius", radii[gray_decode(ring)], 1e-100, 1e100);
        for (std::uint32_t phase = 0; phase < count; ++phase) {
            points.push_back(std::polar(
                radius, 2 * pi * gray_decode(phase) / static_cast<double>(count)));
        }
    }
    require_constellation(points);
    return points;
}

cvector qam_constellation(std::int64_t order)
{
    const auto count =
        static_cast<std::size_t>(require_range("the order of QAM", order, 2, max_points));
    require_power_of_two("the order of QAM", count, max_points);
    const std::uint32_t rows = 1U << (ceil_log2(count) / 2);
    const auto columns = static_cast<std::uint32_t>(count / rows);
    const double scale = std::sqrt(3.0 / (rows * rows + columns * columns - 2));
    cvector points;
    for (std::uint32_t label = 0; label < count; ++label) {
        points.push_back(scale * cdouble(2.0 * gray_decode(label / rows) + 1 - columns,
                                         2.0 * gray_decode(label % rows) + 1 - rows));
    }
    return points;
}

cvector gray_labelled(const cvector& points)
{
    require_constellation(points);
    // Binary switching finds only a local optimum, so it is started from a rectangular
    // Gray labelling and from each labelling by rings.
    cvector best = points;
    label_by_halves(best.begin(), best.end(), { 1, 1 });
    double least = switch_labels(best);
    for (std::size_t rings = 1; rings * rings <= points.size(); rings *= 2) {
        cvector other = labelled_as_rings(points, rings);
        if (const double cost = switch_labels(other); cost < least) {
            least = cost;
            best = std::move(other);
        }
    }
    return best;
}

cvector read_constellation(const json& value)
{
    if (value.is_array()) {
        return complex_list_member({ { "points", value } }, "points");
    }
    if (value.contains("shaped")) {
        require_keys(value, { "shaped", "snr_db" });
        return shaped_constellation(integer_member(value, "shaped"),
                                    real_member(value, "snr_db"));
    }
    require_keys(value, { "rings", "phases", "qam", "unlabelled" });
    if (value.contains("qam") && value.size() == 1) {
        return qam_constellation(integer_member(value, "qam"));
    }
    if (value.contains("unlabelled") && value.size() == 1) {
        return gray_labelled(complex_list_member(value, "unlabelled"));
    }
    if (value.contains("qam") || value.contains("unlabelled")) {
        refuse(R"(needs one of "qam", "unlabelled", and "rings" with "phases")");
    }
    return ring_constellation(real_list_member(value, "rings"),
                              integer_member(value, "phases"));
}

} // namespace gr::nfdm
