// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include "diagnostics.h"

#include <gnuradio/nfdm/modulation.h>

#include <pybind11/stl/filesystem.h>

//! \file
//! Teaches pybind11 the library's types that are not bound as classes.

namespace gr::nfdm::python {

//! An integer argument. It takes 20.0, and refuses a NumPy float of 3.7, which pybind11
//! would truncate.
template <class T>
struct whole {
    T value;
    operator T() const { return value; }
};

} // namespace gr::nfdm::python

namespace pybind11::detail {

namespace nfdm = gr::nfdm;

template <class T>
struct type_caster<nfdm::python::whole<T>> {
    PYBIND11_TYPE_CASTER(nfdm::python::whole<T>, const_name("int"));

    bool load(handle source, bool /*convert*/)
    {
        auto number = reinterpret_borrow<object>(source);
        if (!hasattr(source, "__index__") && hasattr(source, "__float__")) {
            const float_ real(number);
            if (!real.attr("is_integer")().template cast<bool>()) {
                throw value_error(
                    str("{:g} is given where a whole number is needed").format(real));
            }
            number = int_(real);
        } else if (hasattr(source, "__index__") && !isinstance<array>(source)) {
            number = source.attr("__index__")(); // as NumPy's integers need
        }
        make_caster<T> plain;
        const bool loaded = plain.load(number, false);
        value.value = loaded ? cast_op<T>(plain) : T();
        if (!loaded && hasattr(number, "__index__")) {
            throw value_error(
                str("{} lies outside the range of a whole number here, from {} to {}")
                    .format(number,
                            std::numeric_limits<T>::min(),
                            std::numeric_limits<T>::max()));
        }
        return loaded;
    }
};

//! A modulation appears in Python as the object of its scheme.
template <class... Schemes>
class modulation_caster
{
public:
    static constexpr auto name = const_name("Union[alphabet, carriers, qam]");
    template <class>
    using cast_op_type = const nfdm::modulation&;

    bool load(handle source, bool /*convert*/)
    {
        return (
            (isinstance<Schemes>(source) && (d_value = source.cast<const Schemes&>())) ||
            ...);
    }

    operator const nfdm::modulation&() { return d_value.value(); }

    static handle
    cast(const nfdm::modulation& sent, return_value_policy /*policy*/, handle /*parent*/)
    {
        object made;
        const auto offer = [&](const auto* described) {
            if (described != nullptr) {
                made = pybind11::cast(nfdm::python::with_warnings(*described));
            }
        };
        (offer(std::any_cast<Schemes>(&sent.description())), ...);
        return made.release();
    }

private:
    std::optional<nfdm::modulation> d_value;
};

template <>
class type_caster<nfdm::modulation>
    : public modulation_caster<nfdm::alphabet, nfdm::carriers, nfdm::qam>
{
};

//! Values appear in Python as an array of their own.
template <class Values, class T, auto Read>
struct numpy_caster {
    PYBIND11_TYPE_CASTER(Values, make_caster<array_t<T>>::name);

    bool load(handle source, bool /*convert*/)
    {
        value = Read("an array", source);
        return true;
    }

    static handle cast(Values values, return_value_policy /*policy*/, handle /*parent*/)
    {
        return nfdm::python::to_numpy(std::move(values)).release();
    }
};

template <class T>
using vector_caster = numpy_caster<std::vector<T>, T, nfdm::python::to_vector<T>>;

// A vector of doubles stays a list, because the keys of files have that type.
template <>
struct type_caster<nfdm::cvector> : vector_caster<nfdm::cdouble> {
};
template <>
struct type_caster<std::vector<nfdm::cfloat>> : vector_caster<nfdm::cfloat> {
};
template <>
struct type_caster<std::vector<float>> : vector_caster<float> {
};
template <>
struct type_caster<std::vector<std::uint8_t>> : vector_caster<std::uint8_t> {
};
template <class T>
struct type_caster<nfdm::matrix<T>>
    : numpy_caster<nfdm::matrix<T>, T, nfdm::python::to_matrix<T>> {
};
template <class T>
struct type_caster<nfdm::python::polarised<T>>
    : numpy_caster<nfdm::python::polarised<T>, T, nfdm::python::to_polarised<T>> {
};

} // namespace pybind11::detail
