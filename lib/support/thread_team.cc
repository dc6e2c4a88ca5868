// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/thread_team.h"

#include "support/require.h"

#include <chrono>

namespace gr::nfdm {
namespace {

// Waking a sleeping thread takes about as long as a short loop, so waits poll first.
template <class Condition>
void poll_briefly(Condition done)
{
    const auto limit = std::chrono::steady_clock::now() + std::chrono::microseconds(50);
    while (!done() && std::chrono::steady_clock::now() < limit) {
        std::this_thread::yield();
    }
}

} // namespace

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
    // A thread allocates as it starts, which must be over before the first loop.
    std::unique_lock lock(d_mutex);
    d_finished.wait(lock, [this] { return d_present == d_helpers.size(); });
}

thread_team::~thread_team() { dismiss(); }

void thread_team::dismiss()
{
    {
        const std::lock_guard lock(d_mutex);
        d_dismissed = true;
    }
    d_started.notify_all();
    for (auto& helper : d_helpers) {
        helper.join();
    }
}

void thread_team::run(std::size_t count, const void* context, trampoline call)
{
    if (d_helpers.empty() || count < 2) {
        for (std::size_t index = 0; index < count; ++index) {
            call(context, index, 0);
        }
        return;
    }
    std::unique_lock lock(d_mutex);
    d_context = context;
    d_call = call;
    d_count = count;
    d_next = 0;
    d_open = true;
    ++d_round;
    lock.unlock();
    d_started.notify_all();

    take_tasks(0);

    const auto idle = [this] { return d_busy == 0; };
    poll_briefly(idle);
    lock.lock();
    d_open = false;
    d_finished.wait(lock, idle);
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
        poll_briefly([&] { return d_round != seen; });
        std::unique_lock lock(d_mutex);
        d_started.wait(lock, [&] { return d_dismissed || d_round != seen; });
        if (d_dismissed) {
            return;
        }
        seen = d_round;
        if (d_open) {
            ++d_busy;
            lock.unlock();
            take_tasks(member);
            lock.lock();
            --d_busy;
            d_finished.notify_one();
        }
    }
}

} // namespace gr::nfdm
