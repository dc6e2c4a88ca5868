// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

using words = hn::RebindToUnsigned<floats>;
using vword = hn::Vec<words>;

HWY_INLINE vword word(std::uint64_t x)
{
    return hn::Set(words(), static_cast<std::uint32_t>(x));
}

template <int... Rotations>
HWY_INLINE void rounds(vword& x, vword& y)
{
    ((x = x + y, y = hn::Xor(hn::RotateRight<32 - Rotations>(y), x)), ...);
}

HWY_INLINE void threefry(vword& x, vword& y, std::uint64_t key)
{
    const std::uint64_t keys[3] = { key, key >> 32U, key ^ (key >> 32U) ^ 0x1bd11bdaU };
    const auto inject = [&](unsigned round) HWY_ATTR {
        x = x + word(keys[round % 3]);
        y = y + word(keys[(round + 1) % 3] + round);
    };
    inject(0);
    rounds<13, 15, 26, 6>(x, y);
    inject(1);
    rounds<17, 29, 16, 24>(x, y);
    inject(2);
    rounds<13, 15, 26, 6>(x, y);
    inject(3);
    rounds<17, 29, 16, 24>(x, y);
    inject(4);
    rounds<13, 15, 26, 6>(x, y);
    inject(5);
}

HWY_INLINE vfloat to_float(vword x)
{
    return hn::ConvertTo(floats(), hn::BitCast(hn::RebindToSigned<floats>(), x));
}

void add_noise(const cfloat* in,
               cfloat* out,
               std::size_t count,
               double variance,
               std::uint64_t key,
               std::uint64_t first)
{
    // Each stage is one long chain of dependent operations. Giving each stage its own
    // short loop lets the processor overlap the chains of several vectors.
    constexpr std::size_t batch = 256;
    HWY_ALIGN float radius[batch];
    HWY_ALIGN float cycles[batch];
    for (std::size_t done = 0; done < count; done += batch) {
        const std::size_t size = std::min(batch, count - done);
        for (std::size_t i = 0; i < size; i += lanes) {
            const std::uint64_t index = first + done + i;
            vword x = word(index) + hn::Iota(words(), 0);
            vword y = word(index >> 32U) - hn::VecFromMask(words(), x < word(index));
            threefry(x, y, key);
            const vword low =
                hn::Or(hn::ShiftLeft<9>(hn::And(x, word(0xff))), hn::And(y, word(0x1ff)));
            const vfloat fraction =
                hn::MulAdd(to_float(low), splat(0x1p-41F), splat(0x1p-42F));
            store(hn::MulAdd(to_float(hn::ShiftRight<8>(x)), splat(0x1p-24F), fraction),
                  radius + i);
            store(to_float(hn::ShiftRight<9>(y)) * splat(0x1p-23F), cycles + i);
        }
        for (std::size_t i = 0; i < size; i += lanes) {
            store(hn::Sqrt(hn::Abs(hn::Log(floats(), load(radius + i))) *
                           splat(static_cast<float>(variance))),
                  radius + i);
        }
        map_samples(in + done, out + done, size, [&](vcomplex x, std::size_t i) HWY_ATTR {
            return mul_add(phasor(load(cycles + i)), load(radius + i), x);
        });
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
