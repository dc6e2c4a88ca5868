// SPDX-License-Identifier: GPL-3.0-or-later

#include "block_classes.h"
#include "blocks/block_support.h"
#include "convert.h"
#include "pickling.h"

#include <gnuradio/nfdm/awgn.h>
#include <gnuradio/nfdm/burst_framer.h>
#include <gnuradio/nfdm/burst_sync.h>
#include <gnuradio/nfdm/carrier_detector.h>
#include <gnuradio/nfdm/carrier_modulator.h>
#include <gnuradio/nfdm/carrier_source.h>
#include <gnuradio/nfdm/eigenvalue_detector.h>
#include <gnuradio/nfdm/eigenvalue_probe.h>
#include <gnuradio/nfdm/error_rate.h>
#include <gnuradio/nfdm/fiber.h>
#include <gnuradio/nfdm/soliton_modulator.h>
#include <gnuradio/nfdm/soliton_source.h>

namespace gr::nfdm::python {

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

    block_class<fiber>(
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
    detector_type
        .def(py::init(unlocked(+[](const alphabet& symbols,
                                   std::optional<double> noise_variance,
                                   const std::string& rule,
                                   const std::optional<link>& fiber,
                                   int threads,
                                   const std::optional<model>& trained,
                                   const std::vector<std::string>& outputs,
                                   double accuracy) {
                 return detector::make(symbols,
                                       noise_variance,
                                       rule,
                                       fiber,
                                       threads,
                                       { trained, accuracy, outputs });
             })),
             "alphabet"_a,
             "noise_variance"_a = py::none(),
             "rule"_a = "gaussian",
             "link"_a = py::none(),
             "threads"_a = 1,
             py::kw_only(),
             "model"_a = py::none(),
             "outputs"_a = py::tuple(),
             "accuracy"_a = 0.0)
        .def("set_accuracy",
             &detector::set_accuracy,
             "accuracy"_a,
             py::call_guard<py::gil_scoped_release>(),
             "Set the eigenvalue error allowed for speed.")
        .def("pulses", &detector::pulses, "How many pulses were decided.")
        .def("erasures", &detector::erasures, "How many of them were erased.")
        .def("trailing_samples",
             &detector::trailing_samples,
             "The samples short of a whole pulse at the stream's end.");

    block_class<carrier_source>(
        m,
        "carrier_source",
        "Random pulses of carriers. Outputs: samples; optionally the bits sent.")
        .def(py::init(unlocked(&carrier_source::make)),
             "carriers"_a,
             "seed"_a = 0,
             "link"_a = py::none());

    block_class<carrier_modulator>(
        m,
        "carrier_modulator",
        "Bits, one to a byte, to pulses of carriers, precompensated for a `link`.")
        .def(py::init(unlocked(&carrier_modulator::make)),
             "carriers"_a,
             "link"_a = py::none());

    py::class_<carrier_detector, detector, std::shared_ptr<carrier_detector>>(
        m,
        "carrier_detector",
        "A demodulator for carriers on a stream. Outputs: bits; optionally LLRs, points "
        "and fit.",
        py::multiple_inheritance())
        .def(py::init(unlocked(+[](const carriers& sent,
                                   std::optional<double> noise_variance,
                                   const std::string& rule,
                                   const std::optional<link>& fiber,
                                   int threads,
                                   const std::vector<std::string>& outputs,
                                   const std::optional<model>& trained) {
                 return carrier_detector::make(
                     sent, noise_variance, rule, fiber, threads, { trained, 0, outputs });
             })),
             "carriers"_a,
             "noise_variance"_a = py::none(),
             "rule"_a = "gaussian",
             "link"_a = py::none(),
             "threads"_a = 1,
             py::kw_only(),
             "outputs"_a = py::tuple(),
             "model"_a = py::none());

    block_class<error_rate>(
        m, "error_rate", "Counts errors. Inputs: the bits sent; the bits decided.")
        .def(py::init(unlocked(&error_rate::make)), "alphabet"_a)
        .def("counts", &error_rate::counts, "The error_counts so far.")
        .def("lost_pulses",
             &error_rate::lost_pulses,
             "The pulses sent that are missing among those decided.")
        .def("reset", &error_rate::reset, "Start the count again.");

    block_class<burst_framer>(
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

    block_class<burst_sync>(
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
        .def(
            "eigenvalues",
            [](const eigenvalue_probe& self) { return to_numpy(self.eigenvalues()); },
            "The newest ones, in no particular order.")
        .def("noise_variance",
             &eigenvalue_probe::noise_variance,
             "The newest noise variance from a tag or a message, if any.");
    bind_modem_blocks(m);
    pickle_with_every_protocol(m);
}

} // namespace gr::nfdm::python
