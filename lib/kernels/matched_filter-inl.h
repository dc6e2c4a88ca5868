// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Subtracts a run of samples' correlations with `Labels` waveforms from the running
//! sums, which stay in registers.
template <std::size_t Labels>
HWY_INLINE void correlate(const vcomplex* columns,
                          std::size_t count,
                          const cfloat* waveforms,
                          std::size_t stride,
                          float* real,
                          float* imaginary)
{
    vcomplex sums[Labels];
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Labels; ++i) {
        sums[i] = { load(real + i * tile_pulses), load(imaginary + i * tile_pulses) };
    }
    for (std::size_t m = 0; m < count; ++m) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < Labels; ++i) {
            sums[i] = conj_mul_sub(splat(waveforms[i * stride + m]), columns[m], sums[i]);
        }
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Labels; ++i) {
        store(sums[i].re, real + i * tile_pulses);
        store(sums[i].im, imaginary + i * tile_pulses);
    }
}

//! Returns x - ln I0(x), to within 0.03.
HWY_INLINE vfloat bessel_shortfall(vfloat x)
{
    const vfloat series =
        x - x * x * splat(0.25F) * hn::NegMulAdd(x * x, splat(1.F / 16), splat(1));
    return hn::IfThenElse(x < splat(1.5F),
                          series,
                          log(x * splat(two_pi)) * splat(0.5F) - splat(0.125F) / x);
}

template <class Take>
HWY_INLINE void
decimate(const waveform_bank& bank, const cfloat* pulses, std::size_t count, Take take)
{
    bank.polarisations == 1
        ? for_each_decimated<1>(pulses, count, bank.input_samples, bank.decimation, take)
        : for_each_decimated<2>(pulses, count, bank.input_samples, bank.decimation, take);
}

void decimate_pulse(const waveform_bank& bank, const cfloat* pulse, cfloat* out)
{
    decimate(bank, pulse, 1, [&](vcomplex y) HWY_ATTR {
        *out++ = { hn::GetLane(y.re), hn::GetLane(y.im) };
    });
}

void match_waveforms(const waveform_bank& bank,
                     const cfloat* pulses,
                     std::size_t count,
                     double noise_variance,
                     bool coherent,
                     bank_match& out)
{
    constexpr std::size_t run = correlation_run;
    constexpr std::size_t together = lanes == 16 ? 8 : 4;
    const auto precision = static_cast<float>(1 / noise_variance);
    const std::size_t labels = bank.pulses.rows();
    const std::size_t samples = bank.pulses.cols();
    std::fill(out.costs.begin(), out.costs.end(), row{});
    std::fill(out.quadrature.begin(), out.quadrature.end(), row{});
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        vfloat energy = splat(0);
        for (std::size_t first = 0; first < samples; first += run) {
            const std::size_t size = std::min(run, samples - first);
            vcomplex columns[run];
            vcomplex* next = columns;
            const auto take = [&](vcomplex y) HWY_ATTR {
                *next++ = y;
                energy = energy + norm(y);
            };
            const std::size_t taken = std::min(lanes, count - lane);
            if (bank.decimation > 1) {
                decimate(bank,
                         pulses + lane * bank.input_samples * bank.polarisations,
                         taken,
                         take);
            } else {
                for_each_column(
                    pulses + lane * samples + first, taken, samples, size, take);
            }
            for (std::size_t label = 0; label < labels;
                 label += labels < together ? 1 : together) {
                (labels < together ? correlate<1>
                                   : correlate<together>)(columns,
                                                          size,
                                                          &bank.pulses(label, first),
                                                          samples,
                                                          &out.costs[label][lane],
                                                          &out.quadrature[label][lane]);
            }
        }

        const mask finite = energy < splat(1e30F);
        vfloat least = splat(3e38F);
        vfloat best = splat(0);
        vfloat its_energy = splat(0);
        for (std::size_t label = 0; label < labels; ++label) {
            const vcomplex negated{ load(&out.costs[label][lane]),
                                    load(&out.quadrature[label][lane]) };
            vfloat along = hn::Neg(negated.re);
            if (!coherent) {
                along = hn::Sqrt(norm(negated));
                along = along - bessel_shortfall(along * splat(2 * precision)) *
                                    splat(0.5F / precision);
            }
            const vfloat cost =
                hn::IfThenElseZero(finite, splat(bank.energies[label]) - along - along);
            store(cost, &out.costs[label][lane]);
            best = hn::IfThenElse(cost < least, splat(static_cast<float>(label)), best);
            its_energy =
                hn::IfThenElse(cost < least, splat(bank.energies[label]), its_energy);
            least = hn::Min(cost, least);
        }
        for (row& costs : out.costs) {
            store(bounded((load(&costs[lane]) - least) * splat(2 * precision), 0, 1e30F),
                  &costs[lane]);
        }
        store(best, &out.best[lane]);
        const mask present =
            hn::Or(energy > its_energy * splat(1e-6F), its_energy == splat(0));
        store(hn::IfThenElseZero(hn::And(finite, present), splat(1)), &out.usable[lane]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
