// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interpreter.h"

#include <gnuradio/nfdm/diagnostic.h>

#include <boost/mp11/utility.hpp>
#include <pybind11/stl.h>

//! \file
//! Gives the library's warnings and errors to Python.

namespace gr::nfdm::python {

namespace py = pybind11;

//! Calls a function of nfdm._diagnostics. A message may quote a file name that is not
//! UTF-8, so it is passed as bytes.
inline py::object pass_to(const char* function, const diagnostic& what)
{
    return py::module::import("nfdm._diagnostics")
        .attr(function)(what.code, what.figures, py::bytes(what.message));
}

//! Issues a diagnostic as a DiagnosticWarning, unless it is empty. It takes the GIL.
inline void warn(const diagnostic& warning)
{
    if (warning) {
        const interpreter::locked lock;
        pass_to("warn", warning);
    }
}

//! Turns the library's exceptions into Python's. Each extension module registers it.
inline void translate_errors(std::exception_ptr thrown)
try {
    std::rethrow_exception(std::move(thrown));
} catch (const diagnostic_error& error) {
    const py::object raised = pass_to("error", error.cause());
    PyErr_SetObject(py::type::of(raised).ptr(), raised.ptr());
}

//! Serves the attribute `warnings`.
template <class T>
std::vector<std::string> messages_of(const T& made)
{
    std::vector<std::string> messages;
    for (const diagnostic& one : made.diagnostics()) {
        messages.push_back(one.message);
    }
    return messages;
}

//! Serves the attribute `warning`.
template <class T>
std::string message_of(const T& made)
{
    return made.diagnostic.message;
}

template <class T>
using one_diagnostic = decltype(std::declval<T>().diagnostic);
template <class T>
using many_diagnostics = decltype(std::declval<T>().diagnostics());

//! Issues the warnings that a result holds, if its type has any.
template <class T>
T with_warnings(T made)
{
    if constexpr (boost::mp11::mp_valid<one_diagnostic, T>()) {
        warn(made.diagnostic);
    } else if constexpr (boost::mp11::mp_valid<many_diagnostics, T>()) {
        for (const diagnostic& warning : made.diagnostics()) {
            warn(warning);
        }
    }
    return made;
}

} // namespace gr::nfdm::python
