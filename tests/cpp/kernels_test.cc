// SPDX-License-Identifier: GPL-3.0-or-later
// Needs lib/kernels and Highway alone, so that it also cross-compiles.
#include "channel/step_tables.h"
#include "checks.h"
#include "kernels/filter.h"
#include "kernels/find_roots.h"
#include "kernels/kerr.h"
#include "kernels/noise.h"
#include "kernels/scatter.h"
#include "kernels/soft_bits.h"
#include "support/fft.h"
#include "support/numbers.h"

#include <hwy/targets.h>

using namespace gr::nfdm;

class kernels_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(kernels_test);
    CPPUNIT_TEST(every_target);
    CPPUNIT_TEST(a_fibre_step_matches_fftw);
    CPPUNIT_TEST_SUITE_END();

    static std::vector<cfloat> noise(std::size_t count, std::uint64_t first = 0)
    {
        std::vector<cfloat> x(count);
        kernels::add_noise(x.data(), x.data(), count, 1, 0, first);
        return x;
    }

    //! Threefry-2x32-20 of zeros is 6b200159 99ba4efe, by its authors' test vectors.
    static void noise_follows_threefry()
    {
        const cdouble expected = std::polar(std::sqrt(-std::log(0x6b200159 * 0x1p-32)),
                                            2 * pi * 0x99ba4efe * 0x1p-32);
        CPPUNIT_ASSERT_LESS(1e-5, std::abs(cdouble(noise(1)[0]) - expected));

        const std::uint64_t wrap = std::uint64_t{ 1 } << 32U;
        const auto across = noise(100, wrap - 37);
        CPPUNIT_ASSERT(noise(63, wrap) == std::vector(across.begin() + 37, across.end()));
        CPPUNIT_ASSERT(noise(63, wrap) != noise(63));
    }

    static void sample_loops_match_plain_ones()
    {
        const auto x = noise(83);
        auto turned = x;
        kernels::kerr_step(turned.data(), x.size(), 2.5F, nullptr);
        auto expected = x;
        for (cfloat& q : expected) {
            q *= std::polar(1.F, 2.5F * std::norm(q));
        }
        CPPUNIT_ASSERT_LESS(1e-5, max_difference(turned, expected));

        std::array<float, kernels::filter_taps> taps{};
        taps[3] = 2;
        taps[15] = -1;
        std::vector<cfloat> filtered(64);
        kernels::filter(x.data(), taps.data(), filtered.data(), filtered.size());
        for (std::size_t n = 0; n < filtered.size(); ++n) {
            CPPUNIT_ASSERT_LESS(1e-6F,
                                std::abs(filtered[n] - (2.F * x[n + 3] - x[n + 15])));
        }
    }

    //! The sizes have both an even and an odd count of passes.
    static void a_fibre_step_matches_fftw()
    {
        for (const std::size_t size : { 256, 512, 1024, 8192 }) {
            const auto scale = static_cast<double>(size);
            const auto factor = [](std::size_t bin) {
                return std::polar(1.0, std::sqrt(static_cast<double>(bin)));
            };
            const split_table<float> dispersion(size, [&](std::size_t i) {
                return (factor(bin_in_step_order(i, size)) - 1.0) / scale;
            });
            const auto twiddles = twiddle_table<float>(size, 2, 1);
            const auto cubed = twiddle_table<float>(size, 4, 3);
            volk::vector<float> scratch(4 * size);
            auto x = noise(size);
            fft<double>::buffer expected(x.begin(), x.end());
            fft<double>::buffer bins(size);
            kernels::fiber_step<float> step{
                size,
                x.data(),
                nullptr,
                { 0.01F, 0.1F, -0.02F, 0.03F, 0, 0.05F, 0.2F },
                {},
                twiddles.values(),
                cubed.values(),
                scratch.data()
            };
            step.dispersion.fill(dispersion.values());
            kernels::step_fiber(step);
            for (std::size_t stage = 0; stage < step.kerr.size(); ++stage) {
                if (stage > 0) {
                    fft<double>(size).forward(expected, bins);
                    for (std::size_t k = 0; k < size; ++k) {
                        bins[k] *= factor(k) / scale;
                    }
                    fft<double>(size).inverse(bins, expected);
                }
                for (cdouble& q : expected) {
                    q *= std::polar(1.0, step.kerr.at(stage) * std::norm(q));
                }
            }
            CPPUNIT_ASSERT_LESS(
                1e-4,
                max_difference(x, std::vector<cfloat>(expected.begin(), expected.end())));
        }
    }

    //! A sech(t) has the eigenvalues j (A - 1/2), j (A - 3/2), ... and b = -1, 1, ...
    static void roots_of_a_sech()
    {
        kernels::search_plan plan;
        plan.input_samples = plan.samples = 515;
        plan.dt = 0.05F;
        plan.roots = 2;
        plan.min_mu_imag = 0.1F * plan.dt;
        plan.b_interval = 8;
        plan.starts.push_back(
            { { cfloat(0, 1.5F * plan.dt), cfloat(0, 0.5F * plan.dt) }, {}, 0 });
        std::vector<cfloat> x;
        const auto amplitude = [](std::size_t pulse) {
            return 1.9 + 0.02 * static_cast<double>(pulse);
        };
        for (std::size_t i = 0; i < 13 * plan.samples; ++i) {
            const double t = (static_cast<double>(i % plan.samples) - 257) * plan.dt;
            x.emplace_back(amplitude(i / plan.samples) / std::cosh(t));
        }
        x[5 * plan.samples] = std::nanf("");
        std::vector<kernels::row> scratch(plan.scratch_rows());
        std::vector<kernels::root_rows> roots(2);
        kernels::row found{};
        kernels::find_roots(
            plan, x.data(), 13, true, scratch.data(), roots.data(), found);
        for (std::size_t p = 0; p < 13; ++p) {
            CPPUNIT_ASSERT_EQUAL(p == 5 ? -1.F : 2.F, found[p]);
            for (std::size_t k = 0; k < 2 && p != 5; ++k) {
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    amplitude(p) - 0.5 - static_cast<double>(k), roots[k].eta[p], 2e-4);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(0, roots[k].log_abs_b[0][p], 1e-3);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    k == 0 ? -1 : 1, std::cos(roots[k].arg_b[0][p]), 1e-3);
            }
        }
    }

    static void two_samples_in_double_precision()
    {
        const cdouble first(0.1, 0.2);
        const cdouble second(-0.3, 0.1);
        const cvector mu(9, cdouble(0.2, 0.05));
        const cdouble a = 1.0 - second * std::conj(first) * std::exp(2.0 * j * mu[0]);
        std::vector<kernels::scaled_state> states(mu.size());
        kernels::scatter(
            { std::vector<kernels::scatter_step>{ { first, 0, 0 }, { second, 0, 0 } } },
            mu.data(),
            mu.size(),
            states.data());
        for (const auto& state : states) {
            CPPUNIT_ASSERT_LESS(1e-15, std::abs(state.v[0] - a));
        }
    }

    static void llrs_sum_over_labels()
    {
        std::vector<kernels::row> costs(4);
        for (std::size_t label = 0; label < 4; ++label) {
            costs[label].fill(static_cast<float>(label * label));
        }
        std::vector<kernels::row> llrs(2);
        kernels::soft_bits(costs.data(), nullptr, 2, 16, llrs.data());
        const auto p = [](double cost) { return std::exp(-cost / 2); };
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            std::log((p(4) + p(9)) / (p(0) + p(1))), llrs[0][15], 1e-5);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            std::log((p(1) + p(9)) / (p(0) + p(4))), llrs[1][0], 1e-5);
    }

    //! Costs that grow with the distance from a lane's own label leave most blocks far.
    static void llrs_pass_over_far_labels_only()
    {
        constexpr std::size_t bits = 12;
        std::vector<kernels::row> costs(1U << bits);
        for (std::size_t label = 0; label < costs.size(); ++label) {
            for (std::size_t lane = 0; lane < kernels::tile_pulses; ++lane) {
                const auto off =
                    static_cast<float>(label) - static_cast<float>(256 * lane + lane % 5);
                costs[label][lane] = off * off / static_cast<float>(1 + lane * lane);
            }
        }
        std::vector<kernels::row> llrs(bits);
        kernels::soft_bits(
            costs.data(), nullptr, bits, kernels::tile_pulses, llrs.data());
        for (std::size_t i = 0; i < bits * kernels::tile_pulses; ++i) {
            const std::size_t bit = i % bits;
            const std::size_t lane = i / bits;
            std::array<double, 2> sums{ 1e-300, 1e-300 };
            for (std::size_t label = 0; label < costs.size(); ++label) {
                sums[(label >> bit) & 1U] += std::exp(-costs[label][lane] / 2.0);
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                std::clamp(std::log(sums[1] / sums[0]), -12.0, 12.0),
                std::clamp(llrs[bits - 1 - bit][lane], -12.F, 12.F),
                2e-3);
        }
    }

public:
    void tearDown() override { hwy::SetSupportedTargetsForTest(0); }

    void every_target()
    {
        auto targets = hwy::SupportedAndGeneratedTargets();
        targets.resize(std::max<std::size_t>(targets.size(), 1),
                       HWY_STATIC_TARGET); // NEON alone
        for (const auto target : targets) {
            std::cout << ' ' << hwy::TargetName(target) << std::flush;
            hwy::SetSupportedTargetsForTest(target);
            noise_follows_threefry();
            sample_loops_match_plain_ones();
            roots_of_a_sech();
            two_samples_in_double_precision();
            llrs_sum_over_labels();
            llrs_pass_over_far_labels_only();
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(kernels_test);
