// SPDX-License-Identifier: GPL-3.0-or-later
// Holds a Gaussian model against the roots of one vector of pulses, coordinate by
// coordinate.
#if defined(NFDM_MAHALANOBIS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef NFDM_MAHALANOBIS_INL_H
#undef NFDM_MAHALANOBIS_INL_H
#else
#define NFDM_MAHALANOBIS_INL_H
#endif

#include "kernels/complex-inl.h"
#include "kernels/likelihood.h"

HWY_BEFORE_NAMESPACE();
namespace gr::nfdm::kernels::HWY_NAMESPACE {

constexpr float max_cost = 1e30F;

//! \tparam Entry float if all lanes share the model, and row if each has its own
template <class Entry>
class mahalanobis
{
public:
    HWY_INLINE
    mahalanobis(const gaussian_models& models, const root_rows* roots, std::size_t lane)
        : d_models(models),
          d_roots(roots),
          d_lane(lane)
    {
    }

    //! Begins anew, with the coordinates of the eigenvalues.
    HWY_INLINE void
    take_eigenvalues(const Entry* mean, const Entry* factor, std::size_t roots)
    {
        d_mean = mean;
        d_factor = factor;
        d_done = 0;
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            d_free_height[m] = load(&d_roots[m].eta[d_lane]);
        }
        for (std::size_t k = 0; k < roots; ++k) {
            match(k);
        }
    }

    //! The squared Mahalanobis distance over the coordinates that were taken.
    HWY_INLINE vfloat distance() const
    {
        vfloat sum = splat(0);
        for (std::size_t i = 0; i < d_done; ++i) {
            sum = hn::MulAdd(d_white[i], d_white[i], sum);
        }
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            sum = hn::MulAdd(d_free_height[m], splat(d_models.stray_cost), sum);
        }
        return within_costs(sum * splat(d_models.precision));
    }

    //! NaN becomes the highest cost.
    static HWY_INLINE vfloat within_costs(vfloat cost)
    {
        return bounded(hn::Neg(cost), -max_cost, 0) * splat(-1);
    }

    //! Copies the matched roots into the lanes where the model wins.
    HWY_INLINE void keep_roots(mask wins, std::size_t roots, best_match& out) const
    {
        for (std::size_t k = 0; k < d_models.roots; ++k) {
            const vfloat source = k < roots ? d_source[k] : splat(-1);
            for (const auto part : { &root_rows::xi,
                                     &root_rows::eta,
                                     &root_rows::log_abs_b,
                                     &root_rows::arg_b }) {
                put(wins, pick(part, source), out.matched[k].*part);
            }
        }
    }

    HWY_INLINE void put(mask where, vfloat value, row& to) const
    {
        store(hn::IfThenElse(where, value, load(&to[d_lane])), &to[d_lane]);
    }

protected:
    HWY_INLINE vfloat value(float shared) const { return splat(shared); }
    HWY_INLINE vfloat value(const row& own) const { return load(&own[d_lane]); }

    //! The next coordinate, or the one after it, from those that were taken.
    HWY_INLINE vfloat predict(std::size_t ahead = 0) const
    {
        const Entry* factors = factor_row(ahead);
        vfloat sum = value(d_mean[d_done + ahead]);
        for (std::size_t i = 0; i < d_done; ++i) {
            sum = hn::MulAdd(d_white[i], value(factors[i]), sum);
        }
        return sum;
    }

    HWY_INLINE vfloat inverse_deviation(std::size_t ahead = 0) const
    {
        return value(factor_row(ahead)[d_done + ahead]);
    }
    //! How the next coordinate, once whitened, moves the one after it.
    HWY_INLINE vfloat coupling() const { return value(factor_row(1)[d_done]); }

    HWY_INLINE void accept(vfloat whitened)
    {
        d_white[d_done++] = whitened;
        d_factor += d_done;
    }

    //! A part of the root that eigenvalue k took.
    HWY_INLINE vfloat measured(row root_rows::*part, std::size_t k) const
    {
        return pick(part, d_source[k]);
    }
    HWY_INLINE mask absent(std::size_t k) const { return d_source[k] < splat(0); }
    HWY_INLINE const gaussian_models& models() const { return d_models; }
    HWY_INLINE std::size_t lane() const { return d_lane; }

private:
    HWY_INLINE const Entry* factor_row(std::size_t ahead) const
    {
        return d_factor + ahead * (d_done + 1);
    }

    HWY_INLINE vfloat pick(row root_rows::*part, vfloat source) const
    {
        vfloat picked = splat(0);
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            picked = hn::IfThenElse(source == splat(static_cast<float>(m)),
                                    load(&(d_roots[m].*part)[d_lane]),
                                    picked);
        }
        return picked;
    }

    //! Gives eigenvalue k the likeliest free root. With none left, it has sunk to the
    //! real axis.
    HWY_INLINE void match(std::size_t k)
    {
        const vfloat xi = predict();
        const vfloat eta = predict(1);
        const vfloat xi_scale = inverse_deviation();
        const vfloat eta_scale = inverse_deviation(1);
        const vfloat tilt = coupling();

        vcomplex best{ splat(0), hn::Neg(eta * eta_scale) };
        vfloat least = splat(3e38F);
        vfloat source = splat(-1);
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            vcomplex white;
            white.re = (load(&d_roots[m].xi[d_lane]) - xi) * xi_scale;
            white.im = hn::NegMulAdd(tilt, white.re, d_free_height[m] - eta) * eta_scale;
            const vfloat cost = norm(white);
            const mask better =
                hn::And(hn::Lt(cost, least), hn::Gt(d_free_height[m], splat(0)));
            best = choose(better, white, best);
            least = hn::IfThenElse(better, cost, least);
            source = hn::IfThenElse(better, splat(static_cast<float>(m)), source);
        }
        for (std::size_t m = 0; m < d_models.roots; ++m) {
            d_free_height[m] = hn::IfThenZeroElse(source == splat(static_cast<float>(m)),
                                                  d_free_height[m]);
        }
        d_source[k] = source;
        accept(best.re);
        accept(best.im);
    }

    vfloat d_white[4 * max_roots];   //!< the whitened coordinates so far
    vfloat d_free_height[max_roots]; //!< eta of each root, or 0 once it is taken
    vfloat d_source[max_roots];      //!< the root that each eigenvalue took, or -1
    const gaussian_models& d_models;
    const root_rows* d_roots;
    std::size_t d_lane;
    const Entry* d_mean = nullptr;
    const Entry* d_factor = nullptr; //!< the row of coordinate d_done
    std::size_t d_done = 0;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
