// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <utility>

namespace gr::nfdm {

//! Hands the newest value of a setting from any thread to a block's own, which takes it
//! when it suits.
template <class T>
class pending
{
public:
    void put(T value)
    {
        const std::lock_guard lock(d_mutex);
        d_value.emplace(std::move(value));
        d_is_new = true;
    }

    //! Returns whether there was a new value. It is quick if there is none.
    bool take_into(T& value)
    {
        if (!d_is_new) {
            return false;
        }
        const std::lock_guard lock(d_mutex);
        value = std::move(d_value).value();
        d_is_new = false;
        return true;
    }

private:
    std::mutex d_mutex;
    std::optional<T> d_value;
    std::atomic<bool> d_is_new{ false };
};

} // namespace gr::nfdm
