// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::nfdm {

//! A thread pool for parallel loops. Its threads persist, so a loop allocates no memory.
class thread_team
{
public:
    /*!
     * \param threads the number of threads that work on a loop, including the caller,
     * from 1 to 256
     */
    explicit thread_team(int threads);
    thread_team(const thread_team&) = delete;
    thread_team& operator=(const thread_team&) = delete;
    ~thread_team();

    std::size_t size() const { return d_helpers.size() + 1; }

    //! Calls task(index, member) for each index below `count`, where `member` numbers the
    //! calling thread from 0 to size() - 1. The task must not throw.
    template <class Task>
    void for_each(std::size_t count, const Task& task)
    {
        run(count, &task, [](const void* context, std::size_t index, std::size_t member) {
            (*static_cast<const Task*>(context))(index, member);
        });
    }

    //! Does the same for tasks that may throw, and that checkpoint() may interrupt. It
    //! allocates, and throws the error of the first index that has one.
    void for_each_long(std::size_t count,
                       const std::function<void(std::size_t, std::size_t)>& task);

private:
    using trampoline = void (*)(const void*, std::size_t, std::size_t);

    void run(std::size_t count, const void* context, trampoline call);
    void take_tasks(std::size_t member);
    void serve(std::size_t member);
    void dismiss();
    template <class Condition>
    void await(std::condition_variable& signal, Condition done);
    void wake(std::condition_variable& signal);

    std::mutex d_mutex;
    std::condition_variable d_started;
    std::condition_variable d_finished;
    const void* d_context = nullptr;
    trampoline d_call = nullptr;
    std::size_t d_count = 0;
    std::size_t d_present = 0; //!< the number of helper threads that have started
    std::atomic<std::size_t> d_next{ 0 };
    std::atomic<std::size_t> d_busy{ 0 };
    std::atomic<std::uint64_t> d_round{ 0 };
    //! Whether helper threads may still join the current loop.
    std::atomic<bool> d_open{ false };
    //! The number of sleeping threads. While it is zero, a loop takes no lock.
    std::atomic<std::size_t> d_sleeping{ 0 };
    std::atomic<bool> d_dismissed{ false };
    std::vector<std::thread> d_helpers;
};

} // namespace gr::nfdm
