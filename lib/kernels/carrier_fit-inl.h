// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Solves a least-squares problem in each lane by the normal equations. The input is
//! whitened rows: one for each unknown, followed by one for each observation vector.
class least_squares
{
public:
    HWY_INLINE least_squares(vfloat* memory,
                             std::size_t unknowns,
                             std::size_t observed,
                             std::size_t length)
        : d_rows(memory),
          d_normal(d_rows + (unknowns + observed) * length),
          d_inverse(d_normal + triangle(unknowns + observed)),
          d_unknowns(unknowns),
          d_observed(observed),
          d_length(length)
    {
    }

    HWY_INLINE vfloat* row_of(std::size_t r) const { return d_rows + r * d_length; }

    //! Returns the squared residual.
    HWY_NOINLINE vfloat solve() const
    {
        gram<float_entries>(
            d_rows, d_unknowns + d_observed, d_length, d_length, 1, d_normal);
        cholesky(d_normal, d_unknowns);
        vfloat residual = splat(0);
        for (std::size_t r = d_unknowns; r < d_unknowns + d_observed; ++r) {
            vfloat* projected = d_normal + triangle(r);
            substitute(d_normal, d_unknowns, projected);
            residual = residual + projected[r] - dot(projected, projected, d_unknowns);
        }
        for (std::size_t i = 0; i < d_unknowns; ++i) {
            vfloat* column = d_inverse + i * d_unknowns;
            for (std::size_t r = i; r < d_unknowns; ++r) {
                column[r] = splat(r == i ? 1 : 0);
            }
            substitute(d_normal, d_unknowns, column, i);
        }
        return residual;
    }

    HWY_INLINE vfloat estimate(std::size_t i, std::size_t observation) const
    {
        return dot(d_inverse + i * d_unknowns + i,
                   d_normal + triangle(d_unknowns + observation) + i,
                   d_unknowns - i);
    }

    /*!
     * Returns the covariance of two estimates.
     * \param later an index that is at least `i`
     */
    HWY_INLINE vfloat covariance(std::size_t i, std::size_t later) const
    {
        return dot(d_inverse + i * d_unknowns + later,
                   d_inverse + later * d_unknowns + later,
                   d_unknowns - later);
    }

private:
    vfloat* d_rows;
    vfloat* d_normal;
    vfloat* d_inverse; //!< the columns of the inverted Cholesky factor
    std::size_t d_unknowns;
    std::size_t d_observed;
    std::size_t d_length;
};

HWY_INLINE void add_to(vfloat more, float* to) { store(load(to) + more, to); }

//! The noise couples real and imaginary parts and polarisations, so each of them is one
//! real unknown.
HWY_INLINE vfloat fit_by_covariance(const carrier_group& group,
                                    fitted_spectra& spectra,
                                    std::size_t lane,
                                    vfloat* memory,
                                    point_rows* points)
{
    const std::size_t width = spectra.width;
    const std::size_t unknowns = width * group.shapes.rows();
    const std::size_t size = width * group.shapes.cols();
    vfloat* factor = triangle_of(spectra.covariance.data(), size, lane);
    for (std::size_t r = 1; r <= size; ++r) {
        factor[triangle(r) - 1] = factor[triangle(r) - 1] + splat(group.ridge);
    }
    cholesky(factor, size);
    // This gives a weak pulse unit variance, in spite of the ridge.
    const float scale = std::sqrt(1 + group.ridge);
    const least_squares problem(memory, unknowns, 1, size);
    std::fill_n(problem.row_of(0), unknowns * size, splat(0));
    for (std::size_t r = 0; r < unknowns; ++r) {
        for (std::size_t i = 0; i < group.shapes.cols(); ++i) {
            problem.row_of(r)[i * width + r % width] =
                splat(scale * group.shapes(r / width, i));
        }
    }
    for (std::size_t i = 0; i < size; ++i) {
        problem.row_of(unknowns)[i] =
            splat(scale) * load(&spectra.residual[group.first_value * width + i][lane]);
    }
    substitute_rows(
        factor, size, unknowns + 1, [&](std::size_t r) { return problem.row_of(r); });
    const vfloat residual = problem.solve();
    for (std::size_t r = group.first_kept * width;
         r < (group.first_kept + group.kept) * width;
         r += 2) {
        point_rows& point = points[r / 2];
        add_to(problem.estimate(r, 0), &point.re[lane]);
        add_to(problem.estimate(r + 1, 0), &point.im[lane]);
        store(problem.covariance(r, r), &point.re_variance[lane]);
        store(problem.covariance(r + 1, r + 1), &point.im_variance[lane]);
        store(problem.covariance(r, r + 1), &point.cross[lane]);
    }
    return residual;
}

//! The shapes and the weights are real, so each row of a spectral value is one more
//! observation vector of the same problem.
HWY_INLINE vfloat fit_by_size(const carrier_group& group,
                              const fitted_spectra& spectra,
                              std::size_t lane,
                              vfloat* memory,
                              point_rows* points)
{
    const std::size_t width = spectra.width;
    const std::size_t carriers = group.shapes.rows();
    const least_squares problem(memory, carriers, width, group.shapes.cols());
    for (std::size_t i = 0; i < group.shapes.cols(); ++i) {
        const std::size_t first = (group.first_value + i) * width;
        vfloat power = splat(0);
        vfloat miss = splat(0);
        for (std::size_t r = first; r < first + width; ++r) {
            power = hn::MulAdd(
                load(&spectra.fitted[r][lane]), load(&spectra.fitted[r][lane]), power);
            miss = hn::MulAdd(
                load(&spectra.residual[r][lane]), load(&spectra.residual[r][lane]), miss);
        }
        const vfloat lifted = power + splat(1);
        const vfloat penalty =
            splat(1) + miss / (lifted * lifted * splat(outlier_distance));
        const vfloat weight =
            splat(1) / hn::Sqrt(penalty * hn::MulAdd(lifted, power, splat(1)));
        for (std::size_t n = 0; n < carriers; ++n) {
            problem.row_of(n)[i] = weight * splat(group.shapes(n, i));
        }
        for (std::size_t r = 0; r < width; ++r) {
            problem.row_of(carriers + r)[i] =
                weight * load(&spectra.residual[first + r][lane]);
        }
    }
    const vfloat residual = problem.solve();
    for (std::size_t n = group.first_kept; n < group.first_kept + group.kept; ++n) {
        const vfloat variance = problem.covariance(n, n);
        for (std::size_t r = 0; r < width; r += 2) {
            point_rows& point = points[(n * width + r) / 2];
            add_to(problem.estimate(n, r), &point.re[lane]);
            add_to(problem.estimate(n, r + 1), &point.im[lane]);
            store(variance, &point.re_variance[lane]);
            store(variance, &point.im_variance[lane]);
        }
    }
    return residual;
}

void take_residual(const row* measured,
                   const row* fitted,
                   std::size_t rows,
                   std::size_t count,
                   row* residual,
                   row& squares)
{
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        vfloat sum = splat(0);
        for (std::size_t r = 0; r < rows; ++r) {
            const vfloat left = load(&measured[r][lane]) - load(&fitted[r][lane]);
            store(left, &residual[r][lane]);
            sum = hn::MulAdd(left, left, sum);
        }
        store(bounded(sum, 0, 1e30F), &squares[lane]);
    }
}

void fit_group(const carrier_group& group,
               fitted_spectra& spectra,
               weighting how,
               std::size_t count,
               row* scratch,
               point_rows* points,
               row& squares)
{
    auto* memory = reinterpret_cast<vfloat*>(scratch);
    points += group.first_carrier * spectra.width / 2;
    const float share =
        static_cast<float>(group.kept) / static_cast<float>(group.shapes.rows());
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat left = how == weighting::by_covariance
                                ? fit_by_covariance(group, spectra, lane, memory, points)
                                : fit_by_size(group, spectra, lane, memory, points);
        add_to(bounded(left, 0, 1e30F) * splat(share), &squares[lane]);
    }
}

void constellation_costs(const point_rows& seen,
                         cfloat gain,
                         const row& precision,
                         const std::vector<stretched_point>& constellation,
                         std::size_t count,
                         row* costs,
                         row& best)
{
    const vcomplex undo = splat(1.F / gain);
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vcomplex point =
            vcomplex{ load(&seen.re[lane]), load(&seen.im[lane]) } * undo;
        // Dividing by the gain scales the variance E|e|^2, and rotates the
        // pseudo-variance E e^2.
        const vfloat re_variance = load(&seen.re_variance[lane]);
        const vfloat im_variance = load(&seen.im_variance[lane]);
        const vfloat variance = (re_variance + im_variance) * norm(undo);
        const vcomplex pseudo =
            vcomplex{ re_variance - im_variance, load(&seen.cross[lane]) * splat(2) } *
            undo * undo;
        const vfloat twice = load(&precision[lane]) * splat(2);
        const vfloat re_weight = twice / (variance + pseudo.re);
        const vfloat tilt = pseudo.im / (variance + pseudo.re);
        const vfloat im_weight =
            twice / hn::NegMulAdd(tilt, pseudo.im, variance - pseudo.re);
        vfloat least = splat(3e38F);
        vfloat winner = splat(0);
        vfloat label = splat(0);
        row* cost_of = costs;
        for (const stretched_point& sent : constellation) {
            const vcomplex error = point - splat(sent.value);
            const vfloat rest = hn::NegMulAdd(tilt, error.re, error.im);
            const vfloat along = hn::MulAdd(
                error.re, splat(sent.axis.real()), error.im * splat(sent.axis.imag()));
            const vfloat cost =
                hn::MulAdd(hn::NegMulAdd(along, along, error.re * error.re),
                           re_weight,
                           hn::MulAdd(rest * rest, im_weight, splat(sent.log_variance)));
            store(bounded(cost, 0, 1e30F), &(*cost_of++)[lane]);
            winner = hn::IfThenElse(cost < least, label, winner);
            least = hn::Min(cost, least);
            label = label + splat(1);
        }
        store(winner, &best[lane]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
