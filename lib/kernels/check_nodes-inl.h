// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Returns the reliability of the sum of two bits from theirs. A straight line stands for
//! the correction ln(1 + exp(-x)).
HWY_INLINE vfloat reliability_of_sum(vfloat a, vfloat b)
{
    const auto correction = [](vfloat x) HWY_ATTR {
        return hn::Max(hn::NegMulAdd(x, splat(0.25F), splat(0.625F)), splat(0));
    };
    const vfloat least = hn::Min(a, b);
    return hn::Max(least + correction(a + b) - correction(hn::Abs(a - b)),
                   least * splat(0.1F));
}

void update_checks(float* beliefs, float* messages, std::size_t degree, std::size_t width)
{
    const vfloat certain = splat(1e4F);
    for (std::size_t lane = 0; lane < width; lane += hn::Lanes(floats())) {
        vfloat least = certain;
        vfloat others = certain; // the reliability of the sum of all but the least
        vfloat sign = splat(0);
        for (std::size_t at = lane; at < degree * width; at += width) {
            const vfloat incoming = load(beliefs + at) - load(messages + at);
            store(incoming, beliefs + at);
            sign = hn::Xor(sign, incoming);
            others = reliability_of_sum(others, hn::Max(least, hn::Abs(incoming)));
            least = hn::Min(least, hn::Abs(incoming));
        }
        const vfloat all = reliability_of_sum(others, least);
        for (std::size_t at = lane; at < degree * width; at += width) {
            const vfloat incoming = load(beliefs + at);
            const vfloat message =
                hn::CopySign(hn::IfThenElse(hn::Abs(incoming) == least, others, all),
                             hn::Xor(sign, incoming));
            store(message, messages + at);
            store(incoming + message, beliefs + at);
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
