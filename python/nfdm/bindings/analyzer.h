// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "classes.h"

#include <gnuradio/nfdm/spectrum_analyzer.h>

namespace gr::nfdm::python {

//! Adds the constructor that the analyser and its block share.
template <class Class, class Make>
void bind_analyzer_init(Class& type, Make make)
{
    def_init(type,
             make,
             "grid"_a,
             key("trigger", &analyzer_options::trigger),
             key("gain", &analyzer_options::gain),
             key("link", &analyzer_options::link),
             key("polarisations", &analyzer_options::polarisations),
             key("min_height", &analyzer_options::min_height));
}

} // namespace gr::nfdm::python
