// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/types.h>

#include <cppunit/extensions/HelperMacros.h>

#include <algorithm>

//! The largest difference between two sequences of one length; NaN if there is any.
template <class A, class B>
double max_difference(const A& a, const B& b)
{
    CPPUNIT_ASSERT_EQUAL(a.size(), b.size());
    double most = 0;
    for (std::size_t i = 0; i < a.size() && !std::isnan(most); ++i) {
        const double here = std::abs(gr::nfdm::cdouble(a[i]) - gr::nfdm::cdouble(b[i]));
        most = here <= most ? most : here;
    }
    return most;
}

//! The message with which a call refuses its input; empty if it does not.
template <class Call>
std::string refusal(Call call)
{
    try {
        call();
    } catch (const std::invalid_argument& error) {
        return error.what();
    }
    return {};
}
