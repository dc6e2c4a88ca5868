// SPDX-License-Identifier: GPL-3.0-or-later
// Trains the model of an alphabet on received pulses. learning.h estimates the means and
// covariances. Detectors run before and after that step, to check that the bits belong to
// the pulses, to discard estimates that raise the error count, and to calibrate the LLRs.
#include "detect/training_checks.h"
#include "schemes/solitons/learning.h"
#include "schemes/solitons/soliton_model.h"
#include "support/require.h"

#include <gnuradio/nfdm/demodulator.h>

#include <algorithm>

namespace gr::nfdm {
namespace {

// At 24 bytes each, this many numbers stay within the size limit of a JSON file.
constexpr std::size_t most_file_values = 2'500'000;

/*!
 * Decides whether the joint rule should also correlate the samples, and with which
 * waveforms. The candidates are those of the learnt means and the ideal ones, which are
 * correct where only truncation by the window has moved the means. Pulses that are all
 * decided with certainty cannot show a difference, so noise is added until some are not.
 * That noise also hides how far the waveforms are from the samples, so a candidate must
 * not be worse without it.
 */
training_record with_best_refining(const soliton_model& analytic,
                                   training_record record,
                                   const known_pulses& pulses)
{
    constexpr double telling_loss = 20; // in nats; about ten wrong bits
    // One failed root search must not outweigh many wrong decisions.
    constexpr double most_bit_loss = 4;
    // The loss follows the count of wrong bits, and a count of 100 varies by a tenth. So
    // this ratio is within chance, and at a bit error rate of 1e-3 it costs only 0.08 dB.
    constexpr double chance_loss_ratio = 1.1;
    // Where no bit is wrong, one more may be in doubt, which adds ln 2 nats.
    constexpr double chance_loss = 1;
    constexpr std::size_t enough_samples = 1U << 21U;
    const std::size_t length = analytic.sent.pulse_length();
    const std::size_t count =
        std::min(pulses.count, std::max(enough_samples / length, least_training_pulses));
    const std::vector<cfloat> clean(pulses.x.data(), pulses.x.data() + count * length);
    known_pulses noisier{ clean, pulses.bits, count };
    record.refine = false;
    const auto loss_of = [&](const known_pulses& seen, double added) {
        return decide_known(*analytic.with(record),
                            "joint",
                            record.noise_variance + added,
                            seen,
                            count)
            .loss(most_bit_loss);
    };
    double loss = loss_of(pulses, 0);
    const double most_as_received = chance_loss_ratio * loss + chance_loss;
    double added = 0;
    for (int snr_db = 40; loss < telling_loss && snr_db >= -20; snr_db -= 2) {
        added = analytic.symbols.noise_variance(snr_db);
        noisier.x = with_noise(clean, added, random_key(0, random_stream::set_up));
        loss = loss_of(noisier, added);
    }
    training_record best = record;
    record.refine = true;
    const auto try_record = [&] {
        if (const double own = loss_of(noisier, added);
            own < loss && loss_of(pulses, 0) <= most_as_received) {
            loss = own;
            best = record;
        }
    };
    try_record();
    if (!analytic.fiber) {
        const auto ideal = std::make_shared<hypothesis_set>(*record.set);
        ideal->ideal_samples = true;
        record.set = ideal;
        try_record();
    }
    return best;
}

} // namespace

std::shared_ptr<const channel_model>
soliton_model::train(const known_pulses& pulses,
                     std::optional<double> noise_variance) const
{
    const auto set = std::make_shared<hypothesis_set>(*hypotheses(true));
    if (const std::size_t size = set->layout.order().size();
        set->all.size() * size * (size + 2) > most_file_values) {
        refuse("a model of {} symbols with {} eigenvalues would pass the limit of {} "
               "numbers",
               set->all.size(),
               symbols.max_eigenvalues(),
               most_file_values);
    }
    require_no_slip(*this, pulses);

    const auto residuals = measure_residuals(*set, pulses);
    if (residuals.size() < std::max(least_training_pulses, pulses.count / 2) / 2) {
        refuse("too few pulses show the eigenvalues of their bits, {} of {}; the samples "
               "must be aligned, in normalised units, and of this alphabet",
               residuals.size(),
               pulses.count);
    }
    if (!set->steady_phase && phase_is_steady(*set, residuals)) {
        set->steady_phase = true;
        // The link's simulation dropped the common phase from the covariances, so the
        // analytic ones are restored.
        const hypothesis_set theory(symbols, fiber, true);
        for (std::size_t h = 0; h < set->all.size(); ++h) {
            set->all[h].receiver = theory.all[h].receiver;
            set->all[h].fixed = theory.all[h].fixed;
        }
    }
    const auto untrained = std::make_shared<const hypothesis_set>(*set);
    training_record record{
        { pulses.count,
          learn(*set, residuals, { noise_variance, floor(), link_variance() }) },
        set
    };

    const auto decide_by = [&](const char* name) {
        return decide_known(
            *with(record), name, record.noise_variance, pulses, pulses.count);
    };
    require_decodable(decide_by("joint"), pulses.count);
    // In strong noise, failed root searches can make the trained model worse than theory.
    // It is kept unless it makes significantly more errors.
    const auto wrong_bits = [&] {
        return decide_by("gaussian").errors() + decide_by("joint").errors();
    };
    const double after = wrong_bits();
    record.set = untrained;
    const double before = wrong_bits();
    if (after <= before + 2 * std::sqrt(before + after)) {
        record.set = set;
    }
    record = with_best_refining(*this, record, pulses);
    for (const std::string& name : demodulator::rules()) {
        try {
            const bool learnt = name == "gaussian" || (name == "joint" && !record.refine);
            const llr_sample seen = decide_by(name.c_str());
            record.keep(name,
                        learnt ? seen.corrected(record.set->llrs)
                               : seen.limited(seen.scale(1, name == "joint")));
        } catch (const std::invalid_argument&) {
            continue; // a rule that does not support this alphabet needs no factor
        }
    }
    return with(record);
}

} // namespace gr::nfdm
