// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calls.h"
#include "channel/data_sheet.h"

//! \file
//! Binds the members that several classes share.

namespace gr::nfdm::python {

//! Adds __repr__ or __str__, as a format string that is given the object.
template <class Class>
void bind_text(Class& type, const char* name, const char* format)
{
    type.def(name,
             [format](const py::object& self) { return py::str(format).format(self); });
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

//! Also makes each key a keyword of the constructor.
//! \param make constructs the object from its parameters
template <class Owner, class Make, class... Keys>
void bind_keywords(py::class_<Owner>& type, Make make, Keys... keys)
{
    def_init(type, make, py::kw_only(), key(keys.first, keys.second)...);
    bind_keys(type, keys...);
}

//! Returns a copy with some keys of its file changed. A data sheet's key ousts the one
//! that it stands in for.
template <class Owner>
Owner with_keys(const Owner& original, const py::kwargs& changes)
{
    const py::module json = py::module::import("json");
    const py::object keys = json.attr("loads")(original.to_json());
    for (const data_sheet_key& key : data_sheet_keys) {
        if (changes.contains(key.name)) {
            keys.attr("pop")(key.replaced, py::none());
        }
    }
    keys.attr("update")(changes);
    const py::cpp_function to_float([](const py::object& value) -> py::object {
        return py::hasattr(value, "tolist") ? value.attr("tolist")() : py::float_(value);
    });
    return with_warnings(Owner::from_json(
        py::cast<std::string>(json.attr("dumps")(keys, "default"_a = to_float))));
}

template <class Class>
void bind_set_link(Class&& type)
{
    type.def("set_link",
             &std::decay_t<Class>::type::set_link,
             "link"_a,
             without_gil(),
             "Change the link, also while running.");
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
             "Change the decision rule.")
        .def("tracking", &detector::tracking, without_gil(), "The lock_status.");
    bind_set_link(type);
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

template <class T>
T load_file(const std::filesystem::path& path)
{
    return T::load(path);
}

//! Adds load() and built_in().
template <class T>
void bind_catalogue(py::class_<T>& type)
{
    def_static(type,
               "load",
               load_file<T>,
               "name_or_path"_a,
               "Load one of built_in(), or else a JSON file.");
    type.def_static("built_in", &T::built_in, "The names that load() knows.");
}

//! Adds save(), the JSON forms, equality and pickling.
template <class T>
void bind_storage(py::class_<T>& type)
{
    def_static(type, "from_json", &T::from_json, "text"_a, "Read the text of a file.");
    type.def("to_json", &T::to_json, "The text that save() writes.")
        .def(
            "save",
            [](const T& self, const std::filesystem::path& path) { self.save(path); },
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

inline py::object scheme_object(const modulation& sent) { return py::cast(sent); }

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
             "The E|n|^2 of one sample that gives this SNR.");
    bind_catalogue(type);
    bind_storage(type);
}

} // namespace gr::nfdm::python
