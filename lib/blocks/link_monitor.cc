// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/link_monitor.h>

#include "blocks/block_support.h"
#include "support/require.h"

#include <gnuradio/io_signature.h>

#include <array>
#include <deque>
#include <filesystem>
#include <fstream>
#include <mutex>

namespace gr::nfdm {
namespace {

constexpr std::array figure_names{
    "time_s", "locked", "snr_db",     "evm_percent", "frequency_error_hz",
    "good",   "lost",   "goodput_bps"
};
//! The goodput is the mean over this many seconds, from reports at least a hundredth of
//! that apart.
constexpr double goodput_seconds = 10;

class link_monitor_impl : public link_monitor
{
public:
    link_monitor_impl(double sample_rate, const std::string& log)
        : gr::block(
              "link_monitor", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_rate(sample_rate),
          d_path(log)
    {
        if (!log.empty()) {
            open_log();
        }
        message_port_register_in(pmt::mp("status"));
        set_msg_handler(pmt::mp("status"),
                        [this](const pmt::pmt_t& message) { take(message); });
    }

    std::map<std::string, double> figures() const override
    {
        std::map<std::string, double> named;
        const std::lock_guard lock(d_mutex);
        for (std::size_t i = 0; i < figure_names.size(); ++i) {
            named[figure_names[i]] = d_figures[i];
        }
        named.insert(d_further.begin(), d_further.end());
        named.insert(d_transmitter.begin(), d_transmitter.end());
        return named;
    }

private:
    void open_log()
    {
        const std::string header = fmt::format("{}", fmt::join(figure_names, ","));
        std::string first_line;
        if (std::error_code ignored; std::filesystem::is_regular_file(d_path, ignored) &&
                                     std::getline(std::ifstream(d_path), first_line) &&
                                     first_line.rfind(header, 0) != 0) {
            refuse("{}: holds something other than a link monitor's log", d_path);
        }
        d_log.open(d_path, std::ios::app);
        if (!(d_log << (first_line.empty() ? header + "\n" : "") << std::flush)) {
            refuse("{}: cannot be written", d_path);
        }
    }

    double goodput(double time, double bytes)
    {
        if (time < d_history.back().first) { // The receiver is another one.
            d_history = { { 0, 0 } };
        }
        if (time > d_history.back().first + goodput_seconds / 100) {
            d_history.emplace_back(time, bytes);
        }
        while (d_history.size() > 1 && d_history[1].first <= time - goodput_seconds) {
            d_history.pop_front();
        }
        const auto [then, bytes_then] = d_history.front();
        return time > then ? 8 * (bytes - bytes_then) / (time - then) : 0;
    }

    void take(const pmt::pmt_t& message)
    {
        try {
            const auto field = [&](const char* key) {
                return pmt::dict_ref(message, pmt::mp(key), pmt::PMT_NIL);
            };
            const auto number = [&](const char* key) {
                return number_in(field(key)).value();
            };
            if (pmt::dict_has_key(message, pmt::mp("backlog"))) {
                const std::lock_guard lock(d_mutex);
                d_transmitter = { { "backlog", number("backlog") },
                                  { "dropped", number("dropped") } };
                return;
            }
            const double time = number("samples") / d_rate;
            const decltype(d_figures) now{ time,
                                           pmt::to_bool(field("locked")) ? 1.0 : 0.0,
                                           number("snr_db"),
                                           number("evm_percent"),
                                           number("frequency_error") * d_rate,
                                           number("good"),
                                           number("lost"),
                                           goodput(time, number("bytes")) };
            if (d_log.is_open() &&
                !(d_log << fmt::format("{:.10g}\n", fmt::join(now, ",")) << std::flush)) {
                d_logger->error("{}: cannot be written, so the log ends here", d_path);
                d_log.close();
            }
            const std::lock_guard lock(d_mutex);
            d_figures = now;
            d_further.clear();
            for (const auto& [name, key, scale] :
                 { std::tuple("launch_error_db", "launch_error_db", 1.0),
                   { "ebn0_db", "ebn0_db", 1.0 },
                   { "papr_db", "papr_db", 1.0 },
                   { "bit_rate_bps", "bits_per_sample", d_rate },
                   { "occupied_band_hz", "occupied_band", d_rate } }) {
                if (const auto value = number_in(field(key))) {
                    d_further[name] = *value * scale;
                }
            }
        } catch (const std::exception&) {
            d_logger->warn("ignored a message: it must come from a packet receiver's or "
                           "transmitter's "
                           "port \"status\"");
        }
    }

    double d_rate;
    std::string d_path;
    std::ofstream d_log;
    std::deque<std::pair<double, double>> d_history{
        { 0, 0 }
    }; //!< times, and the bytes until then
    mutable std::mutex d_mutex;
    std::array<double, figure_names.size()> d_figures{ 0, 0, NAN, NAN, NAN };
    std::map<std::string, double> d_transmitter;
    std::map<std::string, double> d_further; //!< those that the log leaves out
};

} // namespace

link_monitor::sptr link_monitor::make(double sample_rate, const std::string& log)
{
    return gnuradio::make_block_sptr<link_monitor_impl>(
        require_range("sample_rate", sample_rate, 1e-3, 1e15), log);
}

} // namespace gr::nfdm
