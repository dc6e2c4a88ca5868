// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_classes.h"

#include <gnuradio/nfdm/coherent_receiver.h>
#include <gnuradio/nfdm/link_monitor.h>
#include <gnuradio/nfdm/optical_transmitter.h>
#include <gnuradio/nfdm/packet_receiver.h>
#include <gnuradio/nfdm/packet_transmitter.h>
#include <gnuradio/nfdm/prbs_source.h>
#include <gnuradio/nfdm/prbs_tester.h>

namespace gr::nfdm::python {
namespace {

template <class Block>
void bind_modem_setters(block_class<Block>& type)
{
    type.def("set_modem",
             &Block::set_modem,
             "modem"_a,
             without_gil(),
             "Change the modem, for one that needs the same ports.")
        .def("set_frequency_offset",
             &Block::set_frequency_offset,
             "frequency_offset"_a,
             without_gil(),
             "Change the modem's frequency offset.");
}

template <class Block>
void bind_transceiver_end(py::module& m, const char* name, const char* text)
{
    block_class<Block>(m, name, text)
        .def(py::init(unlocked(&Block::make)),
             "transceiver"_a,
             "alphabet"_a,
             "sample_rate"_a,
             "seed"_a = 0)
        .def("set_transceiver",
             &Block::set_transceiver,
             "transceiver"_a,
             without_gil(),
             "Change the hardware, also while running.");
}

} // namespace

void bind_modem_blocks(py::module& m)
{
    bind_transceiver_end<optical_transmitter>(
        m, "optical_transmitter", "transceiver.transmit() on a stream.");
    bind_transceiver_end<coherent_receiver>(
        m, "coherent_receiver", "transceiver.receive() on a stream.");

    block_class<packet_transmitter> transmitter(
        m,
        "packet_transmitter",
        "PDUs on the port \"in\" become bursts, each padded to a multiple of `pad_to` "
        "samples.");
    transmitter
        .def(py::init(unlocked(&packet_transmitter::make)), "modem"_a, "pad_to"_a = 1)
        .def("packets", &packet_transmitter::packets, "How many packets were sent.")
        .def("dropped",
             &packet_transmitter::dropped,
             "How many messages were malformed, too long, or found the queue full. The "
             "receiver counts them as lost.")
        .def("backlog",
             &packet_transmitter::backlog,
             "How many packets wait for their turn.");
    bind_modem_setters(transmitter);

    block_class<packet_receiver> receiver(m,
                                          "packet_receiver",
                                          "Radio samples in; good packets as PDUs on the "
                                          "port \"out\", and reports on \"status\".");
    receiver
        .def(py::init(unlocked(&packet_receiver::make)),
             "modem"_a,
             "rate_ratio"_a = 1.0,
             "max_frequency_error"_a = receiver_settings().max_frequency_error,
             "threads"_a = 1,
             "model"_a = py::none())
        .def("status", &packet_receiver::status, "The counts and the newest estimates.");
    bind_modem_setters(receiver);

    block_class<link_monitor>(m,
                              "link_monitor",
                              "Takes a packet receiver's reports on the port \"status\", "
                              "and may `log` them as CSV.")
        .def(py::init(
                 [](double sample_rate, const std::optional<std::filesystem::path>& log) {
                     return link_monitor::make(sample_rate, log ? log->string() : "");
                 }),
             "sample_rate"_a,
             "log"_a = py::none())
        .def("figures", &link_monitor::figures, "The newest figures by name.");

    sync_block_class<prbs_source>(
        m, "prbs_source", "The bits of the PRBS of order 7, 9, 11, 15, 23 or 31.")
        .def(py::init(unlocked(&prbs_source::make)), "order"_a);

    block_class<prbs_tester> tester(
        m,
        "prbs_tester",
        "Counts the errors in a received PRBS, at any phase and polarity.");
    tester.def(py::init(unlocked(&prbs_tester::make)), "alphabet"_a, "order"_a);
    bind_prbs_results(tester);
}

} // namespace gr::nfdm::python
