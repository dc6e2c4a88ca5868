// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/likelihood.h"
#include "kernels/matched_filter.h"

//! \file Symbol error rates, as the union of the errors between pairs of labels.

namespace gr::nfdm {

//! For a rule with one set of models, when the spectra follow another.
double spectrum_error_rate(const kernels::gaussian_models& truth,
                           const kernels::gaussian_models& rule);

//! For the matched filter in white noise.
double waveform_error_rate(const kernels::waveform_bank& bank,
                           double noise_variance,
                           bool coherent);

} // namespace gr::nfdm
