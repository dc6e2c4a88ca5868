// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/burst.h>
#include <gnuradio/nfdm/link.h>
#include <gnuradio/nfdm/model.h>

namespace gr::nfdm {

//! Reads stored recordings whose bursts begin with two chirps, as releases before 0.4
//! sent them. Its arguments and members are those of a synchronizer.
class NFDM_API chirp_reader
{
public:
    chirp_reader(const modulation& sent,
                 std::int64_t pulses_per_burst,
                 double frequency_offset = 0,
                 const std::optional<nfdm::link>& link = std::nullopt,
                 double rate_ratio = 1,
                 const std::optional<nfdm::model>& model = std::nullopt,
                 std::optional<double> max_frequency_error = std::nullopt,
                 const std::string& convention = "physics");

    std::vector<burst> process(const cfloat* x, std::size_t samples, bool last = false);
    bool cut_off() const;
    std::vector<diagnostic> take_diagnostics();

private:
    class engine;
    std::shared_ptr<engine> d_engine;
};

} // namespace gr::nfdm
