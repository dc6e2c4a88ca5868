// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/api.h>

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::nfdm {

/*!
 * A warning or an error, in a form that both programs and people can read.
 *
 * Programs should test the code and read the figures, which stay the same from release to
 * release. The message may be reworded. The manual lists the codes.
 */
struct diagnostic {
    //! What happened, such as "poor_fit". It is empty if there is nothing to report.
    std::string code;
    //! The numbers that the message quotes, by name.
    std::map<std::string, double> figures;
    //! A sentence that gives the cause and, where there is one, the remedy.
    std::string message;

    explicit operator bool() const { return !code.empty(); }
};

//! The exception that the library throws for bad input. Its what() is the message.
class NFDM_API diagnostic_error : public std::invalid_argument
{
public:
    explicit diagnostic_error(diagnostic cause)
        : std::invalid_argument(cause.message),
          d_cause(std::move(cause))
    {
    }

    const diagnostic& cause() const { return d_cause; }

private:
    diagnostic d_cause;
};

} // namespace gr::nfdm
