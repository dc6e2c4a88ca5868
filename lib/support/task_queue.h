// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::nfdm {

//! Runs numbered tasks on helper threads, while the thread that owns the queue goes on
//! with other work. It allocates no memory after its construction.
class task_queue
{
public:
    //! `member` is 0 on the owner's thread, and counts the helpers from 1. A task must
    //! not throw.
    using task = std::function<void(std::uint64_t number, std::size_t member)>;

    //! \param threads their number, including the owner's
    task_queue(std::size_t threads, task run);
    task_queue(const task_queue&) = delete;
    task_queue& operator=(const task_queue&) = delete;
    ~task_queue();

    std::size_t threads() const { return d_running.size(); }
    //! Adds a task. They are numbered from 0, and start in that order.
    void push();
    bool is_done(std::uint64_t number);
    //! Returns when a task is done, and meanwhile runs those that have not started.
    void finish(std::uint64_t number);
    //! Skips the oldest task if it has not started, and otherwise finishes it.
    void drop(std::uint64_t oldest);

private:
    bool done(std::uint64_t number) const;
    void run_next(std::unique_lock<std::mutex>& lock, std::size_t member);
    void serve(std::size_t member);
    void dismiss();

    task d_run;
    std::mutex d_mutex;
    std::condition_variable d_pushed_one;
    std::condition_variable d_finished_one;
    std::uint64_t d_pushed = 0;
    std::uint64_t d_started = 0;
    std::vector<std::uint64_t> d_running; //!< each member's task
    bool d_dismissed = false;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::nfdm
