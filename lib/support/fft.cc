// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/fft.h"

#include <fftw3.h>

#include <array>
#include <mutex>

namespace gr::nfdm {
namespace {

template <class Real>
struct fftw;

template <>
struct fftw<double> {
    using plan = fftw_plan;
    using value = fftw_complex;
    static constexpr auto create = fftw_plan_dft_1d;
    static constexpr auto execute = fftw_execute_dft;
    static constexpr auto destroy = fftw_destroy_plan;
    static constexpr auto threads = fftw_planner_nthreads;
    static constexpr auto set_threads = fftw_plan_with_nthreads;
};

template <>
struct fftw<float> {
    using plan = fftwf_plan;
    using value = fftwf_complex;
    static constexpr auto create = fftwf_plan_dft_1d;
    static constexpr auto execute = fftwf_execute_dft;
    static constexpr auto destroy = fftwf_destroy_plan;
    static constexpr auto threads = fftwf_planner_nthreads;
    static constexpr auto set_threads = fftwf_plan_with_nthreads;
};

// FFTW's planner is shared with every other user in the process, gr::fft included, and
// only FFTW's own lock covers them all. It must be set while no thread is planning.
// FFTW's threads must also be set up before the process makes its first plan. Otherwise
// the planner lacks its threaded solvers for good, and rejects the wisdom that GNU Radio
// has stored, which GNU Radio then overwrites.
[[maybe_unused]] const bool planners_ready = []() noexcept {
    fftw_init_threads();
    fftwf_init_threads();
    fftw_make_planner_thread_safe();
    fftwf_make_planner_thread_safe();
    return true;
}();

// Even an estimated plan uses the FFTW wisdom that GNU Radio has loaded or measured, and
// then rounds differently. But wisdom applies only to plans with no more restrictions
// than it was made under, and no other user asks to conserve memory. With this flag,
// other users' wisdom is therefore neither used nor changed.
constexpr unsigned planning = FFTW_ESTIMATE | FFTW_CONSERVE_MEMORY;

template <class Real>
auto* raw(const volk::vector<std::complex<Real>>& values)
{
    // An out-of-place complex transform does not modify its input, although FFTW's
    // signature is not const.
    return reinterpret_cast<typename fftw<Real>::value*>(
        const_cast<std::complex<Real>*>(values.data()));
}

} // namespace

template <class Real>
struct fft<Real>::plans {
    explicit plans(std::size_t length) : size(length)
    {
        const buffer in(size);
        const buffer out(size);
        const int n = static_cast<int>(size);
        // The planner's thread count is global too, so it is put back afterwards.
        const int threads = fftw<Real>::threads();
        if (threads > 1) {
            fftw<Real>::set_threads(1);
        }
        forward = fftw<Real>::create(n, raw(in), raw(out), FFTW_FORWARD, planning);
        inverse = fftw<Real>::create(n, raw(in), raw(out), FFTW_BACKWARD, planning);
        if (threads > 1) {
            fftw<Real>::set_threads(threads);
        }
    }
    plans(const plans&) = delete;
    plans& operator=(const plans&) = delete;
    ~plans()
    {
        fftw<Real>::destroy(forward);
        fftw<Real>::destroy(inverse);
    }

    std::size_t size;
    typename fftw<Real>::plan forward;
    typename fftw<Real>::plan inverse;
};

template <class Real>
fft<Real>::fft(std::size_t size)
{
    // Recent plans are cached, because planning costs more than a transform and Monte
    // Carlo loops ask for the same few sizes. An inverse NFT uses about a dozen sizes.
    static std::mutex mutex;
    static std::array<std::shared_ptr<const plans>, 24> recent;
    static std::size_t oldest = 0;

    const std::lock_guard lock(mutex);
    for (const auto& known : recent) {
        if (known && known->size == size) {
            d_plans = known;
            return;
        }
    }
    d_plans = std::make_shared<const plans>(size);
    recent[oldest++ % recent.size()] = d_plans;
}

template <class Real>
void fft<Real>::forward(const buffer& in, buffer& out) const
{
    fftw<Real>::execute(d_plans->forward, raw(in), raw(out));
}

template <class Real>
void fft<Real>::inverse(const buffer& in, buffer& out) const
{
    fftw<Real>::execute(d_plans->inverse, raw(in), raw(out));
}

template class fft<float>;
template class fft<double>;

} // namespace gr::nfdm
