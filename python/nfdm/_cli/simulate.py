# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream a simulated link and count its errors.

The flowgraph is source -> fibre (with --link) -> AWGN -> one detector for each rule.
"""

import argparse
import threading
import time
from collections import Counter
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ... import nfdm
from .._io import modulations
from .._studies import information
from . import options
from .console import print_table, progress, rate_text, to_json

EXAMPLE = "gr-nfdm simulate --alphabet grid16_pi --snr 18 --pulses 1e6"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    options.add_alphabet(parser)
    options.add_link(parser)
    parser.add_argument("--snr", type=options.finite, metavar="DB",
                        help="SNR of the receiver's noise (default: 10; with --link, no such noise)")
    parser.add_argument("--pulses", type=options.whole(1, 10**12),
                        help="pulses to send (default: 200000; with --link or carriers, 2000)")
    options.add_rules(parser)
    options.add_model(parser)
    options.add_seed(parser)
    parser.add_argument("--threads", type=options.whole(1, 256), default=1,
                        help="threads of the fibre and of each detector (default: 1)")


class _LostInformation(gr.sync_block):
    """Sums what the LLRs on its second port lose of the bits on its first."""

    def __init__(self) -> None:
        super().__init__("lost information", [np.uint8, np.float32], None)
        self.sums: Counter[str] = Counter()

    def work(self, inputs: list[Any], _outputs: list[Any]) -> int:
        self.sums.update(information.lost_sums(inputs[0], inputs[1], 1))
        return len(inputs[0])


def _detector(sent: modulations.Modulation, variance: float, rule: str, link: nfdm.link | None,
              threads: int, trained: nfdm.model | None) -> nfdm.eigenvalue_detector:
    if isinstance(sent, nfdm.alphabet):
        return nfdm.eigenvalue_detector(sent, variance, rule, link, threads, trained)
    if trained:
        raise ValueError("a trained model is for an alphabet, and cannot serve carriers")
    return nfdm.carrier_detector(sent, variance, rule, link, threads)


def _stream(args: argparse.Namespace, alphabet: modulations.Modulation, link: nfdm.link | None,
            variance: float, pulses: int) -> tuple[dict[str, Any], float]:
    """Return each rule's results, and the seconds that the flowgraph ran."""
    graph = gr.top_block()
    source: gr.basic_block = (
        nfdm.carrier_source(alphabet, args.seed, link) if isinstance(alphabet, nfdm.carriers)
        else nfdm.soliton_source(alphabet, args.seed))
    ports = alphabet.polarisations
    fiber = [nfdm.fiber(link, alphabet.grid, args.seed, threads=args.threads,
                        polarisations=ports)] if link else []
    noise = nfdm.awgn(variance, args.seed, ports)
    for port in range(ports):
        head = blocks.head(gr.sizeof_gr_complex, pulses * alphabet.grid.samples)
        head.set_min_output_buffer(0, source.min_output_buffer(0))
        graph.connect((source, port), head, *((block, port) for block in (*fiber, noise)))
    if fiber:  # the bits sent wait at the counters while their pulses are in the fibre
        waiting = (fiber[0].latency() // alphabet.grid.samples + 2) * alphabet.bits_per_pulse
        source.set_min_output_buffer(ports, max(source.min_output_buffer(ports), 8 * waiting))
    receivers, trained = {}, options.trained(args)
    for rule in dict.fromkeys(args.rules):
        detector = _detector(alphabet, variance, rule, link, args.threads, trained)
        counter = nfdm.error_rate(alphabet)
        for port in range(ports):
            graph.connect((noise, port), (detector, port))
        graph.connect(detector, (counter, 1))
        graph.connect((source, ports), (counter, 0))
        lost = _LostInformation() if link else None
        if lost:
            graph.connect((source, ports), (lost, 0))
            graph.connect((detector, 1), (lost, 1))
        receivers[rule] = detector, counter, lost

    finished = threading.Event()

    def report() -> None:
        with progress("Simulating") as show:
            while not finished.wait(0.1):
                show(detector.pulses() / pulses)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    start = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - start
    finished.set()
    reporter.join()

    results = {}
    for rule, (detector, counter, lost) in receivers.items():
        counts = counter.counts()
        ser, ber = counts.symbol_error_rate(), counts.bit_error_rate()
        results[rule] = {"pulses": counts.pulses, "erasures": detector.erasures(),
                         "symbol_errors": counts.symbol_errors, "bit_errors": counts.bit_errors,
                         "ser": ser[0], "ser_interval": ser[1:],
                         "ber": ber[0], "ber_interval": ber[1:]}
        if link and lost:
            gmi = information.at_best_scale(lost.sums, alphabet.bits_per_pulse, counts.pulses)[0]
            results[rule] |= {"gmi": gmi, "gmi_rate": gmi * link.symbol_rate(alphabet.grid)}
    return results, seconds


def _link_figures(link: nfdm.link, alphabet: modulations.Modulation) -> dict[str, Any]:
    grid, power = alphabet.grid, (alphabet.mean_power, alphabet.polarisations)
    rate = link.symbol_rate(grid) * alphabet.bits_per_pulse
    bandwidth = alphabet.bandwidth * link.sample_rate(grid)
    return {"length_km": link.length_km, "sample_rate": link.sample_rate(grid),
            "symbol_rate": link.symbol_rate(grid), "snr_db": link.snr_db(grid, *power),
            "launch_power_dbm": link.launch_power_dbm(*power),
            "gross_rate": rate, "bandwidth": bandwidth, "efficiency": rate / bandwidth}


def _print(result: dict[str, Any]) -> None:
    noise = "no receiver noise" if result["snr_db"] is None else f"SNR {result['snr_db']:g} dB"
    print(f"{result['alphabet']}: {result['pulses']} pulses of {result['bits_per_pulse']} bits, "
          f"{noise}")
    if link := result["link"]:
        print(f"{link['name']}: {link['length_km']:g} km, {link['symbol_rate'] / 1e9:.3g} GBd at "
              f"{link['sample_rate'] / 1e9:.4g} GS/s, launch power {link['launch_power_dbm']:.1f} "
              f"dBm, amplifier SNR {link['snr_db']:.1f} dB")
        print(f"Gross rate {link['gross_rate'] / 1e9:.4g} Gb/s, 99% of the power within "
              f"{link['bandwidth'] / 1e9:.4g} GHz: {link['efficiency']:.3g} bit/s/Hz")
    print()
    print_table(["rule", "symbol error rate (95% interval)", "bit error rate (95% interval)",
                 "erased"] + (["rate that the GMI allows"] if link else []),
                [[rule, rate_text([r["ser"], *r["ser_interval"]]),
                  rate_text([r["ber"], *r["ber_interval"]]), str(r["erasures"])] +
                 ([f"{r['gmi_rate'] / 1e9:.4g} Gb/s"] if link else [])
                 for rule, r in result["rules"].items()])
    print(f"\nThroughput {result['samples_per_second'] / 1e6:.4g} MS/s "
          f"({result['pulses'] / result['seconds']:.0f} pulses/s) through "
          f"{len(result['rules'])} detector(s), instruction set {result['instruction_set']}")


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    alphabet = modulations.load(args.alphabet)
    link = options.link_without_bursts(args, alphabet)
    snr = 10.0 if args.snr is None and link is None else args.snr
    pulses = args.pulses or (2000 if link or isinstance(alphabet, nfdm.carriers) else 200_000)
    variance = 0.0 if snr is None else alphabet.noise_variance(snr)
    rules, seconds = _stream(args, alphabet, link, variance, pulses)
    result = {
        "alphabet": args.alphabet, "bits_per_pulse": alphabet.bits_per_pulse, "snr_db": snr,
        "noise_variance": variance, "pulses": pulses, "seed": args.seed, "rules": rules,
        "link": link and {"name": args.link} | _link_figures(link, alphabet),
        "seconds": seconds, "samples_per_second": pulses * alphabet.grid.samples / seconds,
        "instruction_set": nfdm.instruction_set()}
    if args.json:
        print(to_json(result))
    else:
        _print(result)
