// SPDX-License-Identifier: GPL-3.0-or-later
#include "schemes/solitons/learning.h"

#include "support/interruption.h"
#include "support/linear_algebra.h"

#include <list>
#include <map>

namespace gr::nfdm {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

//! Errors occur about 3.5 standard deviations out along one direction. In d dimensions,
//! their squared Mahalanobis distance D is therefore d plus this value.
constexpr double error_distance = 12;

//! With fewer pulses than this, sample statistics are less reliable than theory.
constexpr std::size_t least_family = 4;

//! Gain errors and filters change the receiver's noise by less than this factor in any
//! direction. Scatter that is further below theory comes from hardware impairments or
//! rounding, and says nothing about that noise.
constexpr double most_shortfall = 4;

//! The shared covariance weighs at least as much as this many pulses for each coordinate.
//! With less, a few outliers pass for differences between the symbols. In a simulation
//! those follow theory, and the larger weight saves `robust` another 5% of its errors.
constexpr double least_prior = 8;
constexpr double least_simulated_prior = 20;

//! A trend is fitted only with this many symbols for each of its terms. With fewer, it
//! would save little over their own means.
constexpr Index symbols_per_term = 4;

MatrixXd whitened(const MatrixXd& factor, const MatrixXd& c)
{
    return solve_lower(factor, solve_lower(factor, c).transpose());
}

//! Returns the fraction of a measured squared deviation that is not sampling noise.
double real_share(double measured, double noise)
{
    return measured > noise ? 1 - noise / measured : 0;
}

//! Trains the hypotheses that have the same count of eigenvalues, on their pulses.
class family
{
public:
    family(hypothesis_set& set, std::vector<residual> group)
        : d_order(set.all[group[0].hypothesis].expected.order(set.joint)),
          d_relative(set.joint && !set.steady_phase)
    {
        if (set.joint) {
            unwrap_phases(d_order, set.steady_phase, group);
        }
        drop_outliers(group);
        for (std::size_t i = 0; i < d_order.size(); ++i) {
            if (!d_relative || i != d_order.index(part::arg_b, 0)) {
                d_used.push_back(static_cast<Index>(i));
            }
        }
        d_size = static_cast<Index>(d_used.size());
        for (std::size_t h = 0; h < set.all.size(); ++h) {
            if (hypothesis& entry = set.all[h];
                entry.expected.size() == d_order.roots()) {
                d_members[h] = {
                    &entry, used_part(entry.receiver), used_part(entry.fixed),
                    0,      VectorXd::Zero(d_size),    MatrixXd::Zero(d_size, d_size)
                };
            }
        }
        d_shift = VectorXd::Zero(d_size);
        for (const residual& r : group) {
            d_pulses.emplace_back(
                &d_members[r.hypothesis],
                Eigen::Map<const VectorXd>(r.values.data(),
                                           static_cast<Index>(r.values.size()))(d_used));
            auto& [owner, values] = d_pulses.back();
            owner->mean += (values - owner->mean) / ++owner->count;
            d_shift += values / static_cast<double>(group.size());
        }
        for (const auto& [h, m] : d_members) {
            d_freedom += std::max(m.count - 1, 0.0);
        }
        // If few symbols were sent twice, subtracting each symbol's own mean would leave
        // no scatter to measure. The common mean is subtracted instead.
        d_own_means = d_freedom >= static_cast<double>(group.size()) / 4;
        d_freedom = d_own_means ? d_freedom
                                : std::max(static_cast<double>(group.size()) - 1, 1.0);
        for (auto& [owner, values] : d_pulses) {
            values -= d_own_means ? owner->mean : d_shift;
            owner->scatter += times(values, values.transpose());
        }
    }

    double pulses() const { return static_cast<double>(d_pulses.size()); }

    //! Returns the median, over the principal directions, of the measured scatter divided
    //! by the covariance at this noise variance. The median is used because noise
    //! inflates all directions, but hardware impairments only some.
    double excess(double noise) const
    {
        const VectorXd factors = diagonalise(distortion(noise)).values;
        return (factors[(d_size - 1) / 2] + factors[d_size / 2]) / 2;
    }

    //! Updates the hypotheses. Returns llr_correction::optimism, the factor by which the
    //! training pulses' squared distances understate those of new pulses.
    double learn(double noise, const training_options& options)
    {
        const MatrixXd identity = MatrixXd::Identity(d_size, d_size);
        const auto size = static_cast<double>(d_size);
        // This is the mean of |sample covariance - I|^2 for one pulse.
        const double entries = size * (size + 1);

        MatrixXd shared = distortion(noise);
        const double scale = std::max(shared.trace() / size, 1e-6);
        const double weight = std::min(
            real_share((shared / scale - identity).squaredNorm(), entries / d_freedom),
            d_freedom / (d_freedom + size));
        shared = weight * shared +
                 (1 - weight) * std::min(scale, std::max(excess(noise), 1.0)) * identity;

        // `apart` sums the differences between the hypotheses' means, and `unlike` those
        // between their covariances.
        double apart = 0;
        double unlike = 0;
        double seen = 0;
        double shift_size = 0;
        for (auto& [h, m] : d_members) {
            m.factor =
                times(lower_factor(noise * m.receiver + m.fixed), lower_factor(shared));
        }
        const double trend_terms = fit_trend();
        for (auto& [h, m] : d_members) {
            seen += m.count > 0 ? 1 : 0;
            apart += m.count *
                     solve_lower(m.factor, m.mean - d_shift - m.trend).squaredNorm() /
                     size;
            shift_size += m.count * solve_lower(m.factor, d_shift).squaredNorm();
            if (const double n = m.count - 1; n > 0) {
                unlike +=
                    n * (whitened(m.factor, m.scatter) / n - identity).squaredNorm() -
                    entries;
            }
        }
        const double mean_spread =
            d_own_means ? std::max(apart - (seen - 1 - trend_terms), 0.0) / pulses() : 0;
        // The prior is the weight of the shared covariance, in pulses.
        const double prior =
            std::max((options.simulated ? least_simulated_prior : least_prior) * size,
                     entries * d_freedom / std::max(unlike, 1e-9));

        double own_share = 0;
        for (auto& [h, m] : d_members) {
            const double trust = m.count * mean_spread / (m.count * mean_spread + 1);
            const VectorXd step = real_share(shift_size, size) * d_shift + m.trend +
                                  trust * (m.mean - d_shift - m.trend);
            for (Index i = 0; i < d_size; ++i) {
                m.entry->expected.add_to(
                    d_order.part_at(d_used[i]), d_order.place_at(d_used[i]), step[i]);
            }
            const double n = d_own_means ? std::max(m.count - 1, 0.0) : m.count;
            own_share += m.count / (prior + n) / pulses();
            const MatrixXd total =
                (prior * times(m.factor, m.factor.transpose()) + m.scatter) /
                (prior + n) * (1 + mean_spread * (1 - trust));
            m.factor = lower_factor(total);
            if (!options.means_only) {
                store(m, noise);
            }
        }
        return options.means_only
                   ? 1
                   : std::max(1 - (size + error_distance) * own_share, 0.5);
    }

    /*!
     * Returns the LLR factor for heavy tails, from a Student's t distribution that is
     * fitted to the kurtosis. With nu degrees of freedom, its kurtosis is
     * (nu - 2) / (nu - 4) times the Gaussian one. In d dimensions and at a squared
     * distance D, its negative log-likelihood rises (nu + d) / (nu + D) times as fast.
     */
    double tail_scale() const
    {
        double sum = 0;
        double squares = 0;
        for (const auto& [owner, values] : d_pulses) {
            const double distance = solve_lower(owner->factor, values).squaredNorm();
            sum += distance;
            squares += distance * distance;
        }
        const auto size = static_cast<double>(d_size);
        const double kurtosis = squares * pulses() / (sum * sum) * size / (size + 2);
        const double nu = 4 + 2 / (kurtosis - 1);
        return kurtosis > 1 ? (nu + size) / (nu + size + error_distance) : 1;
    }

private:
    struct member {
        hypothesis* entry = nullptr;
        MatrixXd receiver;
        MatrixXd fixed;
        double count = 0;
        VectorXd mean;
        MatrixXd scatter;
        MatrixXd factor{}; //!< the Cholesky factor of the covariance learnt so far
        VectorXd trend{};  //!< see fit_trend()
    };

    /*!
     * Fits the means' deviations from the common shift with a quadratic in the
     * eigenvalues. A fibre or a filter moves neighbouring symbols alike, so a large
     * alphabet then needs far fewer pulses.
     * \return the degrees of freedom that this takes from each coordinate
     */
    double fit_trend()
    {
        const auto linear = static_cast<Index>(2 * d_order.roots());
        const Index terms = linear * (linear + 3) / 2;
        const auto count = static_cast<Index>(d_members.size());
        MatrixXd features(count, terms);
        MatrixXd deviations(count, d_size);
        VectorXd weights(count);
        Index row = 0;
        for (auto& [h, m] : d_members) {
            const auto* parts =
                reinterpret_cast<const double*>(m.entry->arriving.eigenvalues.data());
            for (Index a = 0, term = 0; a < linear; ++a) {
                for (Index b = 0; b <= a + 1; ++b) {
                    features(row, term++) = parts[a] * (b > a ? 1 : parts[b]);
                }
            }
            weights[row] = m.count / pulses();
            deviations.row(row++) = m.mean - d_shift;
            m.trend = VectorXd::Zero(d_size);
        }
        if ((weights.array() > 0).count() < symbols_per_term * terms) {
            return 0;
        }
        features.rowwise() -= times(weights.transpose(), features).row(0);
        weights = weights.cwiseSqrt();
        // The ridge is for terms that the alphabet does not vary.
        const MatrixXd fitted = times(features,
                                      least_squares(weights.asDiagonal() * features,
                                                    weights.asDiagonal() * deviations,
                                                    1e-12));
        double explained = 0;
        row = 0;
        for (auto& [h, m] : d_members) {
            m.trend = fitted.row(row++);
            explained += m.count * solve_lower(m.factor, m.trend).squaredNorm();
        }
        const double share = real_share(explained, static_cast<double>(terms * d_size));
        for (auto& [h, m] : d_members) {
            m.trend *= share;
        }
        return static_cast<double>(terms) * share * (2 - share);
    }

    MatrixXd used_part(matrix<double> c) const
    {
        if (c.rows() == 0) {
            return MatrixXd::Zero(d_size, d_size);
        }
        if (d_relative) {
            make_phases_relative(c, d_order);
        }
        const auto all = static_cast<Index>(c.rows());
        return Eigen::Map<MatrixXd>(c.data(), all, all)(d_used, d_used);
    }

    matrix<double> whole(const MatrixXd& used) const
    {
        matrix<double> c(d_order.size(), d_order.size());
        const auto all = static_cast<Index>(c.rows());
        Eigen::Map<MatrixXd>(c.data(), all, all)(d_used, d_used) =
            (used + used.transpose()) / 2;
        return c;
    }

    //! Returns the sample covariance of all pulses, each whitened by its model
    //! covariance.
    MatrixXd distortion(double noise) const
    {
        MatrixXd sum = MatrixXd::Zero(d_size, d_size);
        for (const auto& [h, m] : d_members) {
            if (m.count > 0) {
                sum += whitened(lower_factor(noise * m.receiver + m.fixed), m.scatter);
            }
        }
        return sum / d_freedom;
    }

    //! Stores a learnt covariance in its hypothesis. As much as the receiver's noise can
    //! explain becomes the receiver's part, and the remainder becomes the fixed part.
    void store(const member& m, double noise) const
    {
        const eigensystem shares = diagonalise(whitened(m.factor, noise * m.receiver));
        const MatrixXd axes = times(m.factor, shares.vectors);
        const MatrixXd others =
            mapped_by(shares.vectors.transpose(), whitened(m.factor, m.fixed));
        MatrixXd receiver = MatrixXd::Zero(d_size, d_size);
        MatrixXd fixed = receiver;
        const bool is_noise = shares.values[d_size - 1] < most_shortfall;
        for (Index i = 0; i < d_size; ++i) {
            const double own = std::max(shares.values[i], 0.0);
            const double share = own / std::max(own + std::max(others(i, i), 0.0), 1.0);
            receiver(i, i) = (is_noise ? share : own) / noise;
            fixed(i, i) = 1 - share;
        }
        m.entry->receiver = whole(mapped_by(axes, receiver));
        m.entry->fixed = whole(mapped_by(axes, fixed));
    }

    coordinates d_order;
    bool d_relative;
    std::vector<Index> d_used; //!< all coordinates but an unused reference phase
    Index d_size = 0;
    std::map<std::size_t, member> d_members;
    std::vector<std::pair<member*, VectorXd>> d_pulses;
    VectorXd d_shift;
    double d_freedom = 0;
    bool d_own_means = false;
};

//! Finds the noise variance at which the measured scatter matches theory, by bisection
//! over 16 decades.
double matching_variance(const family& largest, double floor)
{
    double low = floor;
    double high = 1e16 * floor;
    for (int halving = 0; halving < 14; ++halving) {
        checkpoint();
        const double middle = std::sqrt(low * high);
        (largest.excess(middle) > 1 ? low : high) = middle;
    }
    return low;
}

} // namespace

double learn(hypothesis_set& set,
             std::vector<residual> residuals,
             const training_options& options)
{
    const bool with_points = !set.points.empty() && !options.means_only;
    // A link's noise moves b and the eigenvalues together, which only learn_points()
    // allows for.
    const bool noisy_link = options.link_variance > 0;
    if (!set.points.empty() && !noisy_link) {
        residuals = learn_point_means(set, std::move(residuals), options.simulated);
    }
    std::map<std::size_t, std::vector<residual>> groups;
    for (const residual& r : residuals) {
        groups[r.values.size()].push_back(r);
    }
    std::list<family> families;
    for (auto& [size, group] : groups) {
        if (group.size() >= least_family) {
            families.emplace_back(set, std::move(group));
        }
    }
    families.sort(
        [](const family& a, const family& b) { return a.pulses() > b.pulses(); });
    double noise = options.noise_variance.value_or(0);
    if (!options.noise_variance && !families.empty()) {
        noise = matching_variance(families.front(), options.floor);
        // A link's own scatter may exceed theory by this fraction, so a smaller excess is
        // not attributed to receiver noise.
        constexpr double link_excess = 0.3;
        noise = noise > link_excess * options.link_variance ? noise : 0;
    }
    const std::vector<hypothesis> before =
        !with_points ? std::vector<hypothesis>() : set.all;
    for (family& members : families) {
        checkpoint();
        const double optimism = members.learn(std::max(noise, options.floor), options);
        if (&members == &families.front()) {
            set.llrs.optimism = optimism;
            set.llrs.tail_scale = members.tail_scale();
        }
    }
    set.ideal_samples = false;
    if (with_points && (noisy_link || !is_distorted(set, noise))) {
        for (residual& r : residuals) {
            const auto moved = displacement(before[r.hypothesis].expected,
                                            set.all[r.hypothesis].expected);
            std::transform(moved.begin(),
                           moved.end(),
                           r.values.begin(),
                           r.values.begin(),
                           std::plus());
        }
        learn_points(set, residuals, std::max(noise, options.floor), options.simulated);
    }

    return noise;
}

} // namespace gr::nfdm
