// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/write.h"

#include <algorithm>

namespace gr::nfdm {

output_writer::output_writer(const rule_context& context)
    : d_models(context.models),
      d_middle((context.channel.symbols.grid().t_min() +
                context.channel.symbols.grid().t_max()) /
               2),
      d_z(context.channel.z()),
      d_bits(context.channel.symbols.bits_per_pulse()),
      d_match(context.models.gaussian())
{
}

void bit_writer::write(const decision& decided,
                       std::size_t first,
                       const kernels::row& llr_scales,
                       std::size_t count,
                       const demodulator::outputs& out)
{
    const std::size_t bits = d_llrs.size();
    std::size_t start = 0;
    for (const decision::field& field : decided.fields) {
        if (out.llrs != nullptr) {
            kernels::soft_bits(
                field.costs.data(), field.bits, count, d_llrs.data() + start);
        }
        for (std::size_t lane = 0; out.bits != nullptr && lane < count; ++lane) {
            unpack_bits(
                decided.erased[lane] ? 0 : static_cast<std::uint32_t>(field.best[lane]),
                field.bits,
                out.bits + (first + lane) * bits + start);
        }
        start += field.bits;
    }

    for (std::size_t lane = 0; lane < count; ++lane) {
        const std::size_t pulse = first + lane;
        const bool erased = decided.erased[lane];
        for (std::size_t bit = 0; out.llrs != nullptr && bit < bits; ++bit) {
            out.llrs[pulse * bits + bit] =
                erased ? 0 : llr_scales[lane] * d_llrs[bit][lane];
        }
        if (out.erased != nullptr) {
            out.erased[pulse] = erased ? 1 : 0;
        }
    }
}

void output_writer::write(const measured_tile& tile,
                          const decision& decided,
                          float llr_scale,
                          const demodulator::outputs& out)
{
    kernels::row scales{};
    scales.fill(llr_scale);
    d_bits.write(decided, tile.first, scales, tile.count, out);
    const bool describe =
        out.eigenvalues != nullptr || out.b != nullptr || out.fit != nullptr;
    if (describe && !decided.gaussian_match) {
        kernels::match_hypotheses(d_models.gaussian(),
                                  tile.roots.data(),
                                  tile.count,
                                  &decided.match.winner,
                                  nullptr,
                                  d_match);
    }
    for (std::size_t lane = 0; describe && lane < tile.count; ++lane) {
        write_spectrum(decided.gaussian_match ? decided.match : d_match,
                       lane,
                       !decided.erased[lane] && tile.has_spectrum(lane),
                       tile.first + lane,
                       out);
    }
}

void output_writer::write_spectrum(const kernels::best_match& match,
                                   std::size_t lane,
                                   bool known,
                                   std::size_t pulse,
                                   const demodulator::outputs& out) const
{
    if (out.fit != nullptr) {
        out.fit[pulse] = known ? match.distance[lane] : 0;
    }
    const std::size_t roots = match.matched.size();
    for (std::size_t k = 0; k < roots; ++k) {
        const kernels::root_rows& root = match.matched[k];
        const cfloat eigenvalue =
            known ? cfloat(root.xi[lane], root.eta[lane]) : cfloat();
        if (out.eigenvalues != nullptr) {
            out.eigenvalues[pulse * roots + k] = eigenvalue;
        }
        if (out.b == nullptr) {
            continue;
        }
        const std::size_t each = d_models.gaussian().polarisations;
        cfloat* b = out.b + (pulse * roots + k) * each;
        std::fill_n(b, each, cfloat());
        if (eigenvalue.imag() > 0) {
            const multisoliton& sent =
                d_models.hypotheses()
                    .all[static_cast<std::size_t>(match.winner[lane])]
                    .arriving;
            const jones seen =
                from_chart(sent.view,
                           { cdouble(root.log_abs_b[0][lane], root.arg_b[0][lane]),
                             cdouble(root.log_abs_b[1][lane], root.arg_b[1][lane]) });
            for (std::size_t p = 0; p < each; ++p) {
                const cdouble log_b =
                    seen[p] - 2.0 * j * cdouble(eigenvalue) * d_middle -
                    4.0 * j * sent.eigenvalues[k] * sent.eigenvalues[k] * d_z;
                b[p] = std::polar(
                    std::exp(static_cast<float>(std::clamp(log_b.real(), -87.0, 88.0))),
                    static_cast<float>(log_b.imag()));
            }
        }
    }
}

} // namespace gr::nfdm
