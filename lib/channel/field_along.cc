// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/propagate.h>

#include "channel/birefringence.h"
#include "channel/fiber_stream.h"
#include "dsp/polarisations.h"
#include "kernels/noise.h"
#include "support/interruption.h"

// This file takes a whole signal through a link as one periodic block, so that it can be
// looked at anywhere on the way.

namespace gr::nfdm {
namespace {

//! These bound the memory to about a gigabyte each.
constexpr std::size_t most_block_samples = 1U << 21U;
constexpr std::size_t most_field_values = 1U << 27U;
//! See kernels::fiber_step::size.
constexpr std::size_t least_block_samples = 256;
//! A distance within this share of a span from its end lies after the amplifier.
constexpr double span_end_tolerance = 1e-9;

//! Returns a periodic signal at another count of samples. Fewer samples are exact values
//! of it, even if they alias.
split_step::buffer at_count(const split_step::buffer& x, std::size_t count)
{
    if (count == x.size()) {
        return x;
    }
    fft<double>::buffer bins(x.size()), moved(count), y(count);
    fft<double>(x.size()).forward({ x.begin(), x.end() }, bins);
    for (std::size_t n = 0; n < x.size(); ++n) {
        // The Nyquist bin is split between the positive and the negative frequency.
        const double share =
            (2 * n == x.size() ? 0.5 : 1) / static_cast<double>(x.size());
        moved[n % count] += 2 * n <= x.size() ? share * bins[n] : 0;
        moved[(count - (x.size() - n) % count) % count] +=
            2 * n >= x.size() ? share * bins[n] : 0;
    }
    fft<double>(count).inverse(moved, y);
    return { y.begin(), y.end() };
}

struct waypoint {
    double sections; //!< before it
    double power;    //!< relative to the simulated field
    std::size_t row;
};

std::vector<waypoint> waypoints_at(const link& fiber,
                                   const noise_sites& sites,
                                   const std::vector<double>& at_km)
{
    std::vector<waypoint> all;
    for (double km : at_km) {
        require_range(
            "a distance in at_km", km, 0, fiber.length_km() * (1 + span_end_tolerance));
        std::size_t n = 0;
        const auto kind = [&]() -> const span& {
            return sites.kinds()[n % sites.kinds().size()];
        };
        for (;
             n + 1 < sites.gains().size() && km > kind().km() * (1 - span_end_tolerance);
             ++n) {
            km -= kind().km();
        }
        const bool inside =
            n + 1 < sites.gains().size() && km > kind().km() * span_end_tolerance;
        const auto [share, power] = kind().share_and_power(inside ? km : 0);
        all.push_back({ (static_cast<double>(n) + share) *
                            static_cast<double>(sites.sections_per_span()),
                        power * sites.gains()[n],
                        all.size() });
    }
    std::sort(all.begin(), all.end(), [](const waypoint& a, const waypoint& b) {
        return a.sections < b.sections;
    });
    return all;
}

//! One run on a block of `size` samples, which spans `period` of the user's samples.
class block_run
{
public:
    block_run(const link& fiber,
              const grid& g,
              const evolution_options& options,
              std::size_t period,
              std::size_t size)
        : d_options(options),
          d_period(period),
          d_variance(options.noise ? fiber.noise_variance(g, options.polarisations) : 0),
          d_sites(fiber),
          d_layout{
              fiber, d_sites,
              1,     g.dt() * static_cast<double>(period) / static_cast<double>(size),
              size,  options.accuracy
          },
          d_filters(fiber, d_layout.dt, size),
          d_birefringence(d_layout, options.seed),
          d_work(size, options.polarisations),
          d_whole(d_sites.kinds().size())
    {
        d_work.noisy = d_variance > 0;
    }

    //! \param before the zeros in front of x
    //! \return false as soon as the spectrum outgrows the block's band
    bool run(const std::vector<cfloat>& x,
             std::size_t before,
             const std::vector<double>& at_km,
             matrix<cfloat>& out)
    {
        const std::size_t each = d_options.polarisations;
        for (std::size_t p = 0; p < each; ++p) {
            split_step::buffer field(d_period);
            take_polarisation(x.data(), each, p, x.size() / each, field.data() + before);
            d_work.field[p] = at_count(field, d_layout.size);
        }
        d_filters.apply(false, d_work);
        add_site_noise(0, before);
        for (const waypoint& next : waypoints_at(d_layout.fiber, d_sites, at_km)) {
            while (d_position < next.sections) {
                cross_until(next.sections, before);
                if (outgrown()) {
                    return false;
                }
            }
            for (std::size_t p = 0; p < each; ++p) {
                const split_step::buffer field = at_count(d_work.field[p], d_period);
                for (std::size_t m = 0; m < x.size() / each; ++m) {
                    out(next.row, m * each + p) =
                        field[before + m] * static_cast<float>(std::sqrt(next.power));
                }
            }
        }
        return true;
    }

private:
    //! Crosses the rest of a section, or the part of it before `sections`.
    void cross_until(double sections, std::size_t before)
    {
        checkpoint();
        const auto section = static_cast<std::size_t>(d_position);
        fiber_layout part = d_layout;
        part.from = d_position - static_cast<double>(section);
        d_position = std::min(sections, static_cast<double>(section + 1));
        part.to = d_position - static_cast<double>(section);
        std::optional<split_step> own;
        std::optional<split_step>& stepper =
            part.to - part.from < 1 ? own : d_whole[d_sites.kind_of(section)];
        if (!stepper) {
            stepper.emplace(part, d_sites.kind_of(section));
        }
        for (std::size_t p = 0; p < d_work.field.size(); ++p) {
            fft<float>(part.size).forward(d_work.field[p], d_work.bins[p]);
        }
        stepper->cross(section, d_work);
        if (part.to == 1) {
            d_birefringence.after_piece(section, d_work);
            add_site_noise(section + 1, before);
        }
        if (part.to == 1 && section + 1 == d_sites.sections()) {
            d_filters.apply(true, d_work);
            d_birefringence.at_end(d_work);
        }
        if (d_options.observer.progress) {
            d_options.observer.progress(d_position /
                                        static_cast<double>(d_sites.sections()));
        }
    }

    //! The noise fills the band of the user's samples, as in fiber_stages.
    void add_site_noise(std::size_t site, std::size_t before)
    {
        for (std::size_t p = 0;
             d_variance * d_sites.share(site) > 0 && p < d_work.field.size();
             ++p) {
            split_step::buffer noise(d_period);
            kernels::add_noise(
                noise.data(),
                noise.data(),
                d_period,
                d_variance * d_sites.share(site),
                site_key(
                    random_key(d_options.seed, random_stream::amplifier_noise), site, p),
                -before);
            noise = at_count(noise, d_layout.size);
            std::transform(noise.begin(),
                           noise.end(),
                           d_work.field[p].begin(),
                           d_work.field[p].begin(),
                           std::plus());
        }
    }

    bool outgrown()
    {
        std::array<double, 2> powers{}; // of the whole band, and of its outermost eighth
        const std::size_t size = d_layout.size;
        for (std::size_t p = 0; p < d_work.field.size(); ++p) {
            fft<float>(size).forward(d_work.field[p], d_work.bins[p]);
            for (std::size_t n = 0; n < size; ++n) {
                powers[16 * std::abs(signed_bin(n, size)) > 7 * static_cast<double>(size)
                           ? 1
                           : 0] += std::norm(cdouble(d_work.bins[p][n]));
            }
        }
        // Aliasing is harmless below the amplifiers' noise, and rounding leaves 1e-5 of
        // the field there.
        const double noise =
            d_variance * static_cast<double>(size * size * d_work.field.size()) / 4;
        return std::max(powers[1], d_work.usage.edge) >
               noise + powers[0] * std::pow(std::max(d_options.accuracy, 1e-5), 2);
    }

    const evolution_options& d_options;
    std::size_t d_period;
    double d_variance;
    noise_sites d_sites;
    fiber_layout d_layout;
    link_filters d_filters;
    birefringence d_birefringence;
    split_step::workspace d_work;
    std::vector<std::optional<split_step>> d_whole; //!< for each kind of span
    double d_position = 0;                          //!< in sections
};

} // namespace

matrix<cfloat> field_along(const link& fiber,
                           const grid& g,
                           const std::vector<cfloat>& x,
                           const std::vector<double>& at_km,
                           const evolution_options& options)
{
    fiber_stream::require_usable(x, options.polarisations);
    require_range("the count of distances times that of samples",
                  at_km.size() * x.size(),
                  0,
                  most_field_values);
    const std::size_t samples = require_range(
        "the count of samples", x.size() / options.polarisations, 1, most_block_samples);
    // What leaves the samples at one end must not come round to the other.
    const double spread = options.periodic ? 0
                                           : greatest_delay(fiber, pi / g.dt()) *
                                                     fiber.unsigned_z() / g.dt() +
                                                 link_filters::reach(fiber, g.dt()) +
                                                 birefringence::reach(fiber, g.dt());
    if (!(spread + static_cast<double>(samples) <= most_block_samples)) {
        refuse("with what dispersion spreads them over, the samples take a block of "
               "{:.3g}, but the limit "
               "is {}; use a coarser grid, or a periodic boundary",
               spread + static_cast<double>(samples),
               most_block_samples);
    }
    const std::size_t least =
        std::size_t{ 1 } << ceil_log2(
            std::max(samples + static_cast<std::size_t>(spread), least_block_samples));
    const std::size_t period = options.periodic ? samples : least;
    matrix<cfloat> fields(at_km.size(), x.size());
    for (std::size_t size = least;
         size <= std::min(fiber_stream::most_oversampling * least, most_block_samples);
         size *= 2) {
        if (block_run(fiber, g, options, period, size)
                .run(x, (period - samples) / 2, at_km, fields)) {
            return fields;
        }
    }
    throw diagnostic_error(
        diagnose("field_too_narrow",
                 "the fibre compresses the field further than any affordable grid can "
                 "hold; the samples must be in "
                 "normalised units, and the link's time_scale_ps must suit them"));
}

} // namespace gr::nfdm
