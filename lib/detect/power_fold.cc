// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/power_fold.h"

#include "support/fft.h"

#include <Eigen/Core>

namespace gr::nfdm {
namespace {

//! The pulses are folded in this many groups, between which the clock may drift.
constexpr std::size_t folded_groups = 16;
//! The clock is searched within this share, in so many steps to either side.
constexpr double clock_range = 200e-6;
constexpr int clock_steps = 20;
constexpr double usual_clock_error = 50e-6;
//! A sample counts with at most this many times the median of the pulses' peak power, so
//! that a glitch does not.
constexpr double most_power_factor = 30;

auto as_vector(const double* x, std::size_t count)
{
    return Eigen::VectorXd::Map(x, static_cast<Eigen::Index>(count));
}

matrix<double>
powers_of(const cfloat* x, std::size_t pulses, std::size_t samples, std::size_t each)
{
    matrix<double> power(pulses, samples);
    std::vector<double> peaks(pulses);
    for (std::size_t p = 0; p < pulses; ++p) {
        for (std::size_t n = 0; n < samples; ++n, x += each) {
            const double own = std::norm(x[0]) + (each > 1 ? std::norm(x[1]) : 0);
            power(p, n) = std::isfinite(own) ? own : 0;
        }
        peaks[p] = as_vector(&power(p, 0), samples).maxCoeff();
    }
    const auto usual = peaks.begin() + static_cast<std::ptrdiff_t>(3 * pulses / 4);
    std::nth_element(peaks.begin(), usual, peaks.end());
    std::for_each(
        power.data(),
        power.data() + pulses * samples,
        [most = most_power_factor * *usual](double& own) { own = std::min(own, most); });
    return power;
}

//! Returns the mean of each row's least-squares share of a shape.
sample_mean share_of(const matrix<double>& power, const std::vector<double>& shape)
{
    const auto along = as_vector(shape.data(), shape.size());
    const double size = along.squaredNorm() + 1e-300;
    sample_mean all;
    for (std::size_t p = 0; p < power.rows(); ++p) {
        all.add(along.dot(as_vector(&power(p, 0), shape.size())) / size);
    }
    return all;
}

//! Returns the cross-spectrum of each group of pulses with the profile.
std::vector<fft<double>::buffer> cross_spectra(const matrix<double>& power,
                                               const std::vector<double>& profile,
                                               const fft<double>& transform)
{
    fft<double>::buffer folded(profile.begin(), profile.end());
    fft<double>::buffer reference(profile.size());
    transform.forward(folded, reference);
    std::vector all(folded_groups, reference);
    for (std::size_t g = 0; g < folded_groups; ++g) {
        std::fill(folded.begin(), folded.end(), 0.0);
        for (std::size_t p = g * power.rows() / folded_groups;
             p < (g + 1) * power.rows() / folded_groups;
             ++p) {
            std::transform(
                folded.begin(), folded.end(), &power(p, 0), folded.begin(), std::plus());
        }
        transform.forward(folded, all[g]);
        for (std::size_t k = 0; k < profile.size(); ++k) {
            all[g][k] *= std::conj(reference[k]);
        }
    }
    return all;
}

} // namespace

folded_power fold_power(pulse_cutter& held,
                        const std::vector<double>& profile,
                        std::size_t polarisations,
                        const placement& given,
                        std::size_t pulses,
                        double earliest)
{
    const std::size_t size = profile.size();
    const auto samples = static_cast<double>(size);
    const auto count = static_cast<double>(pulses);
    const matrix<double> power =
        powers_of(held.cut(given, pulses), pulses, size, polarisations);
    const fft<double> transform(size);
    const auto spectra = cross_spectra(power, profile, transform);

    fft<double>::buffer sum(size);
    fft<double>::buffer correlation(size);
    double highest = -HUGE_VAL;
    double delay = 0;
    double drift = 0;
    for (int step = 0; step <= 2 * clock_steps; ++step) {
        const int signed_step = step % 2 == 0 ? step / 2 : -(step + 1) / 2;
        const double tried = samples * clock_range * signed_step / clock_steps;
        // The power is real, so the negative frequencies mirror the positive ones.
        const double angle = 2 * pi / samples * tried * count / folded_groups;
        const cdouble next_advance = std::polar(1.0, angle);
        const cdouble next_centre = std::polar(1.0, -angle * (folded_groups - 1) / 2);
        cdouble advance = 1;
        cdouble centre = 1;
        for (std::size_t k = 0; 2 * k <= size; ++k) {
            cdouble horner;
            for (std::size_t g = folded_groups; g-- > 0;) {
                horner = product(horner, advance) + spectra[g][k];
            }
            sum[k] = product(horner, centre);
            sum[(size - k) % size] = std::conj(sum[k]);
            advance = product(advance, next_advance);
            centre = product(centre, next_centre);
        }
        transform.inverse(sum, correlation);
        for (std::size_t n = 0; n < size; ++n) {
            if (const double here = correlation[n].real(); here > highest) {
                const double before = correlation[(n + size - 1) % size].real();
                const double later = correlation[(n + 1) % size].real();
                if (const double bend = 2 * here - before - later;
                    here >= std::max(before, later) && bend > 0) {
                    const double offset = (later - before) / (2 * bend);
                    highest = here;
                    delay = static_cast<double>(n) + offset;
                    drift = tried;
                }
            }
        }
    }
    delay -= drift * (count - 1) / 2;
    folded_power found{ given, 0, {}, share_of(power, profile) };
    found.best.start += delay - samples * std::floor(delay / samples + earliest);
    found.best.period += drift;

    const matrix<double> aligned =
        powers_of(held.cut(found.best, pulses), pulses, size, polarisations);
    found.at_best = share_of(aligned, profile);
    std::vector<double> slope(size);
    for (std::size_t n = 0; n < size; ++n) {
        slope[n] = (profile[(n + 1) % size] - profile[(n + size - 1) % size]) / 2;
    }
    if (const double squared_gain = found.at_best.mean(); squared_gain > 0) {
        found.best.log_gain += std::log(squared_gain) / 2;
        found.delay_error = share_of(aligned, slope).error() / squared_gain;
        // A drift that is hardly larger than its error shrinks towards zero, about the
        // middle pulse.
        const double ratio =
            found.delay_error * std::sqrt(12) / count / (usual_clock_error * samples);
        const double excess = drift * ratio * ratio / (1 + ratio * ratio);
        found.best.period -= excess;
        found.best.start += excess * (count - 1) / 2;
    }
    return found;
}

} // namespace gr::nfdm
