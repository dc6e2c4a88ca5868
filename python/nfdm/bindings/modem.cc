// SPDX-License-Identifier: GPL-3.0-or-later
#include "locked_receiver.h"
#include "pickling.h"

#include <gnuradio/nfdm/error_correction.h>
#include <gnuradio/nfdm/ldpc.h>
#include <gnuradio/nfdm/modem.h>
#include <gnuradio/nfdm/prbs.h>

namespace gr::nfdm::python {
namespace {

using locked_receiver = locked<modem_receiver>;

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

py::bytes to_bytes(const std::vector<std::uint8_t>& data)
{
    return std::string(data.begin(), data.end());
}

py::object to_samples(const modem& self, std::vector<cfloat> x)
{
    const py::object samples = to_numpy(std::move(x), self.sent().polarisations());
    return self.parameters().real ? samples.attr("real").attr("copy")() : samples;
}

void bind_packets(py::module& m)
{
    py::class_<packet> type(m, "packet", "A packet that has passed its CRC.");
    bind_documented_fields(type, [](auto field) {
        field("data",
              &packet::data,
              "Its bytes.",
              [](const py::object& /*self*/, const bit_vector& data) {
                  return to_bytes(data);
              });
        field("number",
              &packet::number,
              "The transmitter's count of packets, modulo 65536.");
        field("snr_db", &packet::snr_db, "The SNR of its burst.");
        field("evm_percent",
              &packet::evm_percent,
              "The rms error of its pulses within their band.");
        field("estimates",
              &packet::estimates,
              "The estimates of the channel, as a burst without its payload.");
        field("launch_error_db",
              &packet::launch_error_db,
              "The launch power relative to the right one, or None without a link.");
        field("followed_launch_db",
              &packet::followed_launch_db,
              "The launch error whose waveforms the payload was scaled to.");
        field(
            "sent_bits", &packet::sent_bits, "The bits of a test pattern's data pulses.");
        field(
            "detections", &packet::detections, "Each rule's decisions on those pulses.");
    });
    type.def("__repr__", [](const packet& self) {
        return py::str("<packet {}: {} bytes at {:.1f} dB>")
            .format(self.number, self.data.size(), self.snr_db);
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
        field("failed", &receiver_status::failed, "Those of them whose headers arrived.");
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

    bind_receiver<modem_receiver>(
        m, "modem_receiver", "Finds a modem's packets in a stream; see modem.receiver().")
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
the samples is "physics" or "engineering". With a `sample_rate` and a `bandwidth` in hertz, the
pulses fill a radio channel of that width, at `frequency_offset_hz` or else beside DC.)");
    def_init(
        type,
        [](const modulation& sent, const modem_settings& settings) {
            return modem(sent, settings);
        },
        "alphabet"_a,
        key("code", &modem_settings::code),
        key("link", &modem_settings::link),
        key("frequency_offset", &modem_settings::frequency_offset),
        key("continuous", &modem_settings::continuous),
        key("peak", &modem_settings::peak),
        key("real", &modem_settings::real),
        key("model", &modem_settings::model),
        key("convention", &modem_settings::convention),
        key("sample_rate", &modem_settings::sample_rate),
        key("bandwidth", &modem_settings::bandwidth),
        key("frequency_offset_hz", &modem_settings::frequency_offset_hz));
    def_static(type, "load", load_file<modem>, "path"_a, "Load a JSON file.");
    def(type,
        "burst_samples",
        &modem::burst_samples,
        "bytes"_a,
        "The length of the burst for a packet of this many bytes.");
    type.def_static("codes", &modem::codes, "The names of the codes.")
        .def_property_readonly("bit_rate",
                               &modem::bit_rate,
                               "The net rate of 1500-byte packets in bits a second, or "
                               "None without a sample rate or a link.")
        .def_property_readonly(
            "bits_per_sample", &modem::bits_per_sample, "That rate over the sample rate.")
        .def_property_readonly(
            "occupied_band",
            &modem::occupied_band,
            "The band that holds 99% of the power, as a fraction of the sample rate.")
        .def_property_readonly(
            "papr_db", &modem::papr_db, "The peak power of a burst over its mean.")
        .def_property_readonly(
            "oversampling",
            &modem::oversampling,
            "The samples that are sent for each one of the alphabet's grid.")
        .def("ebn0_db",
             &modem::ebn0_db,
             "snr_db"_a,
             "Convert a packet's SNR to Eb/N0, for each net bit.")
        .def_property_readonly(
            "alphabet",
            [](const modem& self) { return scheme_object(self.sent()); },
            "The alphabet or the carriers.")
        .def_property_readonly(
            "max_bytes", &modem::max_bytes, "The length of the longest packet.")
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
               const std::vector<std::string>& rules,
               const std::optional<py::iterable>& sent,
               std::optional<double> sample_rate) {
                const receiver_settings settings{ rate_ratio,
                                                  max_frequency_error,
                                                  threads,
                                                  trained,
                                                  order,
                                                  rules,
                                                  sent ? std::optional(to_packets(*sent))
                                                       : std::nullopt,
                                                  false,
                                                  sample_rate };
                return std::make_unique<locked_receiver>(
                    released([&] { return self.receiver(settings); }),
                    self.sent().polarisations());
            },
            "rate_ratio"_a = 1.0,
            "max_frequency_error"_a = receiver_settings().max_frequency_error,
            "threads"_a = 1,
            "model"_a = py::none(),
            "prbs"_a = py::none(),
            "rules"_a = py::make_tuple("joint"),
            "sent"_a = py::none(),
            "sample_rate"_a = py::none(),
            "A receiver at `sample_rate` in hertz, or at `rate_ratio` times the "
            "transmitter's rate, and with "
            "`max_frequency_error` a fraction of its own. With the order of a test "
            "pattern as `prbs`, it returns every whole burst with the decisions of the "
            "`rules`. So it does with the list of packets that were `sent`.")
        .def("__str__",
             [](const py::object& self) {
                 return py::module::import("nfdm._figures").attr("modem_label")(self);
             })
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
              std::pair("convention", &modem_settings::convention),
              std::pair("sample_rate", &modem_settings::sample_rate),
              std::pair("bandwidth", &modem_settings::bandwidth),
              std::pair("frequency_offset_hz", &modem_settings::frequency_offset_hz));
    bind_storage(type);
}

void bind_error_correction(py::module& m)
{
    m.def("coded_capacity",
          unlocked(&coded_capacity),
          "burst_bits"_a,
          "The bytes that a burst of this many bits carries under encode_burst().");
    m.def(
        "encode_burst",
        [](const py::bytes& data, whole<std::size_t> burst_bits) {
            const std::string bytes = data;
            return to_numpy(encode_burst({ bytes.begin(), bytes.end() }, burst_bits));
        },
        "data"_a,
        "burst_bits"_a,
        "A burst's bits for coded_capacity() bytes: scrambled, under a convolutional "
        "code of rate 1/2, and interleaved.");
    m.def(
        "decode_burst",
        [](const py::object& llrs) {
            return to_bytes(decode_burst(to_vector<float>("llrs", llrs)));
        },
        "llrs"_a,
        "The likeliest bytes for a burst's LLRs.");
    m.def(
        "repair_packets",
        [](const py::object& packets,
           whole<std::size_t> parity,
           const std::vector<int>& lost) {
            const auto given = to_array<std::uint8_t>("packets", packets, true);
            if (given.ndim() != 2) {
                throw py::value_error("packets must have a row of bytes for each packet");
            }
            matrix<std::uint8_t> rows(given.shape(0), given.shape(1));
            std::copy_n(given.data(), given.size(), rows.data());
            repair_packets(rows, parity, lost);
            return to_numpy(std::move(rows));
        },
        "packets"_a,
        "parity"_a,
        "lost"_a,
        "The packets with the `lost` rows filled in by a Reed-Solomon code, whose last "
        "`parity` rows are for repair. Naming those as lost encodes.");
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
        .def("encode",
             unlocked(&ldpc_code::encode, { "self", "bits" }),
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

    def(m,
        "prbs",
        &prbs,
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
    bind_error_correction(m);
}

} // namespace gr::nfdm::python
