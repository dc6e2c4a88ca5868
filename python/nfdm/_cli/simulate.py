# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream a simulated link and count its errors.

Random pulses pass through the fibre (with --link) and white noise, to one detector for each rule.
"""

import argparse
import math
import time
from collections import Counter
from typing import Any

import nfdm
from .. import _schemes
from .._figures import with_prefix
from .._studies import metrics, stream
from .._studies.simulation import Setup, receiver_noise
from . import link_options, options
from .console import print_table, progress, rate_text, report

EXAMPLE = ("gr-nfdm simulate --alphabet grid16_pi --snr 18 --pulses 1e6\n"
           "  gr-nfdm simulate --qam 64 --baud 32e9 --link --power -6")
CAPTURE_SAMPLES = 1 << 17  # Guards and preambles take a few percent of this.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    link_options.add_arguments(parser)
    parser.add_argument("--power", type=options.finite, metavar="DBM",
                        help="one channel's launch power (default: the scheme's own; for QAM, 0)")
    noise = parser.add_mutually_exclusive_group()
    noise.add_argument("--snr", type=options.finite, metavar="DB",
                       help="add receiver noise at this SNR (default: 10; with --link, no such noise)")
    noise.add_argument("--osnr", type=options.finite, metavar="DB",
                       help="add as much as leaves this OSNR in 0.1 nm, with the amplifiers' noise")
    parser.add_argument("--pulses", type=options.whole(1, 10**12),
                        help="the number of pulses (default: 200000; with a link, a transceiver or "
                        "carriers, 2000; for QAM, 32768)")
    options.add_rules(parser)
    parser.add_argument("--accuracy", type=options.finite, default=0.0, metavar="ERROR",
                        help="the eigenvalue error that the detector may trade for speed (default: 0)")
    options.add_model(parser)
    options.add_seed(parser)
    parser.add_argument("--threads", type=options.whole(1, 256), default=1,
                        help="the number of threads of the fibre and of each detector (default: 1)")


def _link_figures(setup: Setup, link: nfdm.link) -> dict[str, Any]:
    sent = setup.sent
    power = sent.mean_power, sent.polarisations
    rate = link.symbol_rate(sent.grid) * sent.bits_per_pulse
    return {"length_km": link.length_km, "time_scale_ps": link.time_scale_ps,
            "sample_rate": setup.sample_rate, "symbol_rate": setup.symbol_rate,
            "snr_db": link.snr_db(sent.grid, *power), "launch_power_dbm": link.launch_power_dbm(*power),
            "gross_rate": rate, "bandwidth": setup.bandwidth,
            "efficiency": setup.bandwidth and rate / setup.bandwidth,
            "channels": setup.channels, "spacing": setup.spacing or None}


def _print(result: dict[str, Any]) -> None:
    noise = "no receiver noise" if result["snr_db"] is None else f"SNR {result['snr_db']:g} dB"
    print(f"{result['alphabet']}: {result['pulses']} pulses of {result['bits_per_pulse']} bits, "
          f"{noise}" + metrics.osnr_text(result["osnr_db"]))
    if link := result["link"]:
        print(f"{link['name']}: {link['length_km']:g} km, {with_prefix(link['symbol_rate'], 'Bd', 3)} "
              f"at {with_prefix(link['sample_rate'], 'S/s')}, launch power "
              f"{link['launch_power_dbm']:z.1f} dBm, amplifier SNR {link['snr_db']:.1f} dB")
        print(f"Gross rate {with_prefix(link['gross_rate'], 'b/s')}, 99% of the power within "
              f"{with_prefix(link['bandwidth'], 'Hz')}: {link['efficiency']:.3g} bit/s/Hz"
              + (f"; {link['channels']} channels {with_prefix(link['spacing'], 'Hz')} apart"
                 if link["spacing"] else ""))
    print()
    print_table(["rule", "symbol error rate (95% interval)", "bit error rate (95% interval)", "erased"],
                [[rule, rate_text(r, "ser"), rate_text(r, "ber"), str(r["erasures"])]
                 for rule, r in result["rules"].items()])
    print()
    columns = [column for column in metrics.columns_for(result["rules"].values())
               if any(r[column.key] is not None for r in result["rules"].values())]
    print_table(["rule", *(column.title for column in columns)],
                [[rule, *(column.text(r) for column in columns)]
                 for rule, r in result["rules"].items()])
    print(f"\nThroughput {with_prefix(result['samples_per_second'], 'S/s')} "
          f"({result['pulses'] / result['seconds']:.0f} pulses/s) through "
          f"{len(result['rules'])} detector(s), instruction set {result['instruction_set']}")


def _totals(args: argparse.Namespace, setup: Setup, pulses: int) -> tuple[dict[str, Any], float]:
    """Each rule's totals, and the time that they took after the set-up."""
    rules = link_options.rules(args, setup.sent)
    if setup.streams:
        parts = stream.sums(setup, {rule: setup.detector(rule, args.threads) for rule in rules}, pulses,
                            args.seed, args.threads)
    else:
        step = max(CAPTURE_SAMPLES // setup.sent.grid.samples, 1024 if setup.transceiver else 256)
        parts = (setup.capture(rules, min(step, pulses - first), [args.seed, first], args.threads)
                 for first in range(0, pulses, step))
    totals: dict[str, Counter[str]] = {rule: Counter() for rule in rules}
    start = time.perf_counter()
    with progress("Simulating") as show:
        for part in parts:
            for rule, sums in part.items():
                totals[rule].update(sums)
            show(totals[rules[0]]["pulses"] / pulses)
    return totals, time.perf_counter() - start


def run(args: argparse.Namespace) -> None:
    """Run this command."""
    sent, link = link_options.scheme_and_link(args)
    if link and args.power is not None:
        sent, link = nfdm.at_launch_power(sent, link, args.power)
    rate = link_options.sample_rate(args, sent)
    snr = 10.0 if args.snr is None and args.osnr is None and link is None else args.snr
    setup = Setup(sent, link, receiver_noise(sent, link, rate, snr, args.osnr), options.trained(args),
                  options.hardware(args), rate, **link_options.wdm(args), accuracy=args.accuracy)
    if args.osnr is not None and setup.noise_variance:
        snr = round(10 * math.log10(sent.mean_power / setup.noise_variance), 2)
    scheme = _schemes.of(sent)
    pulses = args.pulses or (32768 if scheme.linear else
                             200_000 if scheme.quick and not (link or setup.transceiver) else 2000)
    totals, seconds = _totals(args, setup, pulses)
    result = {
        "alphabet": link_options.name_of(args), "bits_per_pulse": sent.bits_per_pulse, "snr_db": snr,
        "osnr_db": setup.osnr_db, "noise_variance": setup.noise_variance, "pulses": pulses,
        "seed": args.seed,
        "rules": {rule: setup.report(own) for rule, own in totals.items()},
        "link": link and {"name": args.link} | _link_figures(setup, link),
        "seconds": seconds, "samples_per_second": pulses * sent.grid.samples / seconds,
        "instruction_set": nfdm.instruction_set()}
    report(args.json, result, _print)
