// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "classes.h"

#include <mutex>

namespace gr::nfdm::python {

//! Python threads may share a receiver of any kind, and they call it without the GIL.
template <class Core>
struct locked {
    locked(Core made, std::size_t count) : core(std::move(made)), polarisations(count)
    {
        pass_warnings();
    }

    template <class Call>
    auto with_lock(Call call)
    {
        return released([&] {
            const std::lock_guard lock(mutex);
            return call();
        });
    }

    void pass_warnings()
    {
        for (const diagnostic& warning :
             with_lock([&] { return core.take_diagnostics(); })) {
            warn(warning);
        }
    }

    auto process(const py::object& x, bool last)
    {
        const auto samples = to_stream(x, polarisations, false);
        auto found = with_lock([&] {
            return core.process(samples.data(), samples.size() / polarisations, last);
        });
        pass_warnings();
        return found;
    }

    Core core;
    std::size_t polarisations;
    std::mutex mutex;
};

//! Binds a class that processes a stream.
template <class Core>
py::class_<locked<Core>> bind_stream(py::module& m, const char* name, const char* text)
{
    return py::class_<locked<Core>>(m, name, text)
        .def("process",
             &locked<Core>::process,
             "x"_a,
             "last"_a = false,
             "What these samples complete. Calls continue one stream, until one is "
             "`last`.");
}

//! Adds what the receivers of bursts have in common.
template <class Core>
py::class_<locked<Core>> bind_receiver(py::module& m, const char* name, const char* text)
{
    return bind_stream<Core>(m, name, text)
        .def_property_readonly(
            "cut_off",
            [](locked<Core>& self) {
                return self.with_lock([&] { return self.core.cut_off(); });
            },
            "Whether the stream ended within a burst.");
}

} // namespace gr::nfdm::python
