// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels alone, with their data in the cache. `gr-nfdm bench` measures whole jobs.
#include "kernels/filter.h"
#include "kernels/kerr.h"
#include "kernels/noise.h"
#include "schemes/solitons/search_plan.h"

#include <gnuradio/nfdm/modulate.h>
#include <gnuradio/nfdm/propagate.h>

#include <benchmark/benchmark.h>

#define HWY_TARGET_INCLUDE "../bench/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
// clang-format off
#include "kernels/complex-inl.h"
#include "kernels/columns-inl.h"
#include "kernels/scattering_step-inl.h"
#include "kernels/pulse_lanes-inl.h"
#include "kernels/scalar_lanes-inl.h"
// clang-format on

namespace gr::nfdm::kernels::HWY_NAMESPACE {

void count_operations(benchmark::State& state, std::size_t vectors)
{
    state.counters["multiply_adds"] =
        benchmark::Counter(static_cast<double>(vectors * lanes),
                           benchmark::Counter::kIsIterationInvariantRate);
}

//! Twelve independent chains: the most that the core can do.
void multiply_add_peak(benchmark::State& state)
{
    vfloat sums[12];
    float start = 0;
    for (vfloat& sum : sums) {
        sum = splat(start += 1);
    }
    for ([[maybe_unused]] auto iteration : state) {
        for (int i = 0; i < 256; ++i) {
#pragma GCC unroll 12
            for (vfloat& sum : sums) {
                sum = hn::MulAdd(sum, splat(0.5F), splat(1));
            }
        }
    }
    for (const vfloat sum : sums) {
        benchmark::DoNotOptimize(hn::GetLane(hn::SumOfLanes(floats(), sum)));
    }
    count_operations(state, 12 * 256);
}

//! One pass for a and its slope, which takes 30 multiply-adds a sample.
void scattering_pass(benchmark::State& state)
{
    const auto x = nfdm::add_noise(std::vector<cfloat>(256 * lanes), 0.1);
    std::vector<row> memory(4 * 256 + 32);
    scalar_lanes pulses(256, 256, memory.data());
    pulses.take({ x.data(), lanes, 256, 0.1F });
    for ([[maybe_unused]] auto iteration : state) {
        vcomplex a;
        vcomplex slope;
        const vcomplex mu = splat(cfloat(0, 0.03F));
        pulses.evaluate(&mu, 1, false, &a, &slope);
        benchmark::DoNotOptimize(hn::GetLane(a.re + slope.re));
        benchmark::ClobberMemory();
    }
    count_operations(state, 30 * 256);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::nfdm::kernels {

HWY_EXPORT(multiply_add_peak);
HWY_EXPORT(scattering_pass);

void multiply_add_peak(benchmark::State& state)
{
    HWY_DYNAMIC_DISPATCH(multiply_add_peak)(state);
}
BENCHMARK(multiply_add_peak);

void scattering_pass(benchmark::State& state)
{
    HWY_DYNAMIC_DISPATCH(scattering_pass)(state);
}
BENCHMARK(scattering_pass);

void root_search(benchmark::State& state, const char* name)
{
    const alphabet symbols = alphabet::load(name);
    const search_plan plan = plan_search(symbols);
    const std::vector<std::uint8_t> bits(tile_pulses * symbols.bits_per_pulse());
    const auto x = nfdm::add_noise(modulate(symbols, bits), symbols.noise_variance(10));
    std::vector<row> scratch(plan.scratch_rows());
    std::vector<root_rows> roots(plan.roots);
    row found{};
    for ([[maybe_unused]] auto iteration : state) {
        find_roots(plan,
                   x.data(),
                   tile_pulses,
                   symbols.modulates_b(),
                   scratch.data(),
                   roots.data(),
                   found);
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations() * x.size()));
}
BENCHMARK_CAPTURE(root_search, grid16, "grid16");
BENCHMARK_CAPTURE(root_search, qpsk7, "qpsk7");

constexpr std::size_t block = 2048;

template <class Kernel>
void samples(benchmark::State& state, Kernel kernel)
{
    auto x = nfdm::add_noise(std::vector<cfloat>(block + filter_taps), 1);
    std::vector<cfloat> y(block);
    for ([[maybe_unused]] auto iteration : state) {
        kernel(x.data(), y.data());
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations() * block));
}
BENCHMARK_CAPTURE(samples, noise, [](cfloat* x, cfloat* y) {
    add_noise(x, y, block, 1, 0, 0);
});
BENCHMARK_CAPTURE(samples, kerr, [](cfloat* x, cfloat* /*y*/) {
    kerr_step(x, block, 0.1F, nullptr);
});
BENCHMARK_CAPTURE(samples, filter, [](cfloat* x, cfloat* y) {
    filter(x, std::array<float, filter_taps>{ 1 }.data(), y, block);
});

} // namespace gr::nfdm::kernels
#endif
