// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/birefringence.h"

#include "kernels/filter.h"
#include "kernels/noise.h"

namespace gr::nfdm {

namespace {

//! Returns two complex values whose real and imaginary parts are standard normal.
jones normal_pairs(std::uint64_t key, std::uint64_t index)
{
    std::array<cfloat, 2> values{};
    kernels::add_noise(
        values.data(), values.data(), values.size(), 2, key, values.size() * index);
    return { values[0], values[1] };
}

//! Returns the standard deviation, in samples, of each component of the PMD vector of
//! `km` of fibre. The differential group delay is Maxwellian, and its mean is
//! sqrt(8 / pi) times this value.
double deviation_over(double km, const link& fiber, double dt)
{
    return fiber.parameters().pmd_ps_per_sqrt_km * std::sqrt(km * pi / 8) /
           (fiber.parameters().time_scale_ps * dt);
}

} // namespace

birefringence::birefringence(const fiber_layout& given, std::uint64_t seed)
    : d_transform(given.size)
{
    const auto& [fiber, sites, pieces, dt, size, accuracy, from, to] = given;
    const std::uint64_t key = random_key(seed, random_stream::birefringence);
    // The direction of a Gaussian vector is uniformly distributed, and so is this
    // rotation.
    if (fiber.parameters().random_rotation) {
        const jones row = normal_pairs(key, 0);
        d_rotation = jones_matrix::special_unitary(row[0], row[1]) *
                     (1 / std::sqrt(inner(row, row).real()));
    }
    for (std::size_t piece = 0; reach(fiber, dt) > 0 && piece < sites.sections() * pieces;
         ++piece) {
        const double km = sites.kinds()[sites.kind_of(piece / pieces)].km() /
                          static_cast<double>(pieces * sites.sections_per_span());
        const double deviation = deviation_over(km, fiber, dt);
        const jones draw = normal_pairs(key, piece + 1);
        d_delays.push_back({ deviation * draw[0].real(),
                             deviation * draw[0].imag(),
                             deviation * draw[1].real() });
    }
}

double birefringence::reach(const link& fiber, double dt)
{
    // Each polarisation moves by half of the differential group delay, which exceeds six
    // standard deviations in one of 1e7 fibres.
    return 3 * deviation_over(fiber.length_km(), fiber, dt);
}

void birefringence::after_piece(std::size_t piece, split_step::workspace& work) const
{
    if (d_delays.empty() || work.field.size() < 2) {
        return;
    }
    const auto [s1, s2, s3] = d_delays[piece];
    const double delay = std::hypot(s1, s2, s3);
    const std::size_t size = work.field[0].size();
    const jones_matrix axes = jones_matrix::special_unitary(delay + s1, { s2, -s3 });
    const jones_matrix into = axes * (1 / std::sqrt(axes.power() / 2));
    kernels::mix(into, work.field[0].data(), work.field[1].data(), size);
    for (const std::size_t p : { 0, 1 }) {
        const double cycles = (p == 0 ? delay : -delay) / 2 / static_cast<double>(size);
        cfloat* bins = work.bins[p].data();
        d_transform.forward(work.field[p], work.bins[p]);
        for (const std::size_t first : { std::size_t{ 0 }, size / 2 }) {
            kernels::shift_frequency(
                bins + first,
                bins + first,
                size / 2,
                1 / static_cast<float>(size),
                static_cast<float>(std::remainder(cycles * signed_bin(first, size), 1)),
                static_cast<float>(cycles),
                {});
        }
        d_transform.inverse(work.bins[p], work.field[p]);
    }
    kernels::mix(into.adjoint(), work.field[0].data(), work.field[1].data(), size);
}

void birefringence::at_end(split_step::workspace& work) const
{
    if (d_rotation && work.field.size() > 1) {
        kernels::mix(*d_rotation,
                     work.field[0].data(),
                     work.field[1].data(),
                     work.field[0].size());
    }
}

} // namespace gr::nfdm
