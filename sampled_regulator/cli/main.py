"""The command line's arguments and exit status."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from sampled_regulator import __version__
from sampled_regulator.cli.recording_options import add_clock_options
from sampled_regulator.errors import RegulatorError
from sampled_regulator.progress import on_terminal


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0, found {text!r}")


def parser() -> argparse.ArgumentParser:
    """Return the parser for every subcommand."""
    root = argparse.ArgumentParser(
        prog="sampled-regulator",
        description="Reject periodic disturbances exactly, with slowly sampled sensors.",
    )
    root.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = root.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, writes: str = "") -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose)
        if writes:
            added.add_argument(
                "--out",
                type=Path,
                default=Path("out"),
                metavar="DIR",
                help=f"folder for {writes} (default: out)",
            )
        return added

    design = command("design", "Check the assumptions, design, and print the certificate.")
    design.add_argument("problem", type=Path, help="problem file")
    design.add_argument("-o", "--output", type=Path, metavar="DESIGN", help="design file to write")
    design.add_argument("--json", action="store_true", help="print the certificate as JSON")
    design.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw response, poles and sensitivity (.png, .svg, .pdf)"
    )

    simulate = command("simulate", "Run the closed loop offline.", "trace.csv and trace.png")
    simulate.add_argument("problem", type=Path, help="problem file, or design file")
    simulate.add_argument("--duration", type=_positive, metavar="S", help="seconds (default: until it has settled)")
    simulate.add_argument("--animate", action="store_true", help="also write cart.gif")

    demo = command("demo", "Run both nodes over DDS, on loopback.", "trace.csv and trace.png")
    demo.add_argument("problem", type=Path, nargs="?", help="problem or design file (default: the paper's example)")
    demo.add_argument("--duration", type=_positive, metavar="S", help="seconds (default: simulation.duration, or 20)")
    demo.add_argument("--lockstep", action="store_true", help="run in simulated time, repeatably")

    command("paper", "Reproduce the paper's three figures and measure its claims.", "the figures")

    sweep = command("sweep", "Plot robustness, transient peak and ripple against T and N.", "sweep.csv and sweep.png")
    sweep.add_argument("problem", type=Path, help="problem file")
    sweep.add_argument(
        "--periods",
        type=_positive,
        nargs="+",
        metavar="T",
        help="default: 1/4, 1/2, 1 and 2 times the problem's",
    )
    sweep.add_argument("--substeps", type=int, nargs="+", default=[1, 2, 4, 8], metavar="N", help="default: 1 2 4 8")
    sweep.add_argument("--no-tune", action="store_true", help="skip tuning for `uncertainty`, which is the slow part")

    frequencies = command("frequencies", "List the sinusoids in a recorded signal, strongest first.")
    frequencies.add_argument("file", type=Path, help="recording: CSV, .mat, .npz, WAV or a ROS 2 bag")
    frequencies.add_argument("--signal", metavar="NAME", help="needed unless the file holds just one")
    add_clock_options(frequencies)
    frequencies.add_argument("--unwrap", action="store_true", help="the signal is an angle that wraps")
    frequencies.add_argument("--max-lines", type=int, default=20, metavar="N", help="default: 20")
    frequencies.add_argument("--json", action="store_true", help="print the lines as JSON")
    frequencies.add_argument("--plot", type=Path, metavar="FILE", help="draw the spectrum (.png, .svg, .pdf)")

    export = command("export", "Write the regulator as C, for a microcontroller.", "regulator.h and regulator.c")
    export.add_argument("design", type=Path, help="design file, or problem file")
    export.add_argument("--prefix", metavar="NAME", help="starts every C name and names the files (default: regulator)")
    export.add_argument("--player", action="store_true", help="write only a player of the node's `hold` messages")
    export.add_argument("--double", action="store_true", help="offer double only, where float is not enough")
    return root


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a run failed, and 2 for bad input or a refused problem."""
    arguments = parser().parse_args(argv)
    try:
        with on_terminal():
            status: int = import_module(f"sampled_regulator.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return status
    except RegulatorError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
