// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Noise can bring |a| near zero, where the exponential map has no inverse. This limit on
//! |b / a|^2 keeps |u|^2 below 7, which data practically never reach.
constexpr float most_reflected = 1e3F;

template <std::size_t P>
using column = std::array<vcomplex, 1 + P>;

//! A block's transfer matrix times exp(-j mu L), for L samples. It is unitary, so its
//! first P columns fix the last.
template <std::size_t P>
using transfer = std::array<column<P>, P>;

//! Calls visit(loaded lanes, index of their first pulse) until all `count` pulses are
//! done. The steps take the first rows of `scratch`.
template <class Visit>
HWY_INLINE void for_each_lanes(const continuous_plan& plan,
                               const cfloat* pulses,
                               std::size_t count,
                               row* scratch,
                               Visit visit)
{
    const auto run = [&](auto taken) HWY_ATTR {
        for (std::size_t lane = 0; lane < count; lane += lanes) {
            taken.take({ pulses + lane * plan.samples * plan.polarisations,
                         std::min(lanes, count - lane),
                         plan.samples,
                         plan.dt });
            visit(taken, lane);
        }
    };
    plan.polarisations == 1 ? run(scalar_lanes(plan.samples, plan.samples, scratch))
                            : run(manakov_lanes(plan.samples, plan.samples, scratch));
}

HWY_INLINE column<1> last_column(const transfer<1>& t, float /*cycles*/)
{
    return { conj(t[0][1]) * splat(-1), conj(t[0][0]) };
}

//! \param cycles the phase of the determinant, which is mu L
HWY_INLINE column<2> last_column(const transfer<2>& t, float cycles)
{
    const vcomplex determinant = phasor(splat(cycles));
    const auto minor = [&](std::size_t i, std::size_t k) HWY_ATTR {
        return conj(t[0][i] * t[1][k] - t[0][k] * t[1][i]) * determinant;
    };
    return { minor(1, 2), minor(2, 0), minor(0, 1) };
}

//! Restores the phase that the steps omit and the unit length of a column.
template <std::size_t Size>
HWY_INLINE void normalise(std::array<vcomplex, Size>& v, vfloat omitted_phase)
{
    const vcomplex scale =
        phasor(omitted_phase * splat(-1 / two_pi)) * (splat(1) / hn::Sqrt(norm(v)));
    for (vcomplex& entry : v) {
        entry = entry * scale;
    }
}

using plan_level = std::vector<continuous_plan::point>;

/*!
 * Integrates a block sample by sample.
 * \param whole whether all P columns are needed, or only the first
 */
template <std::size_t P, class Step>
HWY_NOINLINE void integrate(const Step* steps,
                            std::size_t count,
                            const plan_level& level,
                            bool whole,
                            transfer<P>* out)
{
    vfloat length = splat(static_cast<float>(count));
    vfloat beta = splat(0);
    for (const Step* here = steps; here != steps + count; ++here) {
        length = hn::MulAdd(here->alpha, splat(P), length);
        if constexpr (P == 1) {
            beta = beta + here->beta;
        }
    }
    // With one polarisation, three xi at once hide each other's latency.
    constexpr std::size_t at_once = P == 1 ? 3 : 1;
    for (std::size_t first = 0; first < level.size(); first += at_once) {
        const auto at = [&](std::size_t i) {
            return std::min(first + i, level.size() - 1);
        };
        propagator<vfloat, true> factors[at_once];
#pragma GCC unroll 3
        for (std::size_t i = 0; i < at_once; ++i) {
            factors[i] = propagator<vfloat, true>::of(splat(cfloat(level[at(i)].mu)),
                                                      splat(level[at(i)].plain));
        }
        for (std::size_t c = 0; c < (whole ? P : 1); ++c) {
            wave<Step> waves[at_once];
            run_together(steps, count, factors, c, waves, [] {});
#pragma GCC unroll 3
            for (std::size_t i = 0; i < at_once; ++i) {
                out[at(i)][c] = waves[i].v;
                normalise(out[at(i)][c],
                          hn::MulAdd(splat(level[at(i)].mu), length, beta));
            }
        }
    }
}

template <std::size_t P>
HWY_INLINE column<P>
interpolated(const transfer<P>* half, std::size_t c, const continuous_plan::point& at)
{
    half += at.first;
    if (at.on_grid) {
        return (*half)[c];
    }
    column<P> sum;
    sum.fill(splat(cfloat()));
#pragma GCC unroll 12
    for (std::size_t tap = 0; tap < continuous_plan::taps; ++tap) {
#pragma GCC unroll 3
        for (std::size_t i = 0; i <= P; ++i) {
            sum[i] = mul_add(half[tap][c][i], splat(at.weights[tap]), sum[i]);
        }
    }
    return sum;
}

/*!
 * Computes the transfer matrix of one block of a level. Of the pulse's first block, only
 * the first column is needed.
 * \param spare the memory for the halves of this block and of all shorter ones
 */
template <std::size_t P, class Step>
HWY_NOINLINE void transfer_of(const continuous_plan& plan,
                              const Step* steps,
                              std::size_t depth,
                              std::size_t block,
                              transfer<P>* spare,
                              transfer<P>* out)
{
    const auto start = [&](std::size_t halves) {
        return (2 * block + halves) * plan.samples >> (depth + 1);
    };
    const plan_level& level = plan.levels[depth];
    if (depth + 1 == plan.levels.size()) {
        integrate<P>(steps + start(0), start(2) - start(0), level, block > 0, out);
        return;
    }
    const std::size_t held = plan.levels[depth + 1].size();
    transfer_of<P>(plan, steps, depth + 1, 2 * block, spare + 2 * held, spare);
    transfer_of<P>(plan, steps, depth + 1, 2 * block + 1, spare + 2 * held, spare + held);
    for (const continuous_plan::point& at : level) {
        transfer<P> later;
#pragma GCC unroll 2
        for (std::size_t c = 0; c < P; ++c) {
            later[c] = interpolated<P>(spare + held, c, at);
        }
        const column<P> last =
            last_column(later, at.mu * static_cast<float>(start(2) - start(1)) / two_pi);
        for (std::size_t c = 0; c < (block > 0 ? P : 1); ++c) {
            const column<P> earlier = interpolated<P>(spare, c, at);
#pragma GCC unroll 3
            for (std::size_t i = 0; i <= P; ++i) {
                vcomplex sum = last[i] * earlier[P];
#pragma GCC unroll 2
                for (std::size_t k = 0; k < P; ++k) {
                    sum = mul_add(later[k][i], earlier[k], sum);
                }
                (*out)[c][i] = sum;
            }
        }
        ++out;
    }
}

template <class Lanes>
HWY_INLINE void measure_lanes(const continuous_plan& plan,
                              const Lanes& pulses,
                              row* scratch,
                              std::size_t lane,
                              row* values,
                              row& usable,
                              row* a)
{
    constexpr std::size_t P = Lanes::polarisations;
    auto* ends = reinterpret_cast<transfer<P>*>(scratch + plan.step_rows());
    transfer_of<P>(plan, pulses.steps(), 0, 0, ends + plan.points(), ends);
    vfloat total = splat(0);
    for (std::size_t i = 0; i < plan.points(); ++i) {
        column<P>& end = ends[i][0];
        if constexpr (P > 1) {
            pulses.leave_frame(end);
        }
        const vfloat power = P > 1 ? norm(end[1]) + norm(end[P]) : norm(end[1]);
        vcomplex scale = inverse(end[0]);
        if (plan.kind != spectrum_kind::reflection) {
            scale = phasor(
                splat(plan.levels[0][i].mu * static_cast<float>(plan.samples) / two_pi));
        }
        if (a != nullptr) {
            const vcomplex value =
                end[0] * phasor(splat(plan.levels[0][i].mu *
                                      static_cast<float>(plan.samples) / two_pi));
            store(value.re, &a[2 * i][lane]);
            store(value.im, &a[2 * i + 1][lane]);
        }
        if (plan.kind == spectrum_kind::exponential) {
            const vfloat reflected = bounded(power / norm(end[0]), 0, most_reflected);
            scale = scale * hn::Sqrt(hn::Log1p(floats(), reflected) /
                                     hn::Max(power, splat(1e-30F)));
        }
        scale = scale * splat(plan.time_shifts[i]);
        for (std::size_t p = 1; p <= P; ++p, values += 2) {
            const vcomplex value = end[p] * scale;
            total = total + norm(value);
            store(value.re, &values[0][lane]);
            store(value.im, &values[1][lane]);
        }
    }
    store(hn::IfThenElseZero(
              hn::And(pulses.valid(),
                      hn::And(hn::Gt(total, splat(0)), hn::Lt(total, splat(1e30F)))),
              splat(1)),
          &usable[lane]);
}

void measure_continuous(const continuous_plan& plan,
                        const cfloat* pulses,
                        std::size_t count,
                        row* scratch,
                        row* values,
                        row& usable,
                        row* a)
{
    for_each_lanes(
        plan, pulses, count, scratch, [&](const auto& taken, std::size_t lane) HWY_ATTR {
            measure_lanes(plan, taken, scratch, lane, values, usable, a);
        });
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
