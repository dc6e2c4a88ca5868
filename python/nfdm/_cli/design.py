# SPDX-License-Identifier: GPL-3.0-or-later
"""Design the alphabet or the carriers with the highest rate or efficiency for a link.

It takes a few minutes. Ctrl-C ends the search and writes the best so far.
"""
import argparse
from functools import partial
from pathlib import Path
from typing import Any

import nfdm
from .._figures import with_prefix
from .._io import files
from .._studies import design_picture, plotting
from . import options
from .console import progress, rate_text, say, stoppable, to_json

EXAMPLE = "gr-nfdm design --link my_link.json --bandwidth 33e9 --ber 3.8e-3 -o found.json"
USUAL_BER = 3.8e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments."""
    options.add_link(parser)
    parser.add_argument("--spectrum", choices=("discrete", "continuous"), default="discrete",
                        help="put the data on solitons, or on carriers (default: discrete). Carriers "
                        "are designed for the highest GMI, and take no --ber or --goal")
    parser.add_argument("--snr", type=options.finite, metavar="DB",
                        help="add receiver noise at this SNR, with or without a link")
    parser.add_argument("--bandwidth", type=options.finite, default=33e9, metavar="HZ",
                        help="the band for 99%% of the power (default: 33e9)")
    parser.add_argument("--ber", type=options.finite, default=USUAL_BER,
                        help="the highest bit error rate, under the joint rule (default: 3.8e-3)")
    parser.add_argument("--goal", choices=("rate", "efficiency"), default="rate",
                        help="maximise the bit rate or the spectral efficiency (default: rate)")
    options.add_polarisations(parser, 1, "1")
    options.add_transceiver(parser)
    parser.add_argument("--power-margin", type=options.finite, default=0.0, metavar="DB",
                        help="the request must hold while the launch power is off by up to this much")
    parser.add_argument("--effort", type=options.finite, default=1.0,
                        help="a factor from 0.01 to 100 on the length of the search (default: 1)")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help="write the design as JSON (default: a new file in ~/.local/state/gr-nfdm)")
    parser.add_argument("--plot", type=plotting.picture_path, metavar="PICTURE",
                        help="draw its eigenvalues, constellations, pulses and spectrum")
    options.add_seed(parser)
    parser.add_argument("--threads", type=options.whole(1, 256), default=options.cores(),
                        help="the number of threads, which never affects the result "
                        "(default: all cores)")


def _search(args: argparse.Namespace, link: nfdm.link | None) -> tuple[Any, bool]:
    """The design, and whether Ctrl-C has cut its search short."""
    designer: Any = (partial(nfdm.design, ber=args.ber, goal=args.goal) if args.spectrum == "discrete"
                     else nfdm.design_carriers)
    with stoppable() as stopped, progress("Designing") as show:
        def report(share: float) -> None:
            if stopped.is_set():
                raise KeyboardInterrupt
            show(share)

        return designer(link, snr_db=args.snr, bandwidth=args.bandwidth, effort=args.effort,
                        seed=args.seed, threads=args.threads, progress=report,
                        polarisations=args.polarisations, transceiver=options.hardware(args),
                        power_margin_db=args.power_margin), stopped.is_set()


def _keep(found: nfdm.alphabet | nfdm.carriers, output: Path | None) -> str | None:
    """Write a design, and return where. A search is not lost for want of a place."""
    try:
        if output:
            found.save(output)
            return str(output)
    except ValueError as error:
        say(str(error))
    try:
        found.save(spare := files.unused_name(files.state_folder() / "design", "json"))
    except (OSError, ValueError) as error:
        say(f"no copy can be kept ({error}), so here is the design: {found.to_json()}")
        return None
    return str(spare)


def _carriers(found: nfdm.carrier_design) -> tuple[dict[str, Any], str, str]:
    """The keys that only carriers have, a summary, and the details."""
    sent, pulses = found.carriers, found.errors.pulses
    return ({"gmi_rate": found.gmi_rate if pulses else None, "carriers": sent.count,
             "points": len(sent.constellation), "taper": sent.taper, "guard_ns": found.guard_ns,
             "launch_power_dbm": found.launch_power_dbm},
            (f"The GMI allows {with_prefix(found.gmi_rate, 'b/s')}, or "
             f"{found.gmi_rate / found.bandwidth:.3g} bit/s/Hz, in {pulses} simulated pulses\n"
             if pulses else "")
            + f"{sent.count} carriers of {len(sent.constellation)} points on {sent.polarisations} "
            f"polarisation(s): {with_prefix(found.rate, 'b/s')} gross in "
            f"{with_prefix(found.bandwidth, 'Hz')}",
            f"Guard {with_prefix(found.guard_ns / 1e9, 's', 3)}, taper {sent.taper:.2f}, launch power "
            f"{found.launch_power_dbm:.2f} dBm, {with_prefix(found.sample_rate, 'S/s')}")


def _tolerance_text(found: nfdm.tolerances | None, ber: float, optical: bool) -> str:
    level, sources = ("launch power", "lasers") if optical else ("gain", "oscillators")
    if found is None:
        return "Its tolerances are unknown: the search was stopped, or errors are too rare to count"
    if found.ber > ber:
        return (f"It has no tolerance: behind the modem's receiver, the bit error rate is "
                f"{found.ber:.2e} even at the right {level}"
                + ". For a bench, give --power-margin or --transceiver" * optical)
    return (f"The request holds from {-found.power_below_db:+.2f} to {found.power_above_db:+.2f} dB of "
            f"{level}, or with {sources} of up to {with_prefix(found.linewidth_hz, 'Hz', 3)} each")


def _solitons(found: nfdm.design_result, result: dict[str, Any],
              args: argparse.Namespace) -> tuple[dict[str, Any], str, str]:
    """Likewise for an alphabet, given the common keys."""
    sent, efficiency = found.alphabet, found.rate / found.bandwidth
    errors = (f"{rate_text(result, 'ber')} in {found.errors.pulses} simulated pulses"
              if found.errors.pulses else f"{found.predicted_ber:.2e} predicted")
    return ({"efficiency": efficiency, "eigenvalues": sent.max_eigenvalues,
             "predicted_ber": found.predicted_ber, "layout": found.layout,
             "warning": found.warning or None, "tolerances": found.tolerances and {
                 name: getattr(found.tolerances, name)
                 for name in ("ber", "power_below_db", "power_above_db", "linewidth_hz")}},
            f"{with_prefix(found.rate, 'b/s')} in {with_prefix(found.bandwidth, 'Hz')}: "
            f"{efficiency:.3g} bit/s/Hz; {sent.bits_per_pulse} bits on K = {sent.max_eigenvalues} at "
            f"{with_prefix(found.sample_rate, 'S/s')}\nBit error rate {errors}",
            _tolerance_text(found.tolerances, args.ber, bool(args.link or args.transceiver))
            + f"\n\n{found.layout}")


def run(args: argparse.Namespace) -> int:
    """Run this command."""
    files.check_outputs([args.output, args.plot], [args.link, args.transceiver])
    link = None if args.link is None else nfdm.link.load(args.link)
    discrete = args.spectrum == "discrete"
    if not discrete and link is None:
        raise ValueError("carriers are designed for a link; give --link")
    if not discrete and (args.goal != "rate" or args.ber != USUAL_BER):
        raise ValueError("carriers are designed for the highest GMI, and take no --ber or --goal")
    found, stopped = _search(args, link)
    sent = found.alphabet if discrete else found.carriers
    kept, (ber, *interval) = _keep(sent, args.output), found.errors.bit_error_rate()
    result = {"output": kept, "gross_rate": found.rate, "bandwidth": found.bandwidth,
              "sample_rate": found.sample_rate, "bits_per_pulse": sent.bits_per_pulse,
              "pulses": found.errors.pulses, "ber": ber if found.errors.pulses else None,
              "ber_interval": interval, "seed": args.seed}
    own, summary, details = _solitons(found, result, args) if discrete else _carriers(found)
    print(to_json(result | own) if args.json else
          f"{summary}\n{details}" + f"\n\nWrote {kept}" * bool(kept))
    if args.plot and discrete:
        design_picture.plot(found, link, args.snr, summary, args.plot)
    elif args.plot:
        design_picture.plot_carriers(found, link, summary, args.plot)
    return 130 if stopped else 0 if not args.output or kept == str(args.output) else 2
