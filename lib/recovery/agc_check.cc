// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/agc_check.h"

#include "kernels/filter.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

//! The gain is fitted anew to each segment of this many samples, so that a fade does not
//! count. The tracker follows an AGC that is slower than that.
constexpr std::size_t agc_segment = 256;
//! An AGC counts if it explains this share of the error. Noise explains about half a part
//! in the number of its independent samples, of which a preamble has 300 or more.
constexpr double least_explained = 0.03;
//! It must also move the gain by this rms share, below which no scheme suffers.
constexpr double least_agc_depth = 0.02;

//! Returns the amplitude's running mean, with this time constant, from before or from
//! ahead.
std::vector<double>
mean_amplitude(const cfloat* x, std::size_t count, std::size_t samples, bool ahead)
{
    std::vector<double> all(count);
    double level =
        std::sqrt(kernels::overlap(x, x, count).real() / static_cast<double>(count));
    for (std::size_t i = 0; i < count; ++i) {
        const std::size_t n = ahead ? count - 1 - i : i;
        all[n] = level += (std::abs(x[n]) - level) / static_cast<double>(samples);
    }
    return all;
}

} // namespace

diagnostic
check_for_agc(const cfloat* received, const cfloat* expected, std::size_t count)
{
    const double energy = kernels::overlap(expected, expected, count).real();
    double error = 0;
    std::vector<double> deviation(count); // of the gain, times the power
    for (std::size_t first = 0; first + agc_segment <= count; first += agc_segment) {
        const cfloat* s = expected + first;
        const cfloat inverse =
            kernels::overlap(s, s, agc_segment) /
            (kernels::overlap(s, received + first, agc_segment) + 1e-30F);
        for (std::size_t n = first; n < first + agc_segment; ++n) {
            error += std::norm(received[n] * inverse - expected[n]);
            deviation[n] =
                ((received[n] * inverse - expected[n]) * std::conj(expected[n])).real();
        }
    }
    double most = 0;
    for (std::size_t samples = 2; samples < agc_segment; samples *= 2) {
        for (const bool ahead : { false, true }) {
            const std::vector<double> level =
                mean_amplitude(expected, count, samples, ahead);
            double sum = 0;
            double squares = 0;
            double product = 0;
            for (std::size_t n = 0; n < count; ++n) {
                sum += std::norm(expected[n]) * level[n];
                squares += std::norm(expected[n]) * level[n] * level[n];
                product += level[n] * deviation[n];
            }
            most = std::max(
                most,
                product < 0 ? product * product / (squares - sum * sum / energy) : 0);
        }
    }
    if (!(most > least_explained * error &&
          most > least_agc_depth * least_agc_depth * energy)) {
        return {};
    }
    return diagnose("fast_agc",
                    "the gain falls with the pulses' own power, by {percent:.0f}% rms, "
                    "so an AGC or a saturated amplifier distorts them; switch the AGC "
                    "off, and fix a gain at which nothing clips",
                    arg("percent", 100 * std::sqrt(most / energy)));
}

} // namespace gr::nfdm
