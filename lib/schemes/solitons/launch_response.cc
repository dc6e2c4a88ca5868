// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/launch_response.h"

#include "channel/channel.h"
#include "nft/darboux.h"
#include "support/interruption.h"

namespace gr::nfdm {
namespace {

//! A parabola through the right power and this error to either side serves all others.
constexpr double probe_db = 0.5;
//! The patterns of a free b are drawn until the pulses have this many samples together.
constexpr std::size_t drawn_samples = 1U << 17U;

//! Returns how the coordinates of two launched spectra differ at the end of the link.
Eigen::VectorXd
change_after(const multisoliton& moved, const multisoliton& right, double z)
{
    std::vector<double> values = displacement(moved, right);
    const coordinates order = right.order();
    for (std::size_t place = 0; place < order.amplitudes(); ++place) {
        const std::size_t k = place / right.polarisations;
        const cdouble evolution =
            4.0 * j * (right.follows_size(place) ? z : 0) *
            (std::pow(moved.eigenvalues[k], 2) - std::pow(right.eigenvalues[k], 2));
        double& phase = values[order.index(part::arg_b, place)];
        phase = std::remainder(phase, 2 * pi) + evolution.imag();
        values[order.index(part::log_abs_b, place)] += evolution.real();
    }
    return Eigen::Map<Eigen::VectorXd>(values.data(),
                                       static_cast<Eigen::Index>(values.size()));
}

} // namespace

launch_response::launch_response(const hypothesis_set& set, double z)
{
    const std::size_t draws =
        set.free_b()
            ? std::max<std::size_t>(drawn_samples / set.length() / set.all.size(), 1)
            : 1;
    std::vector<cfloat> x(set.length());
    std::uint64_t drawn = 0;
    for (const hypothesis& entry : set.all) {
        const auto size = static_cast<Eigen::Index>(entry.arriving.order().size());
        change sum{ Eigen::VectorXd::Zero(size),
                    Eigen::VectorXd::Zero(size),
                    Eigen::MatrixXd::Zero(size, size) };
        double count = 0;
        for (std::size_t draw = 0; size > 0 && draw < draws; ++draw) {
            checkpoint();
            multisoliton sent = entry.arriving.evolved(-z);
            for (std::size_t k = 0; set.free_b() && k < set.layout.amplitudes(); ++k) {
                const cvector& factors = set.layout.log_factors(k);
                sent.add_to_b(
                    k,
                    factors[random_word(random_key(0, random_stream::phases), drawn++) %
                            factors.size()]);
            }
            darboux(sent).sample(set.centred, nullptr, x.data());
            const auto right = measure_near(set.centred, x.data(), sent);
            amplify(x, probe_db);
            const auto strong = measure_near(set.centred, x.data(), sent);
            amplify(x, -2 * probe_db);
            const auto weak = measure_near(set.centred, x.data(), sent);
            if (right && strong && weak) {
                const Eigen::VectorXd up = change_after(*strong, *right, z);
                const Eigen::VectorXd down = change_after(*weak, *right, z);
                const Eigen::VectorXd slope = (up - down) / (2 * probe_db);
                sum.slope += slope;
                sum.bend += (up + down) / (2 * probe_db * probe_db);
                sum.scatter += slope.lazyProduct(slope.transpose());
                count += 1;
            }
        }
        sum.slope /= std::max(count, 1.0);
        sum.bend /= std::max(count, 1.0);
        sum.scatter =
            (sum.scatter - count * sum.slope.lazyProduct(sum.slope.transpose())) /
            std::max(count - 1, 1.0);
        d_changes.push_back(std::move(sum));
    }
}

void launch_response::move_means(hypothesis_set& set, double from_db, double to_db) const
{
    for (std::size_t h = 0; h < set.all.size(); ++h) {
        const Eigen::VectorXd step =
            (to_db - from_db) *
            (d_changes[h].slope + (to_db + from_db) * d_changes[h].bend);
        const coordinates order = set.all[h].expected.order();
        for (Eigen::Index i = 0; i < step.size(); ++i) {
            set.all[h].expected.add_to(order.part_at(i), order.place_at(i), step[i]);
        }
    }
}

void launch_response::apply(hypothesis_set& set, double from_db, double to_db) const
{
    move_means(set, from_db, to_db);
    for (std::size_t h = 0; h < set.all.size(); ++h) {
        // Without b, the covariance has only the leading coordinates.
        const auto size = static_cast<Eigen::Index>(set.all[h].fixed.rows());
        Eigen::Map<Eigen::MatrixXd>(set.all[h].fixed.data(), size, size) +=
            std::max(to_db * to_db - from_db * from_db, 0.0) *
            d_changes[h].scatter.topLeftCorner(size, size);
    }
}

} // namespace gr::nfdm
