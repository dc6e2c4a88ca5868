// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interpreter.h"

#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/modulation.h>
#include <gnuradio/nfdm/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <optional>
#include <string>
#include <typeindex>

//! \file
//! Conversions between NumPy arrays and the C++ interface.

//! Lets an object of any scheme be passed as a modulation. Each has the method that is
//! called here.
template <>
class pybind11::detail::type_caster<gr::nfdm::modulation>
{
public:
    static constexpr auto name = const_name("Union[alphabet, carriers, qam]");
    template <class>
    using cast_op_type = const gr::nfdm::modulation&;

    bool load(handle source, bool /*convert*/)
    {
        if (hasattr(source, "_modulation") && !PyType_Check(source.ptr())) {
            const capsule holder = source.attr("_modulation")();
            d_value = *holder.get_pointer<gr::nfdm::modulation>();
        }
        return d_value.has_value();
    }

    operator const gr::nfdm::modulation&() { return d_value.value(); }

private:
    std::optional<gr::nfdm::modulation> d_value;
};

namespace gr::nfdm::python {

//! An integer argument. It takes 20.0, and refuses a NumPy float of 3.7, which pybind11
//! would truncate.
template <class T>
struct whole {
    T value;
    operator T() const { return value; }
};

} // namespace gr::nfdm::python

template <class T>
struct pybind11::detail::type_caster<gr::nfdm::python::whole<T>> {
    PYBIND11_TYPE_CASTER(gr::nfdm::python::whole<T>, const_name("int"));

    bool load(handle source, bool /*convert*/)
    {
        auto number = reinterpret_borrow<object>(source);
        if (!hasattr(source, "__index__") && hasattr(source, "__float__")) {
            const float_ real(number);
            if (!real.attr("is_integer")().template cast<bool>()) {
                throw value_error(str("{:g} is given where a whole number is needed")
                                      .format(real)
                                      .template cast<std::string>());
            }
            number = int_(real);
        }
        make_caster<T> plain;
        const bool loaded = plain.load(number, false);
        value.value = loaded ? cast_op<T>(plain) : T();
        if (!loaded && hasattr(number, "__index__")) {
            throw value_error(
                str("{} lies outside the range of a whole number here, from {} to {}")
                    .format(number,
                            std::numeric_limits<T>::min(),
                            std::numeric_limits<T>::max())
                    .template cast<std::string>());
        }
        return loaded;
    }
};

namespace gr::nfdm::python {

namespace py = pybind11;
using namespace py::literals;
using without_gil = py::call_guard<interpreter::unlocked>;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void bind_pulses(py::module& m);
void bind_stacks(py::module& m);
void bind_links(py::module& m);
void bind_alphabet(py::module& m);
void bind_carriers(py::module& m);
void bind_qam(py::module& m);
void bind_detection(py::module& m);
void bind_bursts(py::module& m);
void bind_transceiver(py::module& m);
void bind_design(py::module& m);
void bind_modem(py::module& m);

template <class Call>
auto released(Call call)
{
    const interpreter::unlocked scope;
    return call();
}

//! The type that takes a C++ parameter from Python.
template <class T>
using parameter =
    std::conditional_t<std::is_integral_v<T> && !std::is_same_v<T, bool>, whole<T>, T>;

//! Wraps a function so that it runs without the GIL, and checks its whole numbers.
template <class Result, class... Parameters>
auto unlocked(Result (*call)(Parameters...))
{
    return [call](parameter<Parameters>... values) {
        return released([&] { return call(values...); });
    };
}

//! Converts a list or an array, and refuses one of the wrong type or shape.
//! \param stream whether rows may follow each other, as pulses do
template <class T>
array<T> to_array(const char* name, const py::handle& values, bool stream = false)
{
    auto result = array<T>::ensure(values);
    if (!result || values.is_none() ||
        (!std::is_same_v<T, cdouble> && !std::is_same_v<T, cfloat> &&
         py::array::ensure(values).dtype().kind() == 'c')) {
        throw py::value_error(std::string(name) + " must be an array or list of " +
                              (std::is_arithmetic_v<T> ? "real " : "") + "numbers");
    }
    if (result.ndim() > (stream ? 2 : 1)) {
        throw py::value_error(std::string(name) + " has the shape " +
                              py::str(result.attr("shape")).template cast<std::string>() +
                              ", but must be one-dimensional");
    }
    return result;
}

template <class T>
std::vector<T> to_vector(const char* name, const py::handle& values, bool stream = false)
{
    const auto source = to_array<T>(name, values, stream);
    return { source.data(), source.data() + source.size() };
}

//! Values with x and y together, from an array that has a column for each; or from a
//! plain one.
template <class T>
struct polarised {
    std::vector<T> values;
    std::size_t polarisations = 1;
};

template <class T>
polarised<T> to_polarised(const char* name, const py::handle& values)
{
    const auto source = to_array<T>(name, values, true);
    if (source.ndim() == 2 && source.shape(1) != 2) {
        throw py::value_error(
            std::string(name) + " has the shape " +
            py::str(source.attr("shape")).template cast<std::string>() +
            ", but must be one-dimensional, or have two columns for two polarisations");
    }
    return { { source.data(), source.data() + source.size() },
             source.ndim() == 2 ? 2U : 1U };
}

//! Refuses an array with two columns if it is real, because it may hold I and Q.
void refuse_real_pair(const char* name, const py::handle& values);

//! Does what to_polarised() does for a sampled field, with that check.
template <class T>
polarised<T> to_field(const char* name, const py::handle& values)
{
    polarised<T> field = to_polarised<T>(name, values);
    if (field.polarisations > 1) {
        refuse_real_pair(name, values);
    }
    return field;
}

//! Returns the samples of a stream with this many polarisations.
//! \param pulses whether rows may be pulses
array<cfloat> to_stream(const py::handle& x, std::size_t polarisations, bool pulses);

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

//! Makes a property that gives a vector as an array, with a column for each polarisation
//! if those are counted.
template <class Owner, class T>
auto as_array(std::vector<T> Owner::*field, std::size_t Owner::*polarisations = nullptr)
{
    return [=](const Owner& self) {
        return to_numpy(self.*field, polarisations != nullptr ? self.*polarisations : 1);
    };
}

//! An optional argument's values, or none.
template <class T>
std::vector<T> to_vector_or_empty(const char* name, const py::handle& values)
{
    return values.is_none() ? std::vector<T>() : to_vector<T>(name, values);
}

//! The norming constants, from whichever of b and qd was given.
polarised<cdouble>
to_b(const cvector& eigenvalues, const py::object& b, const py::object& qd);

//! Bytes of 0 and 1, checked before they are narrowed.
std::vector<std::uint8_t> to_bits(const char* name, const py::handle& values);

using seed = whole<std::uint64_t>;

//! Issues a diagnostic as a DiagnosticWarning, unless it is empty. It takes the GIL.
void warn(const diagnostic& warning);

//! Turns the library's exceptions into Python's. Each extension module registers it.
inline void translate_errors(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const diagnostic_error& error) {
        // A message may quote a file name that is not UTF-8, so it is passed as bytes.
        const diagnostic& cause = error.cause();
        const py::object raised =
            py::module::import("nfdm._diagnostics")
                .attr("error")(cause.code, cause.figures, py::bytes(cause.message));
        PyErr_SetObject(py::type::of(raised).ptr(), raised.ptr());
    }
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
T with_warnings(T made)
{
    if constexpr (!std::is_same_v<T, link>) { // A link refuses all that is doubtful.
        for (const diagnostic& warning : made.diagnostics()) {
            warn(warning);
        }
    }
    return made;
}

//! Makes each key of a file a property, for a class that keeps them in parameters().
template <class Owner, class... Keys>
void bind_keys(py::class_<Owner>& type, Keys... keys)
{
    const auto bind = [&](auto key) {
        type.def_property_readonly(
            key.first,
            [key](const Owner& self) { return self.parameters().*key.second; },
            "As given to the constructor.");
    };
    (bind(keys), ...);
}

//! Adds the settings that the demodulator and the detector blocks share.
template <class Class>
void bind_detector_settings(Class& type)
{
    using detector = typename Class::type;
    type.def("noise_variance",
             &detector::noise_variance,
             "The noise variance in use: the one given, or the estimate so far.")
        .def("set_noise_variance",
             &detector::set_noise_variance,
             "noise_variance"_a,
             without_gil(),
             "Set the noise variance, or estimate it with None.")
        .def("rule", &detector::rule, "The decision rule.")
        .def("set_rule",
             &detector::set_rule,
             "rule"_a,
             without_gil(),
             "Change the decision rule.");
}

//! Adds the results that the PRBS checker and its block share.
template <class Class>
void bind_prbs_results(Class& type)
{
    using tester = typename Class::type;
    type.def("counts", &tester::counts, "The error_counts so far.")
        .def("slips",
             &tester::slips,
             "How often the sequence jumped, because bits were lost or inserted.")
        .def("unlocked_bits",
             &tester::unlocked_bits,
             "The bits that matched no phase of the sequence, and were not compared.")
        .def("locked", &tester::locked, "Whether the newest bits follow the sequence.")
        .def("inverted", &tester::inverted, "Whether they have the other polarity.")
        .def(
            "reset", [](tester& self) { self.reset(); }, "Start the counts again.");
}

//! Adds load() and built_in().
template <class T>
void bind_catalogue(py::class_<T>& type, T (*checked)(T))
{
    type.def_static(
            "load",
            [checked](const std::filesystem::path& name) {
                return checked(released([&] { return T::load(name.string()); }));
            },
            "name_or_path"_a,
            "Load one of built_in(), or else a JSON file.")
        .def_static("built_in", &T::built_in, "The names that load() knows.");
}

//! Adds save(), the JSON forms, equality and pickling.
template <class T>
void bind_storage(py::class_<T>& type, T (*checked)(T))
{
    type.def_static(
            "from_json",
            [checked](const std::string& text) {
                return checked(released([&] { return T::from_json(text); }));
            },
            "text"_a,
            "Read the text of a file.")
        .def("to_json", &T::to_json, "The text that save() writes.")
        .def(
            "save",
            [](const T& self, const std::filesystem::path& path) {
                self.save(path.string());
            },
            "path"_a,
            "Write a JSON file, whole or not at all.")
        .def(
            "__eq__",
            [](const T& self, const T& other) {
                return self.to_json() == other.to_json();
            },
            py::is_operator())
        .def(py::pickle([](const T& self) { return self.to_json(); },
                        [](const std::string& text) { return T::from_json(text); }));
}

//! How to make the Python object of each scheme that bind_scheme() has bound.
inline std::map<std::type_index, py::object (*)(const std::any&)> scheme_objects;

inline py::object scheme_object(const modulation& sent)
{
    return scheme_objects.at(sent.description().type())(sent.description());
}

//! Adds what the classes of all schemes have in common.
template <class T>
void bind_scheme(py::class_<T>& type)
{
    type.def_property_readonly("grid", &T::grid, "The sample times of one pulse.")
        .def_property_readonly(
            "bits_per_pulse", &T::bits_per_pulse, "The bits that one pulse carries.")
        .def_property_readonly(
            "mean_power",
            &T::mean_power,
            "The mean of |q|^2 over random pulses, in one polarisation.")
        .def_property_readonly("peak_amplitude",
                               &T::peak_amplitude,
                               "The largest |q| in a fixed sample of the pulses.")
        .def_property_readonly(
            "bandwidth",
            &T::bandwidth,
            "The band that holds 99% of the power, as a share of the sample rate.")
        .def_property_readonly("warnings",
                               messages_of<T>,
                               "Messages that say why the grid does not suit the pulses.")
        .def("noise_variance",
             &T::noise_variance,
             "snr_db"_a,
             "The E|n|^2 of one sample that gives this SNR.")
        .def("_modulation", [](const T& self) {
            return py::capsule(new modulation(self),
                               [](void* made) { delete static_cast<modulation*>(made); });
        });
    scheme_objects[typeid(T)] = [](const std::any& description) {
        return py::cast(with_warnings(std::any_cast<T>(description)));
    };
    bind_catalogue<T>(type, with_warnings);
    bind_storage<T>(type, with_warnings);
}

} // namespace gr::nfdm::python
