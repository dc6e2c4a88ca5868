// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/interruption.h"

#include <unistd.h>

#include <atomic>
#include <future>

namespace gr::nfdm {

//! A value that another thread computes. Destroying it ends the work at its next
//! checkpoint(). A forked process lacks that thread, and computes the value itself.
template <class T>
class background
{
public:
    explicit background(std::function<T()> make)
        : d_make(std::move(make)),
          d_made(std::make_unique<std::future<T>>(std::async(std::launch::async, [this] {
              const interruption_check check([this] {
                  if (d_abandoned) {
                      throw std::runtime_error("the value is no longer needed");
                  }
              });
              return d_make();
          })))
    {
    }
    background(const background&) = delete;
    background& operator=(const background&) = delete;
    ~background()
    {
        d_abandoned = true;
        if (getpid() != d_process) {
            [[maybe_unused]] const auto* never_ends = d_made.release();
        }
    }

    //! Waits for the value. If that fails, a further call computes it anew.
    T get()
    {
        if (getpid() != d_process || !d_made->valid()) {
            return d_make();
        }
        while (d_made->wait_for(std::chrono::milliseconds(50)) !=
               std::future_status::ready) {
            checkpoint();
        }
        return d_made->get();
    }

private:
    std::function<T()> d_make;
    std::atomic<bool> d_abandoned = false;
    pid_t d_process = getpid();
    std::unique_ptr<std::future<T>> d_made;
};

} // namespace gr::nfdm
