// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/fft.h"

#include <fftw3.h>

#include <array>
#include <mutex>

namespace gr::nfdm {
namespace {

//! Returns the one of two functions that works in this precision.
template <class Real, class Single, class Double>
constexpr auto in_precision(Single for_float, Double for_double)
{
    return std::get < std::is_same_v<Real, float>
               ? 0
               : 1 > (std::pair(for_float, for_double));
}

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
    return reinterpret_cast<Real(*)[2]>(const_cast<std::complex<Real>*>(values.data()));
}

template <class Real>
auto make_plan(std::size_t size, int sign)
{
    const typename fft<Real>::buffer in(size);
    const typename fft<Real>::buffer out(size);
    const auto create = in_precision<Real>(fftwf_plan_dft_1d, fftw_plan_dft_1d);
    const auto destroy = in_precision<Real>(fftwf_destroy_plan, fftw_destroy_plan);
    const auto set_threads =
        in_precision<Real>(fftwf_plan_with_nthreads, fftw_plan_with_nthreads);
    // The planner's thread count is global too, so it is put back afterwards.
    const int threads =
        in_precision<Real>(fftwf_planner_nthreads, fftw_planner_nthreads)();
    if (threads > 1) {
        set_threads(1);
    }
    auto* plan = create(static_cast<int>(size), raw(in), raw(out), sign, planning);
    if (threads > 1) {
        set_threads(threads);
    }
    return std::shared_ptr<std::remove_pointer_t<decltype(plan)>>(plan, destroy);
}

} // namespace

template <class Real>
struct fft<Real>::plans {
    std::size_t size;
    decltype(make_plan<Real>(0, 0)) forward, inverse;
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
    d_plans =
        std::make_shared<const plans>(plans{ size,
                                             make_plan<Real>(size, FFTW_FORWARD),
                                             make_plan<Real>(size, FFTW_BACKWARD) });
    recent[oldest++ % recent.size()] = d_plans;
}

template <class Real>
void fft<Real>::forward(const buffer& in, buffer& out) const
{
    in_precision<Real>(fftwf_execute_dft,
                       fftw_execute_dft)(d_plans->forward.get(), raw(in), raw(out));
}

template <class Real>
void fft<Real>::inverse(const buffer& in, buffer& out) const
{
    in_precision<Real>(fftwf_execute_dft,
                       fftw_execute_dft)(d_plans->inverse.get(), raw(in), raw(out));
}

template class fft<float>;
template class fft<double>;

} // namespace gr::nfdm
