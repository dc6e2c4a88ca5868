// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calls.h"

#include <gnuradio/nfdm/arrays.h>

//! \file
//! Conversions of arrays that have a row for each pulse.

namespace gr::nfdm::python {

//! Returns an array of any shape in double precision.
inline array<cdouble> to_numbers(const char* name, const py::handle& values)
{
    auto numbers = array<cdouble>::ensure(values);
    if (!numbers || values.is_none()) {
        throw py::value_error(std::string(name) + " must be an array or list of numbers");
    }
    return numbers;
}

//! Returns `count` rows of an array, or so many copies of it if it has no more than one
//! row's values.
inline matrix<cdouble>
to_rows(const array<cdouble>& values, std::size_t count, bool shared)
{
    const auto size = static_cast<std::size_t>(values.size());
    matrix<cdouble> rows(count, shared ? size : count > 0 ? size / count : 0);
    for (std::size_t row = 0; row < count; ++row) {
        std::copy_n(values.data() + (shared ? 0 : row * rows.cols()),
                    rows.cols(),
                    rows.data() + row * rows.cols());
    }
    return rows;
}

inline void warn_of(const pulse_warnings& warnings)
{
    for (const diagnostic& warning : warnings.summary()) {
        warn(warning);
    }
}

//! Runs a transform of pulses. Its errors and warnings name a pulse only if they form a
//! stack.
template <class Transform>
auto for_stack(bool stacked, array_options options, Transform transform)
try {
    pulse_warnings warnings;
    options.warnings = &warnings;
    auto result = released([&] { return transform(options); });
    stacked ? warn_of(warnings) : warn(warnings.of(0));
    return result;
} catch (const diagnostic_error& error) {
    diagnostic cause = error.cause();
    if (!stacked && cause.figures.erase("pulse") > 0) {
        cause.message.erase(0, cause.message.find(": ") + 2);
    }
    throw diagnostic_error(cause);
}

} // namespace gr::nfdm::python
