// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

//! Each stage waits for a division in the stage before, so this many vectors of samples
//! are interleaved to hide the latency.
constexpr std::size_t together = 4;

//! The auxiliary vectors of one eigenvalue.
template <std::size_t Size>
using auxiliary = vcomplex[together][Size];

//! Starts the auxiliary vectors as (1, -b exp(2j lambda t)), divided by the magnitude of
//! the larger component at the centre of this run of samples. That keeps the squared norm
//! within the range of a float while |q| dt is below 1.8.
template <std::size_t Size>
HWY_INLINE void
seed(const darboux_stage& stage, vfloat time, vcomplex stride, auxiliary<Size>& psi)
{
    const float rate = -2 * stage.mu.imag();
    const vfloat log_size = hn::MulAdd(splat(rate), time, splat(stage.log_b.real()));
    const vfloat larger =
        hn::Max(log_size + splat(rate * (together - 1) * lanes / 2), splat(0));
    const vfloat first = exp(hn::Neg(larger));
    vcomplex rest =
        exp(vcomplex{
            log_size - larger,
            hn::MulAdd(splat(2 * stage.mu.real()), time, splat(stage.log_b.imag())) }) *
        splat(-1);
    for (std::size_t v = 0; v < together; ++v) {
        psi[v][0] = { first, splat(0) };
        for (std::size_t c = 1; c < Size; ++c) {
            psi[v][c] = Size == 2 ? rest : rest * splat(stage.direction[c - 1]);
        }
        rest = rest * stride;
    }
}

//! Adds the soliton of psi[0] to q, and applies its Darboux matrix to the `later`
//! auxiliary vectors that follow.
template <std::size_t Size>
HWY_INLINE void add_soliton(auxiliary<Size>* psi,
                            std::size_t later,
                            const cfloat* weights,
                            float gain,
                            auxiliary<Size - 1>& q)
{
    for (std::size_t v = 0; v < together; ++v) {
        vcomplex own[Size];
        vfloat length = splat(0);
        for (std::size_t c = 0; c < Size; ++c) {
            own[c] = psi[0][v][c];
            length = hn::MulAdd(
                own[c].re, own[c].re, hn::MulAdd(own[c].im, own[c].im, length));
        }
        const vfloat scale = splat(1) / length;
        vcomplex dual[Size]; // the projector on psi is psi times this
        for (std::size_t c = 0; c < Size; ++c) {
            dual[c] = conj(own[c]) * scale;
        }
        for (std::size_t c = 1; c < Size; ++c) {
            q[v][c - 1] = mul_add(own[0] * dual[c], splat(gain), q[v][c - 1]);
        }
        for (std::size_t k = 1; k <= later; ++k) {
            vcomplex share = dual[0] * psi[k][v][0];
            for (std::size_t c = 1; c < Size; ++c) {
                share = mul_add(dual[c], psi[k][v][c], share);
            }
            share = conj(share * splat(weights[k]));
            for (std::size_t c = 0; c < Size; ++c) {
                psi[k][v][c] = conj_mul_sub(share, own[c], psi[k][v][c]);
            }
        }
    }
}

template <std::size_t Polarisations>
void sample_all(std::size_t roots,
                const darboux_stage* stages,
                const cfloat* weights,
                float dt,
                std::size_t samples,
                cfloat* out)
{
    constexpr std::size_t run = together * lanes;
    vcomplex strides[max_roots];
    for (std::size_t k = 0; k < roots; ++k) {
        strides[k] = exp(times_j(splat(stages[k].mu)) * splat(2 * lanes));
    }
    auxiliary<Polarisations + 1> psi[max_roots];
    cfloat padded[Polarisations * run];
    for (std::size_t first = 0; first < samples; first += run) {
        const vfloat time = hn::Iota(
            floats(), static_cast<float>(first) - static_cast<float>(samples - 1) / 2);
        for (std::size_t k = 0; k < roots; ++k) {
            seed<Polarisations + 1>(stages[k], time, strides[k], psi[k]);
        }
        auxiliary<Polarisations> q = {};
        for (std::size_t k = 0; k < roots; ++k) {
            add_soliton<Polarisations + 1>(psi + k,
                                           roots - 1 - k,
                                           weights + k * roots + k,
                                           4 * stages[k].mu.imag() / dt,
                                           q);
        }
        cfloat* to = first + run <= samples ? out + first * Polarisations : padded;
        for (std::size_t v = 0; v < together; ++v) {
            if constexpr (Polarisations == 1) {
                store(q[v][0], to + v * lanes);
            } else {
                hn::StoreInterleaved4(q[v][0].re,
                                      q[v][0].im,
                                      q[v][1].re,
                                      q[v][1].im,
                                      floats(),
                                      reinterpret_cast<float*>(to + 2 * v * lanes));
            }
        }
        if (to == padded) {
            std::copy_n(
                padded, (samples - first) * Polarisations, out + first * Polarisations);
        }
    }
}

void darboux(std::size_t roots,
             const darboux_stage* stages,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             std::size_t polarisations,
             cfloat* out)
{
    (polarisations == 1 ? sample_all<1>
                        : sample_all<2>)(roots, stages, weights, dt, samples, out);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
