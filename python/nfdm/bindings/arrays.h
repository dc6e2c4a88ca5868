// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/diagnostic.h>
#include <gnuradio/nfdm/soliton.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <optional>

//! \file
//! Conversions between NumPy arrays and the library's vectors and matrices.

namespace gr::nfdm::python {

namespace py = pybind11;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! Converts a list or an array, and refuses one of the wrong type or shape.
//! \param stream whether rows may follow each other, as pulses do
template <class T>
array<T> to_array(const char* name, const py::handle& values, bool stream = false)
{
    auto result = array<T>::ensure(values);
    constexpr bool real = std::is_arithmetic_v<T>;
    if (!result || values.is_none() ||
        (real && py::array::ensure(values).dtype().kind() == 'c')) {
        throw py::value_error(std::string(name) + " must be an array or list of " +
                              (real ? "real " : "") + "numbers");
    }
    if (result.ndim() > (stream ? 2 : 1)) {
        throw py::value_error(py::str("{} has the shape {}, but must be one-dimensional")
                                  .format(name, result.attr("shape")));
    }
    return result;
}

template <class T>
std::vector<T> values_of(const array<T>& source)
{
    return { source.data(), source.data() + source.size() };
}

template <class T>
std::vector<T> to_vector(const char* name, const py::handle& values)
{
    return values_of(to_array<T>(name, values));
}

template <class T>
matrix<T> to_matrix(const char* name, const py::handle& values)
{
    const auto source = to_array<T>(name, values, true);
    matrix<T> rows(source.shape(0), source.shape(1));
    std::copy_n(source.data(), source.size(), rows.data());
    return rows;
}

//! Values with x and y together. Their array has a column for each, or is a plain one.
template <class T>
struct polarised {
    std::vector<T> values;
    std::size_t polarisations = 1;
};

template <class T>
polarised(std::vector<T>, std::size_t) -> polarised<T>;

template <class T>
polarised<T> to_polarised(const char* name, const py::handle& values)
{
    const auto source = to_array<T>(name, values, true);
    if (source.ndim() == 2 && source.shape(1) != 2) {
        throw py::value_error(py::str("{} has the shape {}, but must be one-dimensional, "
                                      "or have two columns for two polarisations")
                                  .format(name, source.attr("shape")));
    }
    return { values_of(source), source.ndim() == 2 ? 2U : 1U };
}

//! Refuses an array with two columns if it is real, because it may hold I and Q.
inline void refuse_real_pair(const char* name, const py::handle& values)
{
    if (const auto given = py::array::ensure(values);
        given && given.size() > 0 && given.dtype().kind() != 'c') {
        throw diagnostic_error({ "real_pair",
                                 {},
                                 std::string(name) +
                                     " is real and has two columns. If they are I and Q, "
                                     "pass I + 1j * Q; if they are two "
                                     "polarisations, pass them as complex numbers" });
    }
}

//! A sampled field, whose array must pass that check.
template <class T>
struct sampled : polarised<T> {
};

template <class T>
sampled<T> to_field(const char* name, const py::handle& values)
{
    sampled<T> samples{ to_polarised<T>(name, values) };
    if (samples.polarisations > 1) {
        refuse_real_pair(name, values);
    }
    return samples;
}

//! Returns the samples of a stream with this many polarisations.
//! \param pulses whether rows may be pulses
inline array<cfloat>
to_stream(const py::handle& x, std::size_t polarisations, bool pulses)
{
    if (polarisations == 1) {
        auto samples = to_array<cfloat>("x", x, true);
        if (samples.ndim() == 2 && samples.shape(1) == 2 && samples.shape(0) > 2) {
            throw py::value_error("x has two columns, as two polarisations do, but the "
                                  "alphabet or the carriers have one; if they are I and "
                                  "Q, pass I + 1j * Q");
        }
        return to_array<cfloat>("x", samples, pulses);
    }
    auto samples = array<cfloat>::ensure(x);
    if (!samples ||
        (samples.size() > 0 && (samples.ndim() < 2 || samples.ndim() > (pulses ? 3 : 2) ||
                                samples.shape(samples.ndim() - 1) != 2))) {
        throw py::value_error(
            "the alphabet has two polarisations, so x must be an array of samples x 2");
    }
    refuse_real_pair("x", x);
    return samples;
}

//! Bytes of 0 and 1, checked before they are narrowed.
inline std::vector<std::uint8_t> to_bits(const char* name, const py::handle& values)
{
    const auto narrow = [name](const auto& source) {
        std::vector<std::uint8_t> bits(source.size());
        for (std::size_t i = 0; i < bits.size(); ++i) {
            const auto value = source.data()[i];
            if (value != 0 && value != 1) {
                throw py::value_error(
                    py::str("{}[{}] is {:g}, but must be 0 or 1").format(name, i, value));
            }
            bits[i] = static_cast<std::uint8_t>(value);
        }
        return bits;
    };
    return py::isinstance<py::array_t<std::uint8_t>>(values)
               ? narrow(to_array<std::uint8_t>(name, values, true))
               : narrow(to_array<double>(name, values, true));
}

using amplitudes = std::optional<polarised<cdouble>>;

//! The norming constants, from whichever of b and qd was given.
inline polarised<cdouble>
to_b(const cvector& eigenvalues, const amplitudes& b, const amplitudes& qd)
{
    if (b ? qd.has_value() : !qd && !eigenvalues.empty()) {
        throw py::value_error("give exactly one of b and qd");
    }
    if (qd) {
        return { b_from_qd(eigenvalues, qd->values, qd->polarisations),
                 qd->polarisations };
    }
    return b.value_or(polarised<cdouble>());
}

//! The shape of so many values.
inline std::vector<std::size_t> shape_of(std::size_t values, std::size_t polarisations)
{
    return polarisations == 1 ? std::vector{ values }
                              : std::vector{ values / polarisations, polarisations };
}

//! An array that takes over the memory of a vector or matrix.
template <class Values>
auto adopt(Values values, const std::vector<std::size_t>& shape)
{
    auto owned = std::make_unique<Values>(std::move(values));
    auto* data = owned->data();
    const py::capsule owner(owned.release(),
                            [](void* memory) { delete static_cast<Values*>(memory); });
    return py::array_t<std::remove_pointer_t<decltype(data)>>(shape, data, owner);
}

template <class T>
py::array_t<T> to_numpy(std::vector<T> values, std::size_t polarisations = 1)
{
    const auto shape = shape_of(values.size(), polarisations);
    return adopt(std::move(values), shape);
}

template <class T>
py::array_t<T> to_numpy(matrix<T> values)
{
    const std::vector<std::size_t> shape{ values.rows(), values.cols() };
    return adopt(std::move(values), shape);
}

template <class T>
py::array_t<T> to_numpy(polarised<T> given)
{
    return to_numpy(std::move(given.values), given.polarisations);
}

} // namespace gr::nfdm::python
