// SPDX-License-Identifier: GPL-3.0-or-later
// This class computes the Mahalanobis distance between a Gaussian model and the measured
// roots, one coordinate at a time, with one pulse in each SIMD lane.

namespace gr::nfdm::kernels::HWY_NAMESPACE {

constexpr float max_cost = 1e30F;

/*!
 * \tparam Entry float if all lanes share one model, or row if each lane has its own
 * \tparam Roots the number of eigenvalues in every hypothesis, so that loops unroll, or 0
 * for any number
 */
template <class Entry, std::size_t Roots = 0>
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

    //! Starts a new distance, and adds the coordinates of the eigenvalues to it.
    HWY_INLINE void
    take_eigenvalues(const Entry* mean, const Entry* factor, std::size_t roots)
    {
        d_mean = mean;
        d_factor = factor;
        d_done = 0;
        for (std::size_t m = 0; m < most_roots(); ++m) {
            d_free_eta[m] = load(&d_roots[m].eta[d_lane]);
        }
#pragma GCC unroll 2
        for (std::size_t k = 0; k < (Roots > 0 ? Roots : roots); ++k) {
            match(k);
        }
    }

    //! Returns the squared Mahalanobis distance over the coordinates so far, plus the
    //! cost of any unmatched roots.
    HWY_INLINE vfloat distance() const
    {
        vfloat sum = splat(0);
        for (std::size_t i = 0; i < d_done; ++i) {
            sum = hn::MulAdd(d_white[i], d_white[i], sum);
        }
        for (std::size_t m = 0; m < most_roots(); ++m) {
            sum = hn::MulAdd(d_free_eta[m], splat(d_models.stray_cost), sum);
        }
        return within_costs(sum * splat(d_models.precision));
    }

    //! Clamps a cost to [0, max_cost]. NaN becomes max_cost.
    static HWY_INLINE vfloat within_costs(vfloat cost)
    {
        return bounded(hn::Neg(cost), -max_cost, 0) * splat(-1);
    }

    //! Records which root each eigenvalue was matched to, in the lanes where the model
    //! wins.
    HWY_INLINE void keep_roots(mask wins, std::size_t roots, best_match& out) const
    {
        for (std::size_t k = 0; k < most_roots(); ++k) {
            put(wins, k < roots ? d_source[k] : splat(-1), out.sources[k]);
        }
    }

    //! Copies the roots that keep_roots() has recorded into out.matched.
    HWY_INLINE void copy_roots(best_match& out) const
    {
        for (std::size_t k = 0; k < most_roots(); ++k) {
            const vfloat source = value(out.sources[k]);
            root_rows& to = out.matched[k];
            store(pick(source, [](const root_rows& r) { return r.xi.data(); }),
                  &to.xi[d_lane]);
            store(pick(source, [](const root_rows& r) { return r.eta.data(); }),
                  &to.eta[d_lane]);
            for (std::size_t p = 0; p < d_models.polarisations; ++p) {
                const vcomplex log_b = pick_b(source, p);
                store(log_b.re, &to.log_abs_b[p][d_lane]);
                store(log_b.im, &to.arg_b[p][d_lane]);
            }
        }
    }

    HWY_INLINE void put(mask where, vfloat value, row& to) const
    {
        store(hn::IfThenElse(where, value, load(&to[d_lane])), &to[d_lane]);
    }

protected:
    HWY_INLINE std::size_t most_roots() const
    {
        return Roots > 0 ? Roots : d_models.roots;
    }
    HWY_INLINE vfloat value(float shared) const { return splat(shared); }
    HWY_INLINE vfloat value(const row& own) const { return load(&own[d_lane]); }

    //! Returns the conditional mean of the next coordinate, or with ahead = 1 of the one
    //! after it, given the coordinates so far.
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
    //! Returns the Cholesky factor's entry that couples the next coordinate, once
    //! whitened, to the one after it.
    HWY_INLINE vfloat coupling() const { return value(factor_row(1)[d_done]); }

    HWY_INLINE void accept(vfloat whitened)
    {
        d_white[d_done++] = whitened;
        d_factor += d_done;
    }

    //! Returns ln b of amplitude n, from the root that its eigenvalue was matched to.
    HWY_INLINE vcomplex measured_b(std::size_t n) const
    {
        return pick_b(d_source[root_of(n)], n - root_of(n) * d_models.polarisations);
    }
    HWY_INLINE mask absent(std::size_t n) const
    {
        return d_source[root_of(n)] < splat(0);
    }
    HWY_INLINE const gaussian_models& models() const { return d_models; }
    HWY_INLINE std::size_t lane() const { return d_lane; }

private:
    HWY_INLINE const Entry* factor_row(std::size_t ahead) const
    {
        return d_factor + ahead * (d_done + 1);
    }

    HWY_INLINE std::size_t root_of(std::size_t n) const
    {
        return d_models.polarisations == 1 ? n : n / 2;
    }

    HWY_INLINE vcomplex pick_b(vfloat source, std::size_t p) const
    {
        return { pick(source, [p](const root_rows& r) { return r.log_abs_b[p].data(); }),
                 pick(source, [p](const root_rows& r) { return r.arg_b[p].data(); }) };
    }

    template <class Part>
    HWY_INLINE vfloat pick(vfloat source, Part part) const
    {
        vfloat picked = splat(0);
        for (std::size_t m = 0; m < most_roots(); ++m) {
            picked = hn::IfThenElse(source == splat(static_cast<float>(m)),
                                    load(part(d_roots[m]) + d_lane),
                                    picked);
        }
        return picked;
    }

    //! Matches eigenvalue k to the likeliest unmatched root. If none is left, the
    //! eigenvalue is taken to have fallen to the real axis.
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
        for (std::size_t m = 0; m < most_roots(); ++m) {
            vcomplex white;
            white.re = (load(&d_roots[m].xi[d_lane]) - xi) * xi_scale;
            white.im = hn::NegMulAdd(tilt, white.re, d_free_eta[m] - eta) * eta_scale;
            const vfloat cost = norm(white);
            const mask better =
                hn::And(hn::Lt(cost, least), hn::Gt(d_free_eta[m], splat(0)));
            best = choose(better, white, best);
            least = hn::IfThenElse(better, cost, least);
            source = hn::IfThenElse(better, splat(static_cast<float>(m)), source);
        }
        for (std::size_t m = 0; m < most_roots(); ++m) {
            d_free_eta[m] =
                hn::IfThenZeroElse(source == splat(static_cast<float>(m)), d_free_eta[m]);
        }
        d_source[k] = source;
        accept(best.re);
        accept(best.im);
    }

    static constexpr std::size_t capacity = Roots > 0 ? Roots : max_roots;
    vfloat d_white[(Roots > 0 ? 6 : 4) * capacity]; //!< the whitened coordinates so far
    vfloat d_free_eta[capacity]; //!< eta of each root, or 0 once it is matched
    vfloat d_source[capacity];   //!< the root matched to each eigenvalue, or -1
    const gaussian_models& d_models;
    const root_rows* d_roots;
    std::size_t d_lane;
    const Entry* d_mean = nullptr;
    const Entry* d_factor = nullptr; //!< the Cholesky factor's row for coordinate d_done
    std::size_t d_done = 0;
};

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
