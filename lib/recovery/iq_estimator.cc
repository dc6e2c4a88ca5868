// SPDX-License-Identifier: GPL-3.0-or-later
#include "recovery/iq_estimator.h"

#include "dsp/rotate.h"

namespace gr::nfdm {
namespace {

//! The image of a pulse whose phase is constant looks like a change of its gain. It shows
//! only among several pulses with different phases, so this many share
//! a gain.
constexpr std::size_t pulses_with_one_gain = 8;

void add_bounded(cdouble& value, cdouble step, double limit)
{
    value += step;
    value /= std::max(1.0, std::abs(value) / limit);
}

} // namespace

void iq_estimator::start()
{
    if (d_term == iq_term::skew) {
        return;
    }
    // The mean of the input over the preamble's second half is a first estimate of the DC
    // offset, once the preamble's own part has been taken out.
    const std::size_t length = d_format.half;
    const planar_run sent =
        d_expected.as_preamble(d_expected.preamble.data()).part(length, length);
    cfloat* raw = d_burst.scratch.data();
    cfloat* model = d_burst.restored.data();
    for (std::size_t c = 0; c < d_state.polarisations; ++c) {
        d_burst.input.read_raw(
            static_cast<std::int64_t>(d_format.guard + length), length, raw, c);
        kernels::unmix(raw, length, d_state.mirrored(c), 0, 0);
        d_state.dc[c] = mean_of(raw, length);
        kernels::unmix(raw, length, false, cfloat(d_state.dc[c]), 0);
        for (std::size_t p = 0; p < d_state.polarisations; ++p) {
            rotate(sent[p], model, length, 0, d_state.radio.rate);
            if (const float energy = kernels::overlap(model, model, length).real();
                energy > 0) {
                d_state.dc[c] -= kernels::overlap(model, raw, length) / energy *
                                 mean_of(model, length);
            }
        }
    }
}

void iq_estimator::add(const alignment& radio,
                       std::size_t first,
                       const planar_run& restored,
                       const planar_run& sent)
{
    const auto start = static_cast<double>(first);
    const double offset = 2 * pi * d_format.frequency_offset;
    d_fit.add(restored,
              sent,
              { radio.gain,
                radio.carrier(radio.position(start)),
                radio.rate * (1 + radio.clock),
                offset * start,
                offset,
                d_state.axes * jones_matrix::rotation(radio.rotation) },
              ++d_added % pulses_with_one_gain != 0);
}

bool iq_estimator::update(double noise_variance)
{
    d_fit.end_segment();
    d_added = 0;
    const bool skew = d_term == iq_term::skew;
    const auto left =
        d_fit.solve(std::max({ noise_variance,
                               d_burst.harmless_noise(),
                               skew ? 0 : d_expected.image_noise }),
                    skew ? d_state.has_skew() : !is_zero(d_state.transmitter_image),
                    d_format.pulse);
    if (skew) {
        // The first-order model fails beyond a skew of a few samples.
        constexpr double most_skew = 3;
        for (std::size_t c = 0; c < d_state.polarisations; ++c) {
            add_bounded(d_state.receiver_skew[c], left.receiver[c], most_skew);
            add_bounded(d_state.transmitter_skew[c], left.transmitter[c], most_skew);
        }
        return left.large && d_state.has_skew();
    }
    // The fit measured the DC after the equaliser, so refer it back to the input.
    const std::size_t dc_bin = channel_state::bin_at(-d_state.radio.rate / (2 * pi));
    const jones dc =
        d_state.axes * d_state.response[dc_bin] * d_state.axes.inverse() * left.dc;

    for (std::size_t c = 0; c < dc.size(); ++c) {
        d_state.dc[c] += dc[c];
        add_bounded(d_state.receiver_image[c], left.receiver[c], 0.5);
        add_bounded(d_state.transmitter_image[c], left.transmitter[c], 0.5);
    }
    return left.large;
}

bool iq_estimator::update_from_preamble(bool /*first*/)
{
    const preamble_fit& preamble = d_burst.preamble;
    d_fit.restart();
    for (std::size_t i = 0; i < preamble.all().size(); ++i) {
        if (preamble.all()[i].valid) {
            add(d_state.radio,
                d_format.guard + i * preamble.length(),
                preamble.part_of(d_burst.received.data(), i),
                preamble.part_of(d_expected.preamble.data(), i));
        }
    }
    return update(preamble.noise_variance());
}

void iq_estimator::observe_payload()
{
    if (!follows_payload()) {
        return;
    }
    // The preamble's part of the fit has been applied, but still counts as evidence.
    d_fit.settle();
    const std::size_t length = d_format.pulse;
    const std::size_t step = d_state.has_images() ? 1 : 4;
    for (std::size_t p = 0, matches = 0; p < d_format.pulses; ++p) {
        if (d_burst.pulses.matched(p) && matches++ % step == 0) {
            const std::size_t first = d_format.lead() + p * length;
            d_burst.input.restore(first, length, d_burst.restored.data());
            add(d_state.near(static_cast<double>(first) +
                             static_cast<double>(length) / 2),
                first,
                d_expected.as_pulse(d_burst.restored.data()),
                d_burst.pulses.decided(p));
        }
    }
}

void iq_estimator::report(burst& out)
{
    const auto larger = [](const jones& both) {
        return both[std::norm(both[1]) > std::norm(both[0]) ? 1 : 0];
    };
    if (d_term == iq_term::skew) {
        const cdouble received = larger(d_state.receiver_skew);
        const double size =
            2 * (std::abs(received) + std::abs(larger(d_state.transmitter_skew)));
        out.iq_skew_samples = std::copysign(size, received.real());
        return;
    }
    const auto as_received = [&](std::size_t c) {
        return d_state.mirrored(c) ? std::conj(d_state.dc[c]) : d_state.dc[c];
    };
    out.dc = larger({ as_received(0), as_received(1) });
    // If Q has the gain g and the phase error p relative to I, the image is
    // (1 - g e^jp) / (1 + g e^jp).
    const cdouble received = larger(d_state.receiver_image);
    const cdouble sent = larger(d_state.transmitter_image);
    const cdouble image =
        std::abs(received) > 2 * std::abs(sent) ? received
        : std::abs(sent) > 2 * std::abs(received)
            ? sent
            : std::polar(std::abs(received) + std::abs(sent), std::arg(received));
    const cdouble ratio = (1.0 - image) / (1.0 + image);
    out.iq_gain_db = decibels(std::norm(ratio));
    out.iq_phase_deg = std::arg(ratio) * 180 / pi;
}

} // namespace gr::nfdm
