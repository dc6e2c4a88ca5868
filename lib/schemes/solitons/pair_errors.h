// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"
#include "kernels/matched_filter.h"

/*!
 * \file
 * Predicts symbol error rates by combining the pairwise error probabilities between
 * labels.
 */

namespace gr::nfdm {

//! Returns the error rate of a detector that uses the models `rule`, when the spectra
//! follow the models `truth`. Their constellations must have a ring for each point.
double spectrum_error_rate(const kernels::gaussian_models& truth,
                           const kernels::gaussian_models& rule);

//! Returns the error rate of a matched-filter bank in white noise.
double waveform_error_rate(const kernels::waveform_bank& bank,
                           double noise_variance,
                           bool coherent);

} // namespace gr::nfdm
