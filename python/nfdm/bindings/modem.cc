// SPDX-License-Identifier: GPL-3.0-or-later
#include "classes.h"
#include "pickling.h"

#include <gnuradio/nfdm/ldpc.h>
#include <gnuradio/nfdm/modem.h>
#include <gnuradio/nfdm/prbs.h>

#include <mutex>

namespace gr::nfdm::python {
namespace {

//! Python threads may share a receiver, and they call it without the GIL.
struct locked_receiver {
    locked_receiver(modem_receiver made, std::size_t count)
        : core(std::move(made)),
          polarisations(count)
    {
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

    modem_receiver core;
    std::size_t polarisations;
    std::mutex mutex;
};

std::vector<std::vector<std::uint8_t>> to_packets(const py::iterable& packets)
{
    std::vector<std::vector<std::uint8_t>> all;
    for (const py::handle one : packets) {
        if (PyObject_CheckBuffer(one.ptr()) == 0 ||
            py::buffer(py::reinterpret_borrow<py::object>(one)).request().itemsize != 1) {
            throw py::type_error(
                "packets must be a list, and each packet bytes or an array of uint8");
        }
        const std::string data = py::module::import("builtins")
                                     .attr("memoryview")(one)
                                     .attr("tobytes")()
                                     .cast<py::bytes>();
        all.emplace_back(data.begin(), data.end());
    }
    return all;
}

py::object to_samples(const modem& self, std::vector<cfloat> x)
{
    const py::object samples = to_numpy(std::move(x), self.sent().polarisations());
    return self.parameters().real ? samples.attr("real").attr("copy")() : samples;
}

void bind_packets(py::module& m)
{
    py::class_<packet> type(m, "packet", "A packet that has passed its CRC.");
    type.def_property_readonly(
            "data",
            [](const packet& self) {
                return py::bytes(std::string(self.data.begin(), self.data.end()));
            },
            "Its bytes.")
        .def_readonly("number",
                      &packet::number,
                      "The transmitter's count of packets, modulo 65536.")
        .def_readonly("snr_db", &packet::snr_db, "The SNR of its burst.")
        .def_readonly("evm_percent",
                      &packet::evm_percent,
                      "The rms error of its pulses within their band.")
        .def_readonly("estimates",
                      &packet::estimates,
                      "The estimates of the channel, as a burst without its payload.")
        .def_readonly(
            "launch_error_db",
            &packet::launch_error_db,
            "The launch power relative to the right one, or None without a link.")
        .def_readonly("followed_launch_db",
                      &packet::followed_launch_db,
                      "The launch error whose waveforms the payload was scaled to.")
        .def_property_readonly(
            "sent_bits",
            [](const packet& self) { return to_numpy(self.sent_bits); },
            "The bits of a test pattern's data pulses.")
        .def_readonly(
            "detections", &packet::detections, "Each rule's decisions on those pulses.")
        .def("__repr__", [](const packet& self) {
            return py::str("<packet {}: {} bytes at {:.1f} dB>")
                .format(self.number, self.data.size(), self.snr_db);
        });
    bind_pickling(type, [](auto field) {
        field("data", &packet::data);
        field("number", &packet::number);
        field("snr_db", &packet::snr_db);
        field("evm_percent", &packet::evm_percent);
        field("estimates", &packet::estimates);
        field("launch_error_db", &packet::launch_error_db);
        field("followed_launch_db", &packet::followed_launch_db);
        field("sent_bits", &packet::sent_bits);
        field("detections", &packet::detections);
    });

    py::class_<receiver_status> status(
        m, "receiver_status", "What a modem's receiver has seen so far.");
    const auto fields = [](auto field) {
        field("locked",
              &receiver_status::locked,
              "Whether a frame is being received, or one ended a short while ago.");
        field("good", &receiver_status::good, "The packets that passed their CRC.");
        field("lost",
              &receiver_status::lost,
              "The packets that failed it, or whose numbers are missing.");
        field("bytes", &receiver_status::bytes, "The bytes of the good packets.");
        field("samples", &receiver_status::samples, "The samples taken.");
        field("snr_db", &receiver_status::snr_db, "The SNR of the newest frame.");
        field("evm_percent",
              &receiver_status::evm_percent,
              "The rms error of its pulses within their band.");
        field("frequency_error",
              &receiver_status::frequency_error,
              "Its frequency error, as a fraction of the receiver's sample rate.");
        field("launch_error_db",
              &receiver_status::launch_error_db,
              "The launch power relative to the right one, or None without a link.");
    };
    bind_documented_fields(status, fields);

    py::class_<locked_receiver>(
        m, "modem_receiver", "Finds a modem's packets in a stream; see modem.receiver().")
        .def(
            "process",
            [](locked_receiver& self, const py::object& x, bool last) {
                const auto samples = to_stream(x, self.polarisations, false);
                auto packets = self.with_lock([&] {
                    return self.core.process(
                        samples.data(), samples.size() / self.polarisations, last);
                });
                self.pass_warnings();
                return packets;
            },
            "x"_a,
            "last"_a = false,
            "The packets that these samples complete. Calls continue one stream, until "
            "one is `last`.")
        .def(
            "status",
            [](locked_receiver& self) {
                return self.with_lock([&] { return self.core.status(); });
            },
            "The counts and the newest estimates.")
        .def_property_readonly(
            "margin",
            [](const locked_receiver& self) { return self.core.margin(); },
            "A packet comes out at the latest when this many samples have followed its "
            "burst.");
}

void bind_settings(py::module& m)
{
    py::class_<modem> type(
        m, "modem", R"(A packet modem: the settings that both ends share.

`alphabet` may also be carriers. `code` is one of codes(). In `continuous` mode, frames follow each other
without a pause. `peak` scales the samples for a DAC. A `real` signal has `frequency_offset` as its audio or
intermediate frequency. A trained `model` makes the receiver's decisions. The `convention` of
the samples is "physics" or "engineering".)");
    type.def(py::init([](const modulation& sent,
                         const std::string& code,
                         const std::optional<link>& fiber,
                         double frequency_offset,
                         bool continuous,
                         std::optional<double> peak,
                         bool real,
                         const std::optional<model>& trained,
                         const std::string& convention) {
                 return released([&] {
                     return modem(sent,
                                  { code,
                                    fiber,
                                    frequency_offset,
                                    continuous,
                                    peak,
                                    real,
                                    trained,
                                    convention });
                 });
             }),
             "alphabet"_a,
             "code"_a = modem_settings().code,
             "link"_a = py::none(),
             "frequency_offset"_a = 0.0,
             "continuous"_a = false,
             "peak"_a = py::none(),
             "real"_a = false,
             "model"_a = py::none(),
             "convention"_a = modem_settings().convention)
        .def_static("codes", &modem::codes, "The names of the codes.")
        .def_static(
            "load",
            [](const std::filesystem::path& path) {
                return released([&] { return modem::load(path.string()); });
            },
            "path"_a,
            "Load a JSON file.")
        .def_property_readonly(
            "alphabet",
            [](const modem& self) { return scheme_object(self.sent()); },
            "The alphabet or the carriers.")
        .def_property_readonly(
            "max_bytes", &modem::max_bytes, "The length of the longest packet.")
        .def(
            "burst_samples",
            [](const modem& self, whole<std::size_t> bytes) {
                return self.burst_samples(bytes);
            },
            "bytes"_a,
            "The length of the burst for a packet of this many bytes.")
        .def(
            "transmit",
            [](const modem& self,
               const py::iterable& packets,
               whole<std::uint64_t> first_number,
               whole<std::uint64_t> first_sample) {
                const auto all = to_packets(packets);
                return to_samples(self, released([&] {
                                      return self.transmit(
                                          all, first_number, first_sample);
                                  }));
            },
            "packets"_a,
            "first_number"_a = 0,
            "first_sample"_a = 0,
            "The bursts of a list of packets, back to back. To continue a stream, give "
            "the counts of the packets and samples that were sent before.")
        .def(
            "test_pattern",
            [](const modem& self,
               whole<int> order,
               whole<std::size_t> bursts,
               whole<std::size_t> pulses,
               whole<std::uint64_t> first_number) {
                return to_samples(self, released([&] {
                                      return self.test_pattern(
                                          order, bursts, pulses, first_number);
                                  }));
            },
            "order"_a,
            "bursts"_a,
            "pulses"_a = 256,
            "first_number"_a = 0,
            "Bursts that carry a PRBS, each in at least this many data pulses.")
        .def(
            "idle_frame",
            [](const modem& self, whole<std::uint64_t> first_sample) {
                return to_samples(self, self.idle_frame(first_sample));
            },
            "first_sample"_a = 0,
            "A frame without a packet, which fills a pause in continuous mode.")
        .def(
            "receiver",
            [](const modem& self,
               double rate_ratio,
               double max_frequency_error,
               whole<int> threads,
               const std::optional<model>& trained,
               std::optional<int> order,
               const std::vector<std::string>& rules) {
                auto made = std::make_unique<locked_receiver>(
                    released([&] {
                        return self.receiver({ rate_ratio,
                                               max_frequency_error,
                                               threads,
                                               trained,
                                               order,
                                               rules });
                    }),
                    self.sent().polarisations());
                made->pass_warnings();
                return made;
            },
            "rate_ratio"_a = 1.0,
            "max_frequency_error"_a = receiver_settings().max_frequency_error,
            "threads"_a = 1,
            "model"_a = py::none(),
            "prbs"_a = py::none(),
            "rules"_a = py::make_tuple("joint"),
            "A receiver. `rate_ratio` is its sample rate over the transmitter's, and "
            "`max_frequency_error` a fraction of its own. With the order of a test "
            "pattern as `prbs`, it returns every whole burst with the decisions of the "
            "`rules`.")
        .def("__str__",
             [](const modem& self) { return "code " + self.parameters().code; })
        .def("__repr__", [](const modem& self) {
            return py::str("<modem: code {}, {} bits a pulse>")
                .format(self.parameters().code, self.sent().bits_per_pulse());
        });
    bind_keys(type,
              std::pair("code", &modem_settings::code),
              std::pair("link", &modem_settings::link),
              std::pair("frequency_offset", &modem_settings::frequency_offset),
              std::pair("continuous", &modem_settings::continuous),
              std::pair("peak", &modem_settings::peak),
              std::pair("real", &modem_settings::real),
              std::pair("model", &modem_settings::model),
              std::pair("convention", &modem_settings::convention));
    bind_storage<modem>(type, [](modem loaded) { return loaded; });
}

void bind_codes(py::module& m)
{
    py::class_<ldpc_code>(m,
                          "ldpc_code",
                          "An LDPC code of IEEE 802.11n, of length 648, 1296 or 1944 and "
                          "rate 1/2, 2/3, 3/4 or 5/6.")
        .def(py::init<whole<std::size_t>, const std::string&>(), "length"_a, "rate"_a)
        .def_property_readonly("length", &ldpc_code::length, "The bits of a word.")
        .def_property_readonly(
            "data_bits", &ldpc_code::data_bits, "How many of them are data.")
        .def(
            "encode",
            [](const ldpc_code& self, const py::object& bits) {
                return to_numpy(self.encode(to_bits("bits", bits)));
            },
            "bits"_a,
            "The data bits, followed by their parity bits.")
        .def(
            "decode",
            [](const ldpc_code& self, const py::object& llrs, whole<int> iterations) {
                const auto values = to_vector<float>("llrs", llrs);
                auto found = released([&] { return self.decode(values, iterations); });
                return std::pair(to_numpy(std::move(found.word)), found.valid);
            },
            "llrs"_a,
            "iterations"_a = 50,
            "The likeliest word for LLRs of ln P(1) / P(0), and whether it satisfies all "
            "checks.");

    m.def(
        "prbs",
        [](whole<int> order, whole<std::size_t> count) {
            return to_numpy(released([&] { return prbs(order, count); }));
        },
        "order"_a,
        "count"_a,
        "The first bits of the PRBS of order 7, 9, 11, 15, 23 or 31.");
    py::class_<prbs_checker> type(
        m, "prbs_checker", "What prbs_tester does, for arrays.");
    type.def(py::init([](const modulation& sent, whole<int> order) {
                 return prbs_checker(order, sent.bits_per_pulse());
             }),
             "alphabet"_a,
             "order"_a)
        .def(
            "add",
            [](prbs_checker& self, const py::object& bits) {
                const auto values = to_bits("bits", bits);
                self.add(values.data(), values.size());
            },
            "bits"_a,
            "Take the next bits of the stream.");
    bind_prbs_results(type);
}

} // namespace

void bind_modem(py::module& m)
{
    bind_packets(m);
    bind_settings(m);
    bind_codes(m);
}

} // namespace gr::nfdm::python
