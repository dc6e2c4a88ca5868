// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_format.h"

#include "kernels/filter.h"
#include "modulation/scheme.h"
#include "support/numbers.h"
#include "support/require.h"

#include <boost/integer/mod_inverse.hpp>

namespace gr::nfdm {
namespace {

// These seed the SplitMix64 sequences. That of the preamble is the first from 4 on whose
// correlations with its own shifts and mirror image stay within a quarter of the peak.
constexpr std::uint64_t scrambler_seed = 1;
constexpr std::uint64_t known_seed = 2;
constexpr std::uint64_t rotation_seed = 3;
constexpr std::uint64_t preamble_seed = 121;

//! The preamble has at least this many samples, so that a transmitter may mute its first
//! 750.
constexpr std::size_t least_preamble = 2048;
//! At this degree of polarisation, the weaker axis has a tenth of the preamble's energy.
constexpr double most_polarised = 0.8;
//! The receiver holds a frame several times over.
constexpr std::size_t most_values = 1U << 24U;

//! Pulses with hundreds of bits are like noise, so fewer of them identify a preamble.
std::size_t known_pulses_for(std::size_t samples, std::size_t bits)
{
    constexpr std::size_t many_bits = 256;
    return bits >= many_bits
               ? std::max<std::size_t>(2 * ceil_div(least_preamble, 2 * samples), 8)
               : 16 * ceil_div(least_preamble, 16 * samples);
}

std::uint8_t sequence_bit(std::uint64_t seed, std::size_t index)
{
    return random_word(seed, index) >> 63U;
}

cfloat sequence_rotation(std::uint64_t seed, std::size_t index)
{
    constexpr std::array<cfloat, 4> powers{
        { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } }
    };
    return powers[random_word(seed, index) >> 62U];
}

//! The scrambler's first bits, which cover packets of several kilobytes.
const auto early_scrambler = []() noexcept {
    std::array<std::uint8_t, 1U << 16U> bits{};
    for (std::size_t place = 0; place < bits.size(); ++place) {
        bits[place] = sequence_bit(scrambler_seed, place);
    }
    return bits;
}();

std::uint8_t scrambler_bit(std::size_t place)
{
    return place < early_scrambler.size() ? early_scrambler[place]
                                          : sequence_bit(scrambler_seed, place);
}

float descrambled(const std::vector<float>& llrs, std::size_t place)
{
    return llrs[place] * static_cast<float>(1 - 2 * scrambler_bit(place));
}

} // namespace

frame_format::frame_format(const modulation& sent,
                           const std::string& code_name,
                           double link_z,
                           bool raw)
    : code(code_name),
      d_pulse(sent.grid().samples()),
      d_polarisations(sent.polarisations()),
      d_bits(sent.bits_per_pulse()),
      d_known_pulses(known_pulses_for(d_pulse, d_bits)),
      d_padding((16 - (d_known_pulses * d_pulse + d_pulse / 2) % 16) % 16),

      d_header_pulses(std::max<std::size_t>(
          d_bits > 0 ? ceil_div(frame_header::code_bits, d_bits) : 0, 2)),
      d_shaper(shaper::of(sent, link_z))
{
    if (sent.scheme().overlaps()) {
        refuse_overlapping_pulses();
    }
    const auto fits = [&](std::size_t bytes) {
        return samples({ static_cast<std::uint32_t>(bytes) }) * d_polarisations <=
               most_values;
    };
    if (!fits(0)) {
        refuse("with pulses of {} samples and {} bits, even an empty packet exceeds the "
               "limit of {} samples",
               d_pulse,
               d_bits,
               most_values);
    }
    for (std::size_t step = frame_header::idle / 2 + 1; step > 0; step /= 2) {
        d_max_bytes += d_max_bytes + step < frame_header::idle && fits(d_max_bytes + step)
                           ? step
                           : 0;
    }
    // If one symbol alone has the mean energy, it shows one state of polarisation only.
    if (choose_known_pulses(sent, 0.7, 1.3) > most_polarised && raw) {
        choose_known_pulses(sent, 0.3, HUGE_VAL);
    }
    d_known_shapes = { d_known_pulses, sent.pulse_length() };
    for (std::size_t p = 0; p < d_known_pulses; ++p) {
        std::copy_n(d_shaper->shape(d_known_bits.data() + p * d_bits),
                    sent.pulse_length(),
                    &d_known_shapes(p, 0));
    }
}

std::uint32_t frame_format::require_raw(const modulation& sent,
                                        std::int64_t pulses_per_burst)
{
    return require_range(
        "pulses_per_burst", pulses_per_burst, 1, most_values / sent.pulse_length());
}

//! Each known pulse is the first of its 64 candidates whose energy over the mean lies
//! within the limits, or else the first above the lower one. Returns their degree of
//! polarisation, if they have two.
double frame_format::choose_known_pulses(const modulation& sent,
                                         double least_energy,
                                         double most_energy)
{
    constexpr std::size_t candidates = 64;
    const auto pulses = shaper::of(sent);
    const double mean = sent.mean_power() * static_cast<double>(sent.pulse_length());
    double total = 1e-30; // These three are the Stokes parameters.
    double difference = 0;
    cdouble cross;
    d_known_bits.resize(d_known_pulses * d_bits);
    for (std::size_t p = 0; p < d_known_pulses; ++p) {
        std::uint8_t* bits = d_known_bits.data() + p * d_bits;
        for (std::size_t trial = 0; trial < 2 * candidates; ++trial) {
            for (std::size_t i = 0; i < d_bits; ++i) {
                bits[i] = sequence_bit(
                    known_seed, (p * candidates + trial % candidates) * d_bits + i);
            }
            const cfloat* pulse = pulses->shape(bits);
            const double energy =
                kernels::overlap(pulse, pulse, sent.pulse_length()).real();
            if (energy > least_energy * mean &&
                (energy < most_energy * mean || trial >= candidates)) {
                break;
            }
        }
        const cfloat* pulse = pulses->shape(bits);
        for (std::size_t n = 0; d_polarisations > 1 && n < sent.pulse_length(); n += 2) {
            total += std::norm(pulse[n]) + std::norm(pulse[n + 1]);
            difference += std::norm(pulse[n]) - std::norm(pulse[n + 1]);
            cross += 2.F * pulse[n] * std::conj(pulse[n + 1]);
        }
    }
    return std::hypot(difference, std::abs(cross)) / total;
}

void frame_format::append(const cfloat* pulse,
                          cfloat rotation,
                          std::vector<cfloat>& out) const
{
    const std::size_t length = d_pulse * d_polarisations;
    out.resize(out.size() + length);
    kernels::multiply(pulse, &out[out.size() - length], length, rotation);
}

std::vector<cfloat> frame_format::preamble(const pulse_source& waveform) const
{
    std::vector<cfloat> x(d_padding * d_polarisations);
    for (std::size_t p = 0; p < d_known_pulses; ++p) {
        // Without this gap, a frequency error of one cycle a pulse would hardly show.
        if (2 * p == d_known_pulses) {
            x.resize(x.size() + d_pulse / 2 * d_polarisations);
        }
        append(waveform(d_known_bits.data() + p * d_bits),
               sequence_rotation(preamble_seed, p),
               x);
    }
    return x;
}

std::vector<cfloat> frame_format::preamble() const
{
    return preamble([this, p = 0](const std::uint8_t* /*bits*/) mutable {
        return &d_known_shapes(p++, 0);
    });
}

std::size_t frame_format::data_pulses(const frame_header& header) const
{
    return header.raw ? header.raw_pulses()
           : header.length == frame_header::idle || d_bits == 0
               ? 0
               : ceil_div(code.code_bits(header.length), d_bits);
}

std::size_t frame_format::pulses(const frame_header& header) const
{
    const std::size_t data = data_pulses(header);
    return d_header_pulses + data + ceil_div(data, pilot_period - 1);
}

//! Calls visit(code bit, place among the bits of all pulses). Code bits repeat to fill
//! the pulses.
template <class Visit>
void frame_format::for_each_header_bit(Visit visit) const
{
    const std::size_t places = d_header_pulses * d_bits;
    const std::size_t step = interleaver_step(places);
    for (std::size_t i = 0; i < places; ++i) {
        visit(i % frame_header::code_bits, i * step % places);
    }
}

//! Does the same for the packet, whose pulses lie between the pilots. It takes the places
//! in their order, up to the pulse `end` of the frame.
template <class Visit>
void frame_format::for_each_packet_bit(std::size_t code_bits,
                                       std::size_t end,
                                       Visit visit) const
{
    const std::size_t pulses = ceil_div(code_bits, d_bits);
    const std::size_t places = pulses * d_bits;
    const auto step = static_cast<std::size_t>(
        boost::integer::mod_inverse(static_cast<std::int64_t>(interleaver_step(places)),
                                    static_cast<std::int64_t>(places)));
    for (std::size_t p = 0, i = 0; p < pulses; ++p) {
        const std::size_t in_frame = d_header_pulses + p + p / (pilot_period - 1);
        if (in_frame >= end) {
            return;
        }
        for (std::size_t bit = 0; bit < d_bits; ++bit) {
            visit(i < code_bits ? i : i % code_bits, in_frame * d_bits + bit);
            i = i + step < places ? i + step : i + step - places;
        }
    }
}

pulse_plan frame_format::header_plan() const
{
    pulse_plan made;
    for (std::size_t p = 0; p < d_header_pulses; ++p) {
        made.rotations.push_back(sequence_rotation(rotation_seed, p));
    }
    return made;
}

pulse_plan frame_format::plan(const frame_header& header, std::size_t most) const
{
    const std::size_t all = pulses(header);
    const std::size_t count = std::min(all, most);
    pulse_plan made = header_plan();
    made.known.assign(d_header_pulses, 1);
    made.bits.resize(count * d_bits);
    const std::vector<std::uint8_t> code_bits = encode_header(header);
    for_each_header_bit([&](std::size_t bit, std::size_t place) {
        made.bits[place] = code_bits[bit] ^ scrambler_bit(place);
    });
    for (std::size_t p = d_header_pulses, pilots = 0; p < count; ++p) {
        made.rotations.push_back(sequence_rotation(rotation_seed, p));
        const bool pilot = (p - d_header_pulses + 1) % pilot_period == 0 || p + 1 == all;
        made.known.push_back(pilot ? 1 : 0);
        if (pilot) {
            std::copy_n(d_known_bits.data() + pilots++ % d_known_pulses * d_bits,
                        d_bits,
                        made.bits.data() + p * d_bits);
        }
    }
    return made;
}

void frame_format::enter(const std::vector<std::uint8_t>& code_bits,
                         pulse_plan& plan,
                         std::size_t pulses) const
{
    std::fill_n(plan.known.begin(), std::min(pulses, plan.known.size()), 1);
    for_each_packet_bit(
        code_bits.size(), pulses, [&](std::size_t bit, std::size_t place) {
            plan.bits[place] = code_bits[bit] ^ scrambler_bit(place);
        });
}

std::vector<cfloat> frame_format::frame(const frame_header& header,
                                        const std::uint8_t* data) const
{
    pulse_plan all = plan(header);
    const std::vector<std::uint8_t> known = all.known;
    if (header.length != frame_header::idle) {
        enter(code.encode(header, data), all);
    }
    std::vector<cfloat> x = preamble();
    const std::lock_guard lock(d_shaper_mutex);
    x.reserve(samples(header) * d_polarisations);
    for (std::size_t p = 0, pilots = 0; p < all.rotations.size(); ++p) {
        append(p >= d_header_pulses && known[p] != 0
                   ? &d_known_shapes(pilots++ % d_known_pulses, 0)
                   : d_shaper->shape(&all.bits[p * d_bits]),
               all.rotations[p],
               x);
    }
    return x;
}

std::vector<float> frame_format::header_llrs(const std::vector<float>& llrs) const
{
    std::vector<float> sums(frame_header::code_bits);
    for_each_header_bit([&](std::size_t bit, std::size_t place) {
        sums[bit] += descrambled(llrs, place);
    });
    return sums;
}

std::vector<float> frame_format::packet_llrs(const std::vector<float>& llrs,
                                             std::size_t bytes) const
{
    std::vector<float> sums(code.code_bits(bytes));
    for_each_packet_bit(sums.size(), SIZE_MAX, [&](std::size_t bit, std::size_t place) {
        sums[bit] += descrambled(llrs, place);
    });
    return sums;
}

} // namespace gr::nfdm
