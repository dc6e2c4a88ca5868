// SPDX-License-Identifier: GPL-3.0-or-later

namespace gr::nfdm::kernels::HWY_NAMESPACE {

template <class Real, std::size_t Polarisations>
struct soliton_sampler {
    using tag = tag_for<Real>;
    using real = hn::Vec<tag>;
    using value = cvec<real>;
    static constexpr std::size_t width = hn::MaxLanes(tag());
    static constexpr std::size_t size = 1 + Polarisations;
    //! Each stage waits for a division in the stage before, so this many vectors of
    //! samples are interleaved to hide the latency.
    static constexpr std::size_t together = 4;
    //! The auxiliary vectors of one eigenvalue.
    using auxiliary = value[together][size];
    using field = value[together][Polarisations];

    static HWY_INLINE real all(Real x) { return hn::Set(tag(), x); }
    static HWY_INLINE value all(std::complex<Real> z)
    {
        return { all(z.real()), all(z.imag()) };
    }

    //! Starts the auxiliary vectors as (1, -b exp(2j lambda t)), divided by the magnitude
    //! of the larger component at the centre of this run of samples. That keeps the
    //! squared norm within the range of a float while |q| dt is below 1.8.
    static HWY_INLINE void
    seed(const darboux_stage<Real>& stage, real time, value stride, auxiliary& psi)
    {
        const Real rate = -2 * stage.mu.imag();
        const real log_size = hn::MulAdd(all(rate), time, all(stage.log_b.real()));
        const real larger =
            hn::Max(log_size + all(rate * (together - 1) * width / 2), all(0));
        const real first = exp(hn::Neg(larger));
        value rest =
            exp(value{
                log_size - larger,
                hn::MulAdd(all(2 * stage.mu.real()), time, all(stage.log_b.imag())) }) *
            all(-1);
        for (std::size_t v = 0; v < together; ++v) {
            psi[v][0] = { first, all(0) };
            for (std::size_t c = 1; c < size; ++c) {
                psi[v][c] = size == 2 ? rest : rest * all(stage.direction[c - 1]);
            }
            rest = rest * stride;
        }
    }

    //! Adds the soliton of psi[0] to q, and applies its Darboux matrix to the `later`
    //! auxiliary vectors that follow.
    static HWY_INLINE void add_soliton(auxiliary* psi,
                                       std::size_t later,
                                       const std::complex<Real>* weights,
                                       Real gain,
                                       field& q)
    {
        for (std::size_t v = 0; v < together; ++v) {
            value own[size];
            real length = all(0);
            for (std::size_t c = 0; c < size; ++c) {
                own[c] = psi[0][v][c];
                length = hn::MulAdd(
                    own[c].re, own[c].re, hn::MulAdd(own[c].im, own[c].im, length));
            }
            const real scale = all(1) / length;
            value dual[size]; // the projector on psi is psi times this
            for (std::size_t c = 0; c < size; ++c) {
                dual[c] = conj(own[c]) * scale;
            }
            for (std::size_t c = 1; c < size; ++c) {
                q[v][c - 1] = mul_add(own[0] * dual[c], all(gain), q[v][c - 1]);
            }
            for (std::size_t k = 1; k <= later; ++k) {
                value share = dual[0] * psi[k][v][0];
                for (std::size_t c = 1; c < size; ++c) {
                    share = mul_add(dual[c], psi[k][v][c], share);
                }
                share = conj(share * all(weights[k]));
                for (std::size_t c = 0; c < size; ++c) {
                    psi[k][v][c] = conj_mul_sub(share, own[c], psi[k][v][c]);
                }
            }
        }
    }

    static void run(std::size_t roots,
                    const darboux_stage<Real>* stages,
                    const std::complex<Real>* weights,
                    Real dt,
                    std::size_t samples,
                    std::complex<Real>* out)
    {
        constexpr std::size_t length = together * width;
        value strides[max_roots];
        for (std::size_t k = 0; k < roots; ++k) {
            strides[k] = exp(times_j(all(stages[k].mu)) * all(2 * width));
        }
        auxiliary psi[max_roots];
        std::complex<Real> padded[Polarisations * length];
        for (std::size_t first = 0; first < samples; first += length) {
            const real time = hn::Iota(
                tag(), static_cast<Real>(first) - static_cast<Real>(samples - 1) / 2);
            for (std::size_t k = 0; k < roots; ++k) {
                seed(stages[k], time, strides[k], psi[k]);
            }
            field q = {};
            for (std::size_t k = 0; k < roots; ++k) {
                add_soliton(psi + k,
                            roots - 1 - k,
                            weights + k * roots + k,
                            4 * stages[k].mu.imag() / dt,
                            q);
            }
            std::complex<Real>* to =
                first + length <= samples ? out + first * Polarisations : padded;
            for (std::size_t v = 0; v < together; ++v) {
                auto* parts = reinterpret_cast<Real*>(to + Polarisations * v * width);
                if constexpr (Polarisations == 1) {
                    hn::StoreInterleaved2(q[v][0].re, q[v][0].im, tag(), parts);
                } else {
                    hn::StoreInterleaved4(
                        q[v][0].re, q[v][0].im, q[v][1].re, q[v][1].im, tag(), parts);
                }
            }
            if (to == padded) {
                std::copy_n(padded,
                            (samples - first) * Polarisations,
                            out + first * Polarisations);
            }
        }
    }
};

void darboux(std::size_t roots,
             const darboux_stage<float>* stages,
             const cfloat* weights,
             float dt,
             std::size_t samples,
             std::size_t polarisations,
             cfloat* out)
{
    (polarisations == 1
         ? soliton_sampler<float, 1>::run
         : soliton_sampler<float, 2>::run)(roots, stages, weights, dt, samples, out);
}

void darboux_double(std::size_t roots,
                    const darboux_stage<double>* stages,
                    const cdouble* weights,
                    double dt,
                    std::size_t samples,
                    std::size_t polarisations,
                    cdouble* out)
{
    (polarisations == 1
         ? soliton_sampler<double, 1>::run
         : soliton_sampler<double, 2>::run)(roots, stages, weights, dt, samples, out);
}

} // namespace gr::nfdm::kernels::HWY_NAMESPACE
