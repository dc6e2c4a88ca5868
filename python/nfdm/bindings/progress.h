// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interpreter.h"

#include <unistd.h>

#include <chrono>
#include <cstdio>

namespace gr::nfdm::python {

/*!
 * Lets a long call without the GIL report its progress, and be ended by Ctrl-C. It calls
 * the user's function, or else writes to a terminal once the run has proved long.
 */
class progress_report
{
public:
    progress_report(const char* work, pybind11::handle callback)
        : d_work(work),
          d_callback(callback)
    {
    }
    progress_report(const progress_report&) = delete;
    progress_report& operator=(const progress_report&) = delete;
    ~progress_report()
    {
        if (d_shown) {
            std::fputs("\r\x1b[K", stderr);
        }
    }

    void operator()(double share)
    {
        using namespace std::chrono_literals;
        const auto now = clock::now();
        if (now - d_last < 100ms && (share < 1 || d_callback.is_none())) {
            return;
        }
        d_last = now;
        const interpreter::locked lock;
        if (PyErr_CheckSignals() != 0) {
            throw pybind11::error_already_set();
        }
        if (!d_callback.is_none()) {
            d_callback(share);
        } else if (now - d_start > 2s && isatty(STDERR_FILENO) != 0) {
            std::fprintf(stderr, "\r%s: %.0f%%", d_work, 100 * share);
            d_shown = true;
        }
    }

private:
    using clock = std::chrono::steady_clock;

    const char* d_work;
    pybind11::handle d_callback;
    clock::time_point d_start = clock::now();
    clock::time_point d_last = d_start;
    bool d_shown = false;
};

} // namespace gr::nfdm::python
