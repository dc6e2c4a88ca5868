// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::nfdm {

//! Throws std::invalid_argument with a formatted message.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args)
{
    throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
}

//! Refuses a value outside [low, high], and NaN.
template <class T, class Low, class High>
T require_range(const char* name, T value, Low low, High high)
{
    if (!(value >= static_cast<T>(low) && value <= static_cast<T>(high))) {
        refuse("{} is {}, but must be from {} to {}", name, value, low, high);
    }
    return value;
}

//! The upper bound keeps noise and its square within single precision.
inline double require_noise_variance(double value)
{
    return require_range("noise_variance", value, 0.0, 1e30);
}

//! The noise variance that lies this far below a power.
inline double noise_for(double power, double snr_db)
{
    return power * std::pow(10.0, -require_range("snr_db", snr_db, -200, 300) / 10);
}

//! Runs `action`, and names `place` in front of whatever it refuses.
template <class Action>
auto in_context(const std::string& place, Action action)
{
    try {
        return action();
    } catch (const std::invalid_argument& error) {
        refuse("{}: {}", place, error.what());
    }
}

inline bool is_finite(cdouble z)
{
    return std::isfinite(z.real()) && std::isfinite(z.imag());
}

inline std::string to_text(cdouble z)
{
    return fmt::format("{:g}{:+g}j", z.real(), z.imag());
}

} // namespace gr::nfdm
