// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modulation/scheme.h"

namespace gr::nfdm {

//! The part of a scheme that follows from its public class and its channel model.
template <class Description, class Model>
class scheme_of : public scheme
{
public:
    using scheme::scheme;

    std::string to_json() const final { return given().to_json(); }
    double bandwidth() const final { return given().bandwidth(); }

    std::shared_ptr<channel_model> make_model(const modulation& sent,
                                              const std::optional<link>& fiber,
                                              double launch_db) const final
    {
        return std::make_shared<Model>(sent, fiber, launch_db);
    }

protected:
    const Description& given() const { return *std::any_cast<Description>(&description); }
};

} // namespace gr::nfdm
