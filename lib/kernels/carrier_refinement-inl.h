// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! The terms are polynomials in |u|^2, which are held constant beyond this rare value.
constexpr float most_refined_power = 3.5F;

HWY_INLINE vcomplex value_at(const row* rows, std::size_t index, std::size_t lane)
{
    return { load(&rows[2 * index][lane]), load(&rows[2 * index + 1][lane]) };
}

HWY_INLINE void set_value(vcomplex value, row* rows, std::size_t index, std::size_t lane)
{
    store(value.re, &rows[2 * index][lane]);
    store(value.im, &rows[2 * index + 1][lane]);
}

/*!
 * Cuts the time response of `b` to a window.
 * \param padded has 2 window_taps zeros before and after the place for b
 */
HWY_INLINE void cut_to_window(const std::vector<std::complex<float>>& phases,
                              vcomplex* padded,
                              vcomplex* b)
{
    vcomplex* turned = padded + 2 * window_taps;
    for (std::size_t i = 0; i < phases.size(); ++i) {
        turned[i] = b[i] * splat(phases[i]);
    }
    for (std::size_t i = 0; i < phases.size(); ++i) {
        const vcomplex* centre = turned + i;
        vcomplex sum = *centre * splat(0.5F);
#pragma GCC unroll 12
        for (std::size_t tap = 0; tap < window_taps; ++tap) {
            // This is a sinc under a parabolic taper.
            const auto lag = static_cast<float>(2 * tap + 1);
            const float weight = (tap % 2 == 0 ? 2 : -2) / (two_pi * lag) *
                                 (1 - lag * lag / (4 * window_taps * window_taps));
            sum = mul_add(
                *(centre - 2 * tap - 1) + centre[2 * tap + 1], splat(weight), sum);
        }
        b[i] = sum * splat(std::conj(phases[i]));
    }
}

void refine_spectrum(const window_phases& windows,
                     const refinement& factors,
                     const row* fitted,
                     const row* residual,
                     std::size_t polarisations,
                     std::size_t count,
                     row* scratch,
                     row* correction)
{
    const std::size_t points = windows[0].size();
    auto* b = reinterpret_cast<vcomplex*>(scratch);
    vcomplex* padded = b + points;
    std::fill_n(padded, points + 4 * window_taps, splat(std::complex<float>()));
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        for (std::size_t p = 0; p < polarisations; ++p) {
            for (std::size_t i = 0, first = 0; i < points; ++i, first += polarisations) {
                vfloat power = splat(1e-12F);
                vfloat along = splat(0);
                for (std::size_t k = first; k < first + polarisations; ++k) {
                    const vcomplex u = value_at(fitted, k, lane);
                    power = power + norm(u);
                    along = along + (conj(u) * value_at(residual, k, lane)).re;
                }
                const vcomplex u = value_at(fitted, first + p, lane);
                const vfloat held = hn::Min(power, splat(most_refined_power));
                const vfloat radial =
                    hn::MulAdd(held, splat(factors[2]), splat(factors[1] - factors[3])) *
                    along / power;
                const vcomplex weighted =
                    mul_add(u,
                            radial,
                            value_at(residual, first + p, lane) * splat(factors[3])) *
                    held;
                b[i] = u * (exponential_factor(power) * splat(factors[0]));
                set_value(weighted + b[i], correction, first + p, lane);
            }
            cut_to_window(windows[0], padded, b);
            cut_to_window(windows[1], padded, b);
            for (std::size_t i = 0, k = p; i < points; ++i, k += polarisations) {
                set_value(value_at(correction, k, lane) - b[i], correction, k, lane);
            }
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
