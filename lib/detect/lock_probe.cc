// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/lock_probe.h"

#include "kernels/filter.h"
#include "modulation/scheme.h"
#include "modulation/shaper.h"
#include "support/fft.h"
#include "support/require.h"

#include <gnuradio/nfdm/propagate.h>

namespace gr::nfdm {
namespace {

//! Trials assume this SNR. Their decisions hardly depend on it.
constexpr double trial_snr_db = 25;
//! So many waveforms show whether a rotation maps the pulses onto each other.
constexpr std::size_t symmetry_pulses = 8;
//! A harmonic of the mean power is real if it has this many times the power that chance
//! gives it, as it does once in 3000.
constexpr double least_harmonic = 8;
//! A period with less than this share of the mean amplitude is a pause. Its logarithm
//! would outweigh those of many pulses.
constexpr double least_relative_gain = 0.1;

//! Returns the mean of the rows, without its own mean and without the harmonics that only
//! their scatter has made.
std::vector<double> profile_of(const matrix<double>& powers)
{
    const std::size_t size = powers.cols();
    const auto count = static_cast<double>(powers.rows());
    const fft<double> transform(size);
    fft<double>::buffer row(size);
    fft<double>::buffer bins(size);
    fft<double>::buffer mean(size);
    std::vector<double> squares(size);
    for (std::size_t p = 0; p < powers.rows(); ++p) {
        std::copy_n(&powers(p, 0), size, row.begin());
        transform.forward(row, bins);
        for (std::size_t k = 1; k < size; ++k) {
            mean[k] += bins[k] / count;
            squares[k] += std::norm(bins[k]) / count;
        }
    }
    for (std::size_t k = 0; k < size; ++k) {
        const bool real = std::norm(mean[k]) * count >
                          least_harmonic * (squares[k] - std::norm(mean[k]));
        mean[k] *= real ? 1 / static_cast<double>(size) : 0;
    }
    transform.inverse(mean, row);
    std::vector<double> profile(size);
    std::transform(
        row.begin(), row.end(), profile.begin(), [](cdouble x) { return x.real(); });
    return profile;
}

} // namespace

lock_probe::lock_probe(std::shared_ptr<const channel_model> statistics)
    : expected(std::move(statistics)),

      d_line(*expected, 1),
      d_rule(rule_index(expected->trial_rule())),
      d_waveform(expected->expected_pulses()),
      d_buffer(length),
      d_slope(length),
      d_ramp(length)
{
    const modulation& sent = expected->sent;
    d_line.prepare(d_rule, false);
    d_line.set_noise_variance(noise_for(sent.mean_power(), trial_snr_db));

    const std::size_t count = held_pulses(sent);
    const bool simulated =
        expected->summary() == nullptr && expected->simulator.link_run().count >= count;
    std::vector<std::uint8_t> bits(sent.bits_per_pulse());
    for (std::size_t p = 0; p < (simulated ? symmetry_pulses : count); ++p) {
        random_bits(random_key(0, random_stream::set_up), p, bits.size(), bits.data());
        const cfloat* pulse = d_waveform(bits.data(), d_buffer.data());
        d_ideal.insert(d_ideal.end(), pulse, pulse + length);
    }
    find_symmetry({ d_ideal.data(), d_ideal.data() + symmetry_pulses * length });
    if (simulated) {
        const cfloat* run = expected->simulator.link_run().x.data();
        d_ideal.assign(run, run + count * length);
    }

    const std::size_t each = sent.polarisations();
    double steps = 0;
    double energy = 0;
    matrix<double> powers(count, samples);
    for (std::size_t n = 0; n < d_ideal.size(); ++n) {
        powers.data()[n / each] += std::norm(d_ideal[n]);
        energy += std::norm(d_ideal[n]);
        steps += n % length < each ? 0 : std::norm(d_ideal[n] - d_ideal[n - each]);
    }
    rms_frequency = std::sqrt(steps / energy);
    profile = profile_of(powers);
}

void lock_probe::find_symmetry(const std::vector<cfloat>& waveforms)
{
    const auto mismatch = [&](double angle) {
        std::vector<cfloat> turned(waveforms.size());
        kernels::multiply(waveforms.data(),
                          turned.data(),
                          turned.size(),
                          cfloat(std::polar(1.0, angle)));
        double sum = 0;
        for (const pulse_reading& one : read(turned.data(), symmetry_pulses)) {
            sum += one.valid ? one.residual / one.energy + one.phase * one.phase : 0;
        }
        return sum / symmetry_pulses;
    };
    // Phases that fall anywhere between the points would leave five times this much.
    const double order = expected->phase_order();
    const double limit = 2 * mismatch(0) + std::pow(2 * pi / order, 2) / 60;
    while (symmetry * order > 3 * pi && mismatch(symmetry / 2) < limit) {
        symmetry /= 2;
    }
}

void lock_probe::decide(const cfloat* x, std::size_t pulses)
{
    if (d_decided.fit.size() < pulses) {
        d_decided = blank_detection(expected->sent, pulses, false);
    }
    demodulator::outputs out;
    out.bits = d_decided.bits.data();
    out.eigenvalues =
        d_decided.eigenvalues.cols() > 0 ? d_decided.eigenvalues.data() : nullptr;
    out.fit = d_decided.fit.data();
    out.erased = d_decided.erased.data();
    d_line.run(d_rule, x, pulses, out);
}

std::vector<float> lock_probe::fits(const cfloat* x, std::size_t pulses)
{
    decide(x, pulses);
    std::vector<float> all(pulses);
    for (std::size_t p = 0; p < pulses; ++p) {
        all[p] = d_decided.erased[p] != 0 ? HUGE_VALF : d_decided.fit[p];
    }
    return all;
}

std::vector<pulse_reading> lock_probe::read(const cfloat* x, std::size_t pulses)
{
    decide(x, pulses);
    const modulation& sent = expected->sent;
    const std::size_t each = sent.polarisations();
    const auto overlap = [&](const cfloat* a, const cfloat* b) {
        return cdouble(kernels::overlap(a, b, length));
    };
    std::vector<pulse_reading> all(pulses);
    for (std::size_t p = 0; p < pulses; ++p, x += length) {
        pulse_reading& own = all[p];
        const double energy = overlap(x, x).real();
        own.residual = own.energy = std::isfinite(energy) ? energy : 0;
        own.erased = d_decided.erased[p] != 0 || !std::isfinite(energy);
        const cfloat* s = d_waveform(d_decided.bits.data() + p * sent.bits_per_pulse(),
                                     d_buffer.data());
        const double size = overlap(s, s).real();
        const cdouble match = overlap(s, x);
        own.valid = !own.erased && size > 0 && std::abs(match) > 0;
        if (!own.valid) {
            continue;
        }
        for (std::size_t n = each; n + each < length; ++n) {
            d_slope[n] = (s[n - each] - s[n + each]) / 2.F;
            d_ramp[n] =
                s[n] * (static_cast<float>(n) / static_cast<float>(length) - 0.5F);
        }
        // This is the share of a small change of the waveform in what the waveform leaves
        // of the pulse.
        const auto share_of = [&](const std::vector<cfloat>& change) {
            const cdouble along = overlap(change.data(), s);
            return (overlap(change.data(), x) * size / match - along) /
                   (overlap(change.data(), change.data()).real() -
                    std::norm(along) / size + 1e-6 * size);
        };
        own.delay = share_of(d_slope).real();
        own.turn = share_of(d_ramp).imag();
        own.phase = std::arg(match);
        own.fit = d_decided.fit[p];
        own.residual = std::max(energy + size - 2 * std::abs(match), 0.0);
        own.log_gain = std::log(std::abs(match) / size);
        // A fibre gives each soliton a phase error of its own, which lowers the
        // correlation. Their energy stays.
        if (const std::size_t roots = d_decided.eigenvalues.cols();
            expected->fiber && roots > 0) {
            const cfloat* first = &d_decided.eigenvalues(p, 0);
            const double heights = std::accumulate(first, first + roots, cfloat()).imag();
            own.valid = heights > 0;
            own.log_gain = std::log(4 * heights / (size * sent.grid().dt())) / 2;
        }
    }
    sample_mean gain;
    for (const pulse_reading& one : all) {
        if (one.valid) {
            gain.add(std::exp(one.log_gain));
        }
    }
    for (pulse_reading& one : all) {
        one.valid =
            one.valid && std::exp(one.log_gain) > least_relative_gain * gain.mean();
    }
    return all;
}

std::vector<pulse_reading> lock_probe::read_ideal(double residual)
{
    const std::size_t count = d_ideal.size() / length;
    if (!d_ideal_residual) {
        sample_mean own;
        for (const pulse_reading& one : expected->fiber ? read(d_ideal.data(), count)
                                                        : std::vector<pulse_reading>()) {
            own.add(one.residual);
        }
        d_ideal_residual = own.mean();
    }
    const double variance =
        std::clamp(residual - *d_ideal_residual, 0.0, 1e30) / static_cast<double>(length);
    return read(add_noise(d_ideal, variance, random_key(0, random_stream::set_up)).data(),
                count);
}

} // namespace gr::nfdm
