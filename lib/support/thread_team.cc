// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/thread_team.h"

#include "support/interruption.h"
#include "support/require.h"

#include <chrono>
#include <future>

// oneTBB is as fast, but it starts threads in the middle of a stream, which allocates
// memory, and it leaves a forked process with only one thread.

namespace gr::nfdm {

//! Waits until done() is true. Waking a sleeping thread takes about as long as a short
//! parallel loop, so this polls before it sleeps.
template <class Condition>
void thread_team::await(std::condition_variable& signal, Condition done)
{
    constexpr int polls_between_yields = 256;
    const auto limit = std::chrono::steady_clock::now() + std::chrono::microseconds(50);
    for (int polls = 1; !done(); ++polls) {
        if (polls % polls_between_yields != 0) {
            continue;
        }
        std::this_thread::yield();
        if (std::chrono::steady_clock::now() > limit) {
            std::unique_lock lock(d_mutex);
            ++d_sleeping;
            signal.wait(lock, done);
            --d_sleeping;
        }
    }
}

void thread_team::wake(std::condition_variable& signal)
{
    if (d_sleeping > 0) {
        const std::lock_guard lock(d_mutex);
        signal.notify_all();
    }
}

thread_team::thread_team(int threads)
{
    require_range("threads", threads, 1, 256);
    try {
        for (int member = 1; member < threads; ++member) {
            d_helpers.emplace_back(&thread_team::serve, this, member);
        }
    } catch (...) {
        dismiss();
        throw;
    }
    // A thread allocates memory as it starts, and that must be over before the first
    // loop.
    std::unique_lock lock(d_mutex);
    d_finished.wait(lock, [this] { return d_present == d_helpers.size(); });
}

thread_team::~thread_team() { dismiss(); }

void thread_team::dismiss()
{
    d_dismissed = true;
    wake(d_started);
    for (auto& helper : d_helpers) {
        helper.join();
    }
}

void thread_team::run(std::size_t count, const void* context, trampoline call)
{
    checkpoint();
    const interruption_check suspended; // because tasks must not throw
    if (d_helpers.empty() || count < 2) {
        for (std::size_t index = 0; index < count; ++index) {
            call(context, index, 0);
        }
        return;
    }
    d_context = context;
    d_call = call;
    d_count = count;
    d_next = 0;
    d_open = true;
    ++d_round;
    wake(d_started);
    take_tasks(0);
    d_open = false;
    await(d_finished, [this] { return d_busy == 0; });
}

void thread_team::for_each_long(std::size_t count,
                                const std::function<void(std::size_t, std::size_t)>& task)
{
    if (d_helpers.empty()) {
        for (std::size_t index = 0; index < count; ++index) {
            checkpoint();
            task(index, 0);
        }
        return;
    }
    std::mutex guard;
    std::exception_ptr failure;
    std::atomic<std::size_t> end{ count }; // The tasks from here on are abandoned.
    const auto guarded = [&](std::size_t index, std::size_t member) {
        try {
            const interruption_check check([&end, index] {
                if (index >= end) {
                    throw std::runtime_error("the task is abandoned");
                }
            });
            if (index < end) {
                task(index, member);
            }
        } catch (...) {
            const std::lock_guard lock(guard);
            if (index < end) {
                end = index;
                failure = std::current_exception();
            }
        }
    };
    // Only the calling thread can run its check, so another takes its share of the tasks.
    auto loop = std::async(std::launch::async, [&] { for_each(count, guarded); });
    try {
        while (loop.wait_for(std::chrono::milliseconds(20)) !=
               std::future_status::ready) {
            checkpoint();
        }
    } catch (...) {
        const std::lock_guard lock(guard);
        end = 0;
        throw;
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
}

void thread_team::take_tasks(std::size_t member)
{
    for (std::size_t index = d_next++; index < d_count; index = d_next++) {
        d_call(d_context, index, member);
    }
}

void thread_team::serve(std::size_t member)
{
    {
        const std::lock_guard lock(d_mutex);
        ++d_present;
    }
    d_finished.notify_one();
    std::uint64_t seen = 0;
    for (;;) {
        await(d_started, [&] { return d_dismissed || d_round != seen; });
        if (d_dismissed) {
            return;
        }
        seen = d_round;
        // This must precede the test of d_open, so that the caller cannot miss a helper
        // that joins the loop.
        ++d_busy;
        if (d_open) {
            take_tasks(member);
        }
        --d_busy;
        wake(d_finished);
    }
}

} // namespace gr::nfdm
