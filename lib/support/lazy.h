// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <mutex>
#include <optional>

namespace gr::nfdm {

//! A costly value that is computed on first use. Any thread may ask for it.
template <class T>
class lazy
{
public:
    template <class Make>
    const T& get(Make make) const
    {
        const std::lock_guard lock(d_mutex);
        return d_value ? *d_value : d_value.emplace(make());
    }

private:
    mutable std::mutex d_mutex;
    mutable std::optional<T> d_value;
};

} // namespace gr::nfdm
