// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/task_queue.h"

#include "support/interruption.h"

#include <algorithm>

namespace gr::nfdm {
namespace {

constexpr std::uint64_t idle = UINT64_MAX;
constexpr std::uint64_t absent = idle - 1;

} // namespace

task_queue::task_queue(std::size_t threads, task run)
    : d_run(std::move(run)),
      d_running(threads, absent)
{
    d_running[0] = idle;
    try {
        for (std::size_t member = 1; member < threads; ++member) {
            d_helpers.emplace_back(&task_queue::serve, this, member);
        }
    } catch (...) {
        dismiss();
        throw;
    }
    // A thread allocates memory as it starts, and that must be over before the first
    // task.
    std::unique_lock lock(d_mutex);
    d_finished_one.wait(lock, [this] {
        return std::count(d_running.begin(), d_running.end(), absent) == 0;
    });
}

task_queue::~task_queue() { dismiss(); }

void task_queue::dismiss()
{
    {
        const std::lock_guard lock(d_mutex);
        d_dismissed = true;
    }
    d_pushed_one.notify_all();
    for (std::thread& helper : d_helpers) {
        helper.join();
    }
}

void task_queue::push()
{
    {
        const std::lock_guard lock(d_mutex);
        ++d_pushed;
    }
    d_pushed_one.notify_one();
}

bool task_queue::done(std::uint64_t number) const
{
    return number < d_started &&
           std::count(d_running.begin(), d_running.end(), number) == 0;
}

bool task_queue::is_done(std::uint64_t number)
{
    const std::lock_guard lock(d_mutex);
    return done(number);
}

void task_queue::finish(std::uint64_t number)
{
    const interruption_check suspended; // because tasks must not throw
    std::unique_lock lock(d_mutex);
    while (!done(number)) {
        if (d_started < d_pushed) {
            run_next(lock, 0);
        } else {
            d_finished_one.wait(lock);
        }
    }
}

void task_queue::drop(std::uint64_t oldest)
{
    std::unique_lock lock(d_mutex);
    d_started = std::max(d_started, oldest + 1);
    d_finished_one.wait(lock, [&] { return done(oldest); });
}

void task_queue::run_next(std::unique_lock<std::mutex>& lock, std::size_t member)
{
    const std::uint64_t number = d_running[member] = d_started++;
    lock.unlock();
    d_run(number, member);
    lock.lock();
    d_running[member] = idle;
}

void task_queue::serve(std::size_t member)
{
    std::unique_lock lock(d_mutex);
    d_running[member] = idle;
    for (;;) {
        d_finished_one.notify_one();
        d_pushed_one.wait(lock, [this] { return d_dismissed || d_started < d_pushed; });
        if (d_dismissed) {
            return;
        }
        run_next(lock, member);
    }
}

} // namespace gr::nfdm
