// SPDX-License-Identifier: GPL-3.0-or-later
#include "analyzer.h"
#include "blocks/block_support.h"
#include "pickling.h"

#include <gnuradio/nfdm/awgn.h>
#include <gnuradio/nfdm/burst_framer.h>
#include <gnuradio/nfdm/burst_sync.h>
#include <gnuradio/nfdm/carrier_detector.h>
#include <gnuradio/nfdm/carrier_modulator.h>
#include <gnuradio/nfdm/carrier_source.h>
#include <gnuradio/nfdm/coherent_receiver.h>
#include <gnuradio/nfdm/eigenvalue_detector.h>
#include <gnuradio/nfdm/eigenvalue_probe.h>
#include <gnuradio/nfdm/error_rate.h>
#include <gnuradio/nfdm/fiber.h>
#include <gnuradio/nfdm/link_monitor.h>
#include <gnuradio/nfdm/nft_analyzer.h>
#include <gnuradio/nfdm/optical_transmitter.h>
#include <gnuradio/nfdm/packet_receiver.h>
#include <gnuradio/nfdm/packet_transmitter.h>
#include <gnuradio/nfdm/prbs_source.h>
#include <gnuradio/nfdm/prbs_tester.h>
#include <gnuradio/nfdm/soliton_modulator.h>
#include <gnuradio/nfdm/soliton_source.h>

namespace gr::nfdm::python {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

//! Declares a block whose link can change.
template <class Block>
block_class<Block> linked_block(py::module& m, const char* name, const char* text)
{
    block_class<Block> type(m, name, text);
    bind_set_link(type);
    return type;
}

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
        "samples, or as the `sink` needs: any, uhd, soapy, hackrf, pluto or udp.");
    transmitter
        .def(py::init(unlocked(&packet_transmitter::make)),
             "modem"_a,
             "pad_to"_a = 1,
             "sink"_a = "any")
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
             "model"_a = py::none(),
             "sample_rate"_a = py::none())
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

PYBIND11_MODULE(_blocks, m)
{
    // These register the blocks' base classes and the types of their arguments.
    py::module::import("gnuradio.gr");
    py::module::import("nfdm");
    py::register_local_exception_translator(translate_errors);
    Py_AtExit(interpreter::await_running_calls);
    m.def("_keep_buffers_large",
          [](const py::object& block) { keep_buffers_large(block.cast<gr::block&>()); });
    // One owner is the block's Python object, and one is the pointer that counts them.
    m.def("_is_shared", [](const py::object& block) {
        return block.cast<gr::basic_block&>().shared_from_this().use_count() > 2;
    });

    block_class<soliton_source>(m,
                                "soliton_source",
                                "Random pulses. Outputs: samples, for each polarisation; "
                                "optionally the bits sent.")
        .def(py::init(unlocked(&soliton_source::make)), "alphabet"_a, "seed"_a = 0);

    block_class<soliton_modulator>(
        m, "soliton_modulator", "Bits, one to a byte, to pulses.")
        .def(py::init(unlocked(&soliton_modulator::make)), "alphabet"_a);

    sync_block_class<awgn>(
        m,
        "awgn",
        "Adds white Gaussian noise that depends on the seed and the sample's index "
        "alone. Unless `normalised` is False, the noise is scaled as the tag "
        "signal_scale says that the signal was.")
        .def(py::init(unlocked(&awgn::make)),
             "noise_variance"_a,
             "seed"_a = 0,
             "polarisations"_a = 1,
             "normalised"_a = py::none())
        .def("noise_variance", &awgn::noise_variance, "E|n|^2 of one complex sample.")
        .def("set_noise_variance",
             &awgn::set_noise_variance,
             "noise_variance"_a,
             "Change the noise variance, also while running.");

    linked_block<fiber>(
        m, "fiber", "propagate() on a stream; samples and tags keep their positions.")
        .def(py::init(unlocked(&fiber::make)),
             "link"_a,
             "grid"_a,
             "seed"_a = 0,
             "noise"_a = true,
             "accuracy"_a = default_accuracy,
             "threads"_a = 1,
             "polarisations"_a = 1)
        .def("set_noise",
             &fiber::set_noise,
             "noise"_a,
             "Switch the amplifiers' noise on or off.")
        .def("latency",
             &fiber::latency,
             "How far the output may lag behind the input, in samples.");

    using detector = eigenvalue_detector;
    block_class<detector> detector_type(
        m,
        "eigenvalue_detector",
        "A demodulator on a stream. Outputs: bits; optionally LLRs, "
        "eigenvalues, b and fit. `outputs` names those that it is to have instead.");
    bind_detector_settings(detector_type);
    const auto bind_detector =
        [](auto& type, auto make, const char* scheme, const auto&... options) {
            def_init(type,
                     make,
                     py::arg(scheme),
                     "noise_variance"_a = py::none(),
                     "rule"_a = "gaussian",
                     "link"_a = py::none(),
                     "threads"_a = 1,
                     py::kw_only(),
                     options...);
        };
    const auto trained = key("model", &detector_options::model);
    const auto outputs = key("outputs", &detector_options::outputs);
    const auto track = key("track", &detector_options::track);
    const auto accuracy = key("accuracy", &detector_options::accuracy);
    bind_detector(
        detector_type, &detector::make, "alphabet", trained, outputs, accuracy, track);
    detector_type
        .def("set_accuracy",
             &detector::set_accuracy,
             "accuracy"_a,
             without_gil(),
             "Set the eigenvalue error allowed for speed.")
        .def("pulses", &detector::pulses, "How many pulses were decided.")
        .def("erasures", &detector::erasures, "How many of them were erased.")
        .def("trailing_samples",
             &detector::trailing_samples,
             "The samples short of a whole pulse at the stream's end.");

    linked_block<carrier_source>(
        m,
        "carrier_source",
        "Random pulses of carriers. Outputs: samples; optionally the bits sent.")
        .def(py::init(unlocked(&carrier_source::make)),
             "carriers"_a,
             "seed"_a = 0,
             "link"_a = py::none());

    linked_block<carrier_modulator>(
        m,
        "carrier_modulator",
        "Bits, one to a byte, to pulses of carriers, precompensated for a `link`.")
        .def(py::init(unlocked(&carrier_modulator::make)),
             "carriers"_a,
             "link"_a = py::none());

    py::class_<carrier_detector, detector, std::shared_ptr<carrier_detector>>
        carrier_type(m,
                     "carrier_detector",
                     "A demodulator for carriers on a stream. Outputs: bits; optionally "
                     "LLRs, points "
                     "and fit.",
                     py::multiple_inheritance());
    bind_detector(
        carrier_type, &carrier_detector::make, "carriers", outputs, trained, track);

    block_class<error_rate>(
        m, "error_rate", "Counts errors. Inputs: the bits sent; the bits decided.")
        .def(py::init(unlocked(&error_rate::make)), "alphabet"_a)
        .def("counts", &error_rate::counts, "The error_counts so far.")
        .def("lost_pulses",
             &error_rate::lost_pulses,
             "The pulses sent that are missing among those decided.")
        .def("reset", &error_rate::reset, "Start the count again.");

    linked_block<burst_framer>(
        m,
        "burst_framer",
        "Puts every `pulses_per_burst` pulses in a frame, with the tags of a burst.")
        .def(py::init(unlocked(&burst_framer::make)),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "peak"_a = py::none(),
             "frequency_offset"_a = 0.0,
             "link"_a = py::none(),
             "convention"_a = "physics")
        .def("set_frequency_offset",
             &burst_framer::set_frequency_offset,
             "frequency_offset"_a,
             "Change it from the next burst on.");

    linked_block<burst_sync>(
        m,
        "burst_sync",
        "Raw radio samples in; the payloads of whole bursts out, aligned and normalised.")
        .def(py::init(unlocked(&burst_sync::make)),
             "alphabet"_a,
             "pulses_per_burst"_a,
             "frequency_offset"_a = 0.0,
             "link"_a = py::none(),
             "rate_ratio"_a = 1.0,
             "model"_a = py::none(),
             "max_frequency_error"_a = py::none(),
             "convention"_a = "physics",
             "threads"_a = 1)
        .def("set_frequency_offset",
             &burst_sync::set_frequency_offset,
             "frequency_offset"_a,
             without_gil(),
             "Change it. The bursts on their way are still received with the old one.")
        .def("bursts", &burst_sync::bursts, "How many bursts were found.");

    sync_block_class<eigenvalue_probe>(
        m, "eigenvalue_probe", "Keeps the newest eigenvalues for a display to fetch.")
        .def(py::init(unlocked(&eigenvalue_probe::make)), "points"_a = 2048)
        .def("eigenvalues",
             &eigenvalue_probe::eigenvalues,
             "The newest ones, in no particular order.")
        .def(
            "take",
            [](eigenvalue_probe& self) {
                auto [values, first] = self.take();
                return std::pair(to_numpy(std::move(values)), first);
            },
            "The stored values that are new since the last call, and the index of the "
            "first.")
        .def("noise_variance",
             &eigenvalue_probe::noise_variance,
             "The newest noise variance from a tag or a message, if any.");

    auto analyzer = linked_block<nft_analyzer>(
        m,
        "nft_analyzer",
        R"(The nonlinear spectrum of any stream, as a message on the port "spectrum" for each window.

`grid` gives a window's length and its normalised time step. `trigger` is "pulses" or "none". The samples
times `gain` are in normalised units, or with a `link` in the root of a watt.)");
    bind_analyzer_init(analyzer, &nft_analyzer::make);
    analyzer.def("set_gain", &nft_analyzer::set_gain, "gain"_a, "Change the gain.")
        .def("windows", &nft_analyzer::windows, "How many windows were analysed.");
    bind_modem_blocks(m);
    pickle_with_every_protocol(m);
}

} // namespace gr::nfdm::python
