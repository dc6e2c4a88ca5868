// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "casters.h"

#include <boost/hof/first_of.hpp>

//! \file
//! Pickling of results, so that a process pool can return them. The state is a
//! dictionary, and a field that it lacks keeps its default.

namespace gr::nfdm::python {

template <class T>
py::object to_state(const T& value)
{
    return py::cast(value);
}

inline py::object to_state(const diagnostic& warning)
{
    return py::make_tuple(warning.code, warning.figures, warning.message);
}

template <class T>
void from_state(const py::handle& state, T& value)
{
    value = state.cast<T>();
}

inline void from_state(const py::handle& state, diagnostic& warning)
{
    std::tie(warning.code, warning.figures, warning.message) =
        state.cast<std::tuple<std::string, std::map<std::string, double>, std::string>>();
}

/*!
 * Makes a struct picklable.
 * \param fields calls its argument with the name and the member pointer of each field
 * \param blank makes the object whose fields are then set
 */
template <class T, class Fields>
void bind_pickling(
    py::class_<T>& type,
    Fields fields,
    T (*blank)(const py::dict&) = [](const py::dict& /*state*/) { return T{}; })
{
    type.def(py::pickle(
        [fields](const T& self) {
            py::dict state;
            fields([&](const char* name, auto member, auto... /*rest*/) {
                state[name] = to_state(self.*member);
            });
            return state;
        },
        [fields, blank](const py::dict& state) {
            T made = blank(state);
            fields([&](const char* name, auto member, auto... /*rest*/) {
                if (state.contains(name)) {
                    from_state(state[name], made.*member);
                } else if (name == std::string("diagnostic") &&
                           state.contains("warning")) {
                    // Stored pickles may have a warning's message alone.
                    from_state(py::make_tuple("", py::dict(), state["warning"]),
                               made.*member);
                }
            });
            return made;
        }));
}

//! Also makes an attribute of each field whose member pointer a description follows.
//! After that may come a function that makes the attribute's value of the object and the
//! field.
template <class T, class Fields, class... Blank>
void bind_documented_fields(py::class_<T>& type, Fields fields, Blank... blank)
{
    fields(boost::hof::first_of(
        [](const char* /*name*/, auto /*member*/) {},
        [&](const char* name, auto member, const char* text) {
            type.def_readonly(name, member, text);
        },
        [&](const char* name, auto member, const char* text, auto show) {
            const auto get = [=](const py::object& self) {
                return show(self, self.cast<const T&>().*member);
            };
            type.def_property_readonly(name, get, text);
        }));
    bind_pickling(type, fields, blank...);
}

//! Pickle's protocols 0 and 1 crash on pybind11's classes. This gives each class of a
//! module the reduction of protocol 2, which every protocol can store.
inline void pickle_with_every_protocol(py::module& m)
{
    for (const auto item : py::dict(m.attr("__dict__"))) {
        if (const py::handle type = item.second;
            PyType_Check(type.ptr()) &&
            type.attr("__module__").equal(m.attr("__name__"))) {
            type.attr("__reduce_ex__") = py::cpp_function(
                [](const py::object& self, const py::object& /*protocol*/) -> py::object {
                    return py::handle(reinterpret_cast<PyObject*>(&PyBaseObject_Type))
                        .attr("__reduce_ex__")(self, 2);
                },
                py::name("__reduce_ex__"),
                py::is_method(type),
                "protocol"_a,
                py::pos_only());
        }
    }
}

} // namespace gr::nfdm::python
