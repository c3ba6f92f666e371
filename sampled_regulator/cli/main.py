"""The command line's arguments and exit status."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from sampled_regulator import __version__
from sampled_regulator.cli.recording_options import add_clock_options, seconds
from sampled_regulator.errors import RegulatorError
from sampled_regulator.progress import on_terminal

_ROS_ARGS = "remappings and parameters, as for the node; give these last"


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0, found {text!r}")


class _RosArguments(argparse.Action):
    """Keeps the flag with all that follows it, as `rclpy.init` takes them."""

    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, flag: str | None = None) -> None:
        namespace.ros_args = ["--ros-args", *values]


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
    simulate.add_argument("--home", action="store_true", help="start a cart hanging, with unknown encoders, and home")
    simulate.add_argument("--swing-up", action="store_true", help="start a cart hanging, and swing the pole up")

    demo = command("demo", "Run both nodes over DDS, on loopback.", "trace.csv and trace.png")
    demo.add_argument("problem", type=Path, nargs="?", help="problem or design file (default: the paper's example)")
    demo.add_argument("--duration", type=_positive, metavar="S", help="seconds (default: simulation.duration, or 20)")
    demo.add_argument("--lockstep", action="store_true", help="run in simulated time, repeatably")
    demo.add_argument("--home", action="store_true", help="as for simulate")
    demo.add_argument("--swing-up", action="store_true", help="as for simulate")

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
    frequencies.add_argument("--angle", metavar="NAME", help="list orders of this angle in place of frequencies")
    add_clock_options(frequencies)
    frequencies.add_argument("--unwrap", action="store_true", help="the signal is an angle that wraps")
    frequencies.add_argument("--max-lines", type=int, default=20, metavar="N", help="default: 20")
    frequencies.add_argument("--json", action="store_true", help="print the lines as JSON")
    frequencies.add_argument("--plot", type=Path, metavar="FILE", help="draw the spectrum (.png, .svg, .pdf)")

    identify = command("identify", "Fit a plant to recordings, and write its problem file.")
    identify.add_argument("files", type=Path, nargs="+", metavar="FILE", help="CSV, .mat, .npz, WAV or a ROS 2 bag")
    kind = identify.add_mutually_exclusive_group()
    kind.add_argument("--model", choices=("cart", "axis", "servo", "linear"), help="of a recording")
    kind.add_argument("--response", action="store_true", help="the file is a measured frequency response")
    identify.add_argument("--input", nargs="+", metavar="NAME", help="the commands")
    identify.add_argument("--output", nargs="+", metavar="NAME", help="for a cart: position, then angle")
    add_clock_options(identify)
    identify.add_argument("-o", type=Path, required=True, dest="problem", metavar="PROBLEM", help="file to write")
    identify.add_argument("--plot", type=Path, metavar="FILE", help="the held-out fit (default: PROBLEM as .png)")
    identify.add_argument("--period", type=seconds, metavar="T", help="default: proposed from the plant")
    identify.add_argument("--frequencies", type=float, nargs="+", metavar="W", help="rad/s (default: those found)")
    identify.add_argument("--input-limit", type=_positive, metavar="U", help="default: a machine's largest recorded u")
    identify.add_argument("--drive", choices=("force", "velocity", "acceleration"), help="what u is (default: force)")
    scale = identify.add_mutually_exclusive_group()
    scale.add_argument("--mass", type=_positive, metavar="KG", help="all that moves, weighed; it sets the scale")
    scale.add_argument("--motor-gain", type=_positive, metavar="N", help="force per unit of u (default: 1)")
    identify.add_argument("--order", type=int, metavar="N", help="a linear plant's states (default: chosen)")
    identify.add_argument("--unwrap", action="store_true", help="the outputs are angles that wrap")

    export = command(
        "export", "Write the regulator as C, or as a ros2_control controller.", "the C files, or the package"
    )
    export.add_argument("design", type=Path, help="design file, or problem file")
    export.add_argument("--prefix", metavar="NAME", help="starts every C name and names the files (default: regulator)")
    export.add_argument("--player", action="store_true", help="write only a player of the node's `hold` messages")
    export.add_argument("--double", action="store_true", help="offer double only, where float is not enough")
    export.add_argument("--ros2-control", action="store_true", help="write a package with a chainable controller")

    nudge = command("nudge", "Push a live rig briefly, end on zero, and print the joints' signs.")
    nudge.add_argument("problem", type=Path, help="problem file, for the kind of drive and its limit")
    nudge.add_argument("--input", type=_positive, metavar="U", help="default: a quarter of input_limit, plus friction")
    nudge.add_argument("--duration", type=_positive, default=0.2, metavar="S", help="at most 1 (default: 0.2)")
    nudge.add_argument("--travel", type=_positive, default=0.02, metavar="M", help="ends the push (default: 0.02)")
    nudge.add_argument("--ros-args", action=_RosArguments, nargs=argparse.REMAINDER, default=(), help=_ROS_ARGS)

    rig = command("commission", "Home a live cart rig, excite it, fit it and design.", "the design and the recording")
    rig.add_argument("--input-limit", type=_positive, required=True, metavar="U", help="the largest |u|, in its units")
    rig.add_argument("--period", type=seconds, required=True, metavar="T", help="of the regulator, in s")
    rig.add_argument("--frequencies", type=float, nargs="+", metavar="W", help="in rad/s (default: as recorded)")
    rig.add_argument("--drive", choices=("force", "velocity", "acceleration"), default="force", help="what u is")
    rig.add_argument("--mass", type=_positive, metavar="KG", help="of cart and pole together, if it was weighed")
    rig.add_argument("--balance", action="store_true", help="swing the pole up, and try the design on the rig")
    rig.add_argument("--yes", action="store_true", help="move without asking first")
    rig.add_argument("--ros-args", action=_RosArguments, nargs=argparse.REMAINDER, default=(), help=_ROS_ARGS)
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
