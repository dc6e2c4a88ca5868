// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/matched_filter.h"
#include "nft/darboux.h"
#include "schemes/solitons/soliton_model.h"

/*!
 * \file
 * Synthesises the expected waveforms of the hypotheses, for decisions on the samples.
 */

namespace gr::nfdm {

//! Decisions on the samples ignore a link's jitter. They are used while the jitter adds
//! less than this fraction of the white noise's contribution to any coordinate's
//! variance, so that ignoring it costs at most 1 dB.
constexpr double most_jitter = 0.25;

//! Returns the sample noise variance above which waveforms decide better than spectra.
double least_noise_for_samples(const soliton_model& channel, const hypothesis_set& set);

//! Gives the waveform of each hypothesis's mean spectrum. All methods are thread-safe.
class waveforms
{
public:
    //! All waveforms are stored in a bank if they total at most this many samples, or
    //! number at most 16. Correlating a pulse with a bank of this size takes 30
    //! microseconds, as long as a search among a few candidates.
    static constexpr std::size_t most_bank_samples = 1U << 20U;

    static bool fit_in_bank(const hypothesis_set& set);

    explicit waveforms(const hypothesis_set& set);

    //! Returns the waveforms of all labels, or an empty bank if they are too many.
    const kernels::waveform_bank& bank() const { return d_bank; }

    //! Returns the pulse for these bits from the bank, or else synthesises it in
    //! `buffer`.
    const cfloat* of(const std::uint8_t* bits, cfloat* buffer) const;

    /*!
     * Synthesises a hypothesis's pulse.
     * \param points the label of each free b
     */
    void make(std::size_t hypothesis, const std::uint8_t* points, cfloat* out) const;

private:
    const hypothesis_set& d_set;
    std::vector<darboux> d_transforms;
    kernels::waveform_bank d_bank;
};

//! The waveforms of the first phase of each ring, from which the others follow.
struct ring_bank {
    kernels::waveform_bank first_phases;
    kernels::ring_labels labels;
};

//! Returns that form of a bank, if its labels have the layout of kernels::ring_labels.
std::optional<ring_bank> ring_bank_of(const kernels::waveform_bank& full,
                                      const hypothesis_set& set);

//! Returns the bank at the lowest rate at which the distance between any two waveforms
//! stays within 1%. If no rate is lower than the bank's own, it returns an empty one.
kernels::waveform_bank decimated_bank(const kernels::waveform_bank& full,
                                      std::size_t polarisations);

} // namespace gr::nfdm
