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

//! Writes the negated correlations of one vector of pulses with every waveform, and
//! returns the pulses' energy.
HWY_INLINE vfloat correlate_bank(const waveform_bank& bank,
                                 const cfloat* pulses,
                                 std::size_t count,
                                 std::size_t lane,
                                 bank_match& out)
{
    constexpr std::size_t run = correlation_run;
    constexpr std::size_t together = lanes == 16 ? 8 : 4;
    const std::size_t labels = bank.pulses.rows();
    const std::size_t samples = bank.pulses.cols();
    for (std::size_t label = 0; label < labels; ++label) {
        store(splat(0), &out.costs[label][lane]);
        store(splat(0), &out.quadrature[label][lane]);
    }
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
            for_each_column(pulses + lane * samples + first, taken, samples, size, take);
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
    return energy;
}

HWY_INLINE void store_usable(vfloat energy, vfloat its_energy, float* usable)
{
    const mask present =
        hn::Or(energy > its_energy * splat(1e-6F), its_energy == splat(0));
    store(hn::IfThenElseZero(hn::And(energy < splat(1e30F), present), splat(1)), usable);
}

void match_waveforms(const waveform_bank& bank,
                     const cfloat* pulses,
                     std::size_t count,
                     double noise_variance,
                     bool coherent,
                     bank_match& out)
{
    const auto precision = static_cast<float>(1 / noise_variance);
    const std::size_t labels = bank.pulses.rows();
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat energy = correlate_bank(bank, pulses, count, lane, out);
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
        store_usable(energy, its_energy, &out.usable[lane]);
    }
}

//! Turns distances into costs above the least, and returns the index of that.
HWY_INLINE vfloat to_costs(row* costs,
                           std::size_t count,
                           std::size_t lane,
                           vfloat least,
                           vfloat precision,
                           mask finite)
{
    vfloat best = splat(0);
    for (std::size_t i = count; i-- > 0;) {
        const vfloat excess = hn::IfThenElseZero(finite, load(&costs[i][lane]) - least);
        best = hn::IfThenElse(excess == splat(0), splat(static_cast<float>(i)), best);
        store(bounded(excess * precision, 0, 1e30F), &costs[i][lane]);
    }
    return best;
}

void match_rings(const waveform_bank& bank,
                 const ring_labels& labels,
                 const cfloat* pulses,
                 std::size_t count,
                 double noise_variance,
                 bank_match& out,
                 row* symbol_costs,
                 row* point_costs)
{
    const std::size_t symbols = bank.pulses.rows() / labels.rings;
    const std::size_t phases = labels.rotations.size();
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat energy = correlate_bank(bank, pulses, count, lane, out);
        for (std::size_t s = 0; s < symbols; ++s) {
            store(splat(3e38F), &symbol_costs[s][lane]);
        }
        vfloat least = splat(3e38F);
        for (std::size_t ring = 0; ring < labels.rings; ++ring) {
            for (std::size_t first = 0; first < phases; first += ring_run) {
                vcomplex twice[ring_run];
                vfloat points[ring_run];
#pragma GCC unroll 4
                for (std::size_t p = 0; p < ring_run; ++p) {
                    twice[p] = splat(2.F * labels.rotations[first + p]);
                    points[p] = splat(3e38F);
                }
                for (std::size_t s = 0, own = ring; s < symbols;
                     ++s, own += labels.rings) {
                    const vfloat re = load(&out.costs[own][lane]);
                    const vfloat im = load(&out.quadrature[own][lane]);
                    vfloat symbol = load(&symbol_costs[s][lane]);
#pragma GCC unroll 4
                    for (std::size_t p = 0; p < ring_run; ++p) {
                        const vfloat distance = hn::MulAdd(
                            re,
                            twice[p].re,
                            hn::MulAdd(im, twice[p].im, splat(bank.energies[own])));
                        points[p] = hn::Min(points[p], distance);
                        symbol = hn::Min(symbol, distance);
                    }
                    store(symbol, &symbol_costs[s][lane]);
                }
#pragma GCC unroll 4
                for (std::size_t p = 0; p < ring_run; ++p) {
                    store(points[p], &point_costs[ring * phases + first + p][lane]);
                    least = hn::Min(least, points[p]);
                }
            }
        }
        const vfloat precision = splat(static_cast<float>(2 / noise_variance));
        const mask finite = energy < splat(1e30F);
        const std::size_t each = labels.rings * phases;
        store(hn::MulAdd(to_costs(symbol_costs, symbols, lane, least, precision, finite),
                         splat(static_cast<float>(each)),
                         to_costs(point_costs, each, lane, least, precision, finite)),
              &out.best[lane]);
        store_usable(energy, splat(bank.energies[0]), &out.usable[lane]);
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
