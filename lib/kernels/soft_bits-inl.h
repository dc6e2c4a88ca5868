// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Returns the least cost of the run that starts at label `first`.
HWY_INLINE vfloat run_cost(const row* costs,
                           const row* run_costs,
                           std::size_t first,
                           std::size_t lane)
{
    return run_costs != nullptr ? load(&run_costs[first / run_labels][lane])
                                : least_of_run(costs + first, lane);
}

//! Finds the least cost in each block of labels, reading each row once for all lanes.
HWY_INLINE void find_least(const row* costs,
                           const row* run_costs,
                           std::size_t labels,
                           std::size_t count,
                           cost_blocks& blocks)
{
    const std::size_t size = std::min(blocks.size(), labels);
    for (std::size_t first = 0, block = 0; first < labels; first += size, ++block) {
        for (std::size_t lane = 0; lane < count; lane += lanes) {
            vfloat least = splat(3e38F);
            for (std::size_t h = first; size >= run_labels && h < first + size;
                 h += run_labels) {
                least = hn::Min(least, run_cost(costs, run_costs, h, lane));
            }
            for (std::size_t h = 0; size < run_labels && h < size; ++h) {
                least = hn::Min(least, load(&costs[h][lane]));
            }
            store(least, &blocks.rows[block][lane]);
        }
    }
}

HWY_INLINE vfloat least_cost(const cost_blocks& blocks,
                             std::size_t labels,
                             std::size_t lane)
{
    vfloat least = blocks.least(0, lane);
    for (std::size_t h = blocks.size(); h < labels; h += blocks.size()) {
        least = hn::Min(least, blocks.least(h, lane));
    }
    return least;
}

//! A label whose cost exceeds the best by this much adds nothing to a single-precision
//! sum of likelihoods.
constexpr float negligible = 44;
//! Up to this magnitude an LLR is computed from the sums of likelihoods, since the
//! smaller sum is still accurate to a thousandth. Beyond it, the max-log approximation is
//! used.
constexpr float exact_llr = negligible / 2 - 7;

//! Returns exp((least - cost) / 2) to 4e-6, from a power of two and a polynomial.
HWY_INLINE vfloat likelihood(vfloat cost, vfloat least)
{
    const hn::RebindToSigned<floats> integers;
    // Adding this rounds to an integer, and leaves it in the lowest bits.
    const vfloat rounder = splat(0x1.8p23F);
    const vfloat rate = splat(-0.72134752F); // -1 / (2 ln 2)
    const vfloat excess = cost - least;
    const vfloat whole = hn::MulAdd(excess, rate, rounder);
    const vfloat x = hn::MulAdd(excess, rate, rounder - whole);
    vfloat sum = splat(9.5701e-3F);
    for (const float term : { 5.591786e-2F, 0.24024745F, 0.69312181F, 0.99999926F }) {
        sum = hn::MulAdd(sum, x, splat(term));
    }
    // Negligible labels are skipped when all lanes agree, so they must count as zero in
    // every lane.
    return hn::IfThenElseZero(
        excess < splat(negligible),
        hn::BitCast(floats(),
                    hn::BitCast(integers, sum) +
                        hn::ShiftLeft<23>(hn::BitCast(integers, whole))));
}

//! Returns ln(a / b) to 4e-6, for positive a and b whose ratio is a normal number.
HWY_INLINE vfloat log_ratio(vfloat a, vfloat b)
{
    // The difference of the bit patterns is the ratio's binary logarithm, to within 0.09.
    const hn::RebindToSigned<floats> integers;
    const auto power = hn::ShiftRight<23>(
        hn::BitCast(integers, a) - hn::BitCast(integers, b) + hn::Set(integers, 1 << 22));
    const vfloat scaled =
        hn::BitCast(floats(), hn::BitCast(integers, b) + hn::ShiftLeft<23>(power));
    // The rest is 2 artanh x, with |x| below 0.21.
    const vfloat x = (a - scaled) / (a + scaled);
    const vfloat series =
        hn::MulAdd(hn::MulAdd(splat(0.412F), x * x, splat(2.F / 3)), x * x, splat(2));
    return hn::MulAdd(hn::ConvertTo(floats(), power), splat(0.69314718F), series * x);
}

void expected_distance(const gaussian_models& models,
                       const row* costs,
                       std::size_t count,
                       row& out)
{
    cost_blocks blocks(models.hypotheses.size());
    find_least(costs, nullptr, models.hypotheses.size(), count, blocks);
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat least = least_cost(blocks, models.hypotheses.size(), lane);
        vfloat total = splat(0);
        vfloat sum = splat(0);
        for (std::size_t h = 0; h < models.hypotheses.size(); ++h) {
            if (blocks.begins(h) &&
                !any(blocks.least(h, lane) - least < splat(negligible))) {
                h += blocks.size() - 1;
                continue;
            }
            const vfloat cost = load(&costs[h][lane]);
            if (!any(cost - least < splat(negligible))) {
                continue;
            }
            const vfloat weight = likelihood(cost, least);
            total = total + weight;
            sum = hn::MulAdd(
                weight, cost - splat(models.hypotheses[h].log_determinant), sum);
        }
        store(sum / total, &out[lane]);
    }
}

//! The summed likelihood and the least cost of the labels in which a bit has one given
//! value.
struct side {
    HWY_INLINE void join(const side& other)
    {
        sum = sum + other.sum;
        least = hn::Min(least, other.least);
    }
    vfloat sum;
    vfloat least;
};

//! Adds 2^Bits consecutive labels to the sums for each of their lowest Bits bits, and
//! returns their total.
template <std::size_t Bits>
HWY_INLINE side
take_labels(const row* costs, std::size_t lane, vfloat least, side (*sides)[2])
{
    if constexpr (Bits == 0) {
        const vfloat cost = load(&costs[0][lane]);
        return { likelihood(cost, least), cost };
    } else {
        side halves[2] = { take_labels<Bits - 1>(costs, lane, least, sides),
                           take_labels<Bits - 1>(
                               costs + (1U << (Bits - 1)), lane, least, sides) };
#pragma GCC unroll 2
        for (std::size_t value = 0; value < 2; ++value) {
            sides[Bits - 1][value].join(halves[value]);
        }
        halves[0].join(halves[1]);
        return halves[0];
    }
}

void soft_bits(const row* costs,
               const row* run_costs,
               std::size_t bits,
               std::size_t count,
               row* llrs)
{
    constexpr std::size_t max_bits = 24;

    const std::size_t labels = std::size_t{ 1 } << bits;
    const std::size_t low = bits < run_bits ? 0 : run_bits;
    cost_blocks blocks(labels);
    find_least(costs, run_costs, labels, count, blocks);
    for (std::size_t lane = 0; lane < count; lane += lanes) {
        const vfloat least = least_cost(blocks, labels, lane);
        // With many labels, a run or block whose costs are all far above the best is
        // skipped. Its least cost then counts for both values of each bit that varies
        // within it.
        const vfloat reach = splat(bits > 2 * run_bits ? negligible : max_cost);
        vfloat far_run = splat(max_cost);
        vfloat far_block = splat(max_cost);
        const auto near = [&](vfloat cost, vfloat& far) HWY_ATTR {
            const mask counts = cost - least < reach;
            far = hn::IfThenElse(counts, far, hn::Min(far, cost));
            return any(counts);
        };
        side sides[max_bits][2];
        side first_halves[max_bits];
        for (std::size_t bit = 0; bit < bits; ++bit) {
            sides[bit][0] = sides[bit][1] = { splat(0), splat(max_cost) };
        }
        for (std::size_t label = 0, done = 0; label < labels;
             label += std::size_t{ 1 } << done) {
            side run{ splat(0), blocks.least(label, lane) };
            done = low;
            if (low == 0) {
                run = take_labels<0>(costs + label, lane, least, sides);
            } else if (blocks.begins(label) && !near(run.least, far_block)) {
                done = blocks.bits;
            } else if (run.least = run_cost(costs, run_costs, label, lane);
                       near(run.least, far_run)) {
                run = take_labels<run_bits>(costs + label, lane, least, sides);
            }
            // The totals are merged like the carries of a binary counter, so that each
            // completed half is passed up to the next bit only once.
            for (std::size_t bit = done; bit < bits; ++bit) {
                const std::size_t value = (label >> bit) & 1U;
                sides[bit][value].join(run);
                if (value == 0) {
                    first_halves[bit] = run;
                    break;
                }
                run.join(first_halves[bit]);
            }
        }
        for (std::size_t bit = 0; bit < bits; ++bit) {
            const vfloat cap = bit < low           ? hn::Min(far_run, far_block)
                               : bit < blocks.bits ? far_block
                                                   : splat(max_cost);
            const vfloat rough =
                (hn::Min(sides[bit][0].least, cap) - hn::Min(sides[bit][1].least, cap)) *
                splat(0.5F);
            store(hn::IfThenElse(hn::Abs(rough) < splat(exact_llr),
                                 log_ratio(sides[bit][1].sum, sides[bit][0].sum),
                                 bounded(rough, -1e9F, 1e9F)),
                  &llrs[bits - 1 - bit][lane]);
        }
    }
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
