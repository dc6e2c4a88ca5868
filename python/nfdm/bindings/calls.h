// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "casters.h"

#include <boost/callable_traits/args.hpp>
#include <boost/mp11/algorithm.hpp>
#include <boost/mp11/bind.hpp>

#include <functional>

/*!
 * \file
 * Binds a function, a member function or a lambda that is written in the library's types,
 * and has a result.
 *
 * def(), def_static() and def_init() take what pybind11's do. They check arrays and whole
 * numbers, release the GIL unless a parameter is a py::object, and issue the warnings of
 * the result. If the call takes a struct of options, a run of key() may stand in the
 * place of that argument. Each becomes a keyword that fills one member.
 */

namespace gr::nfdm::python {

namespace mp = boost::mp11;
using namespace py::literals;
using without_gil = py::call_guard<interpreter::unlocked>;
using bit_vector = std::vector<std::uint8_t>;

template <class Call>
auto released(Call call)
{
    const interpreter::unlocked scope;
    return call();
}

//! The function that converts an argument of a type, and names it in an error. pybind11
//! converts the types that have none.
template <class T>
constexpr auto reader = nullptr;
template <>
inline constexpr auto reader<cvector> = to_vector<cdouble>;
template <>
inline constexpr auto reader<std::vector<double>> = to_vector<double>;
template <>
inline constexpr auto reader<bit_vector> = to_bits;
template <class T>
constexpr auto reader<polarised<T>> = to_polarised<T>;
template <class T>
constexpr auto reader<sampled<T>> = to_field<T>;
//! A handle may be copied without the GIL, so it can carry a callback into a long call.
template <>
inline constexpr auto reader<py::handle> =
    [](const char* /*name*/, py::handle given) { return given; };

template <class T>
constexpr bool has_reader = !std::is_null_pointer_v<decltype(reader<T>)>;
template <class T>
constexpr bool has_reader<std::optional<T>> = has_reader<T>;

//! The type that takes a C++ parameter from Python.
template <class Declared, class T = std::decay_t<Declared>>
using parameter = mp::mp_if_c<
    has_reader<T>,
    const py::object&,
    mp::mp_if_c<std::is_integral_v<T> && !std::is_same_v<T, bool>, whole<T>, Declared>>;

template <class T, class Given>
decltype(auto) converted(const char* name, Given& given)
{
    if constexpr (!has_reader<T>) {
        return given;
    } else if constexpr (mp::mp_similar<T, std::optional<int>>()) {
        return given.is_none() ? T() : reader<typename T::value_type>(name, given);
    } else {
        return reader<T>(name, given);
    }
}

template <class Call, class... Declared, std::size_t... I>
auto adapted(Call call,
             std::vector<const char*> names,
             std::tuple<Declared...>* /*types*/,
             std::index_sequence<I...> /*places*/)
{
    names.resize(sizeof...(I), "an argument");
    return [call, names](parameter<Declared>... given) {
        const auto run = [&](auto&&... values) {
            std::optional<interpreter::unlocked> scope;
            if (!(std::is_base_of_v<py::object, std::decay_t<Declared>> || ...)) {
                scope.emplace();
            }
            return std::invoke(call, std::forward<decltype(values)>(values)...);
        };
        return with_warnings(run(converted<std::decay_t<Declared>>(names[I], given)...));
    };
}

template <class Call>
using parameters_of = boost::callable_traits::args_t<Call>;

//! Wraps a call in that way for pybind11's own def(), but without keys.
//! \param names those of the arguments, for errors
template <class Call>
auto unlocked(Call call, std::vector<const char*> names = {})
{
    using types = parameters_of<Call>;
    return adapted(call,
                   std::move(names),
                   static_cast<types*>(nullptr),
                   std::make_index_sequence<std::tuple_size_v<types>>());
}

//! An argument that fills a member of a struct.
template <class Argument, class Member>
struct keyed : Argument {
    Member member;
};

//! A key whose default is its member's, which for a vector must be empty.
template <class Options, class T>
keyed<py::arg_v, T Options::*> key(const char* name, T Options::*member)
{
    if constexpr (mp::mp_similar<T, std::vector<int>>()) {
        return { py::arg(name) = py::tuple(), member };
    } else {
        return { py::arg(name) = Options().*member, member };
    }
}

//! A key that has no default.
template <class Member>
keyed<py::arg, Member> required(const char* name, Member member)
{
    return { py::arg(name), member };
}

template <class Options,
          class Call,
          class... Before,
          class... After,
          class... Owner,
          class... T>
auto spread(Call call,
            std::tuple<Before...>* /*before*/,
            std::tuple<After...>* /*after*/,
            T Owner::*... members)
{
    return [=](Before... before, const T&... values, After... after) {
        Options options;
        ((options.*members = values), ...);
        return call(before..., options, after...);
    };
}

//! Wraps a call, so that it takes the values of these members in place of their struct.
template <class Call, class Owner, class T, class... Members>
auto with_members(Call call, T Owner::*first, Members... members)
{
    using types = parameters_of<Call>;
    using plain = mp::mp_transform<std::decay_t, types>;
    using place = mp::mp_find_if_q<plain, mp::mp_bind_front<std::is_base_of, Owner>>;
    return spread<mp::mp_at<plain, place>>(
        call,
        static_cast<mp::mp_take<types, place>*>(nullptr),
        static_cast<mp::mp_drop_c<types, place::value + 1>*>(nullptr),
        first,
        members...);
}

template <class Call>
Call with_members(Call call)
{
    return call;
}

template <class Extra>
auto member_of(const Extra& extra)
{
    if constexpr (mp::mp_similar<Extra, keyed<py::arg, int>>()) {
        return std::tuple(extra.member);
    } else {
        return std::tuple();
    }
}

//! \param names has an entry for `self` if the call is a method
template <class Call, class... Extra>
auto annotated(Call call, std::vector<const char*> names, const Extra&... extra)
{
    [[maybe_unused]] const auto note = [&](const auto& one) {
        if constexpr (std::is_convertible_v<decltype(&one), const py::arg*>) {
            names.push_back(one.name);
        }
    };
    (note(extra), ...);
    return unlocked(std::apply([&](auto... all) { return with_members(call, all...); },
                               std::tuple_cat(member_of(extra)...)),
                    names);
}

template <class Holder, class Call, class... Extra>
void def(Holder& holder, const char* name, Call call, const Extra&... extra)
{
    const std::vector<const char*> self(std::is_same_v<Holder, py::module> ? 0 : 1);
    holder.def(name, annotated(call, self, extra...), extra...);
}

template <class Class, class Call, class... Extra>
void def_static(Class& type, const char* name, Call call, const Extra&... extra)
{
    type.def_static(name, annotated(call, {}, extra...), extra...);
}

template <class Class, class Call, class... Extra>
void def_init(Class& type, Call call, const Extra&... extra)
{
    type.def(py::init(annotated(call, {}, extra...)), extra...);
}

} // namespace gr::nfdm::python

template <class Argument, class Member>
struct pybind11::detail::process_attribute<gr::nfdm::python::keyed<Argument, Member>>
    : process_attribute<Argument> {
};
