"""The options of the commands that read a recording."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection, Sequence
from pathlib import Path

from sampled_regulator.files.recordings import Recording, read_recording
from sampled_regulator.model.values.quantities import without_units
from sampled_regulator.model.values.refusal import BadValue
from sampled_regulator.model.values.scalars import positive
from sampled_regulator.model.values.units import TIME


def seconds(text: str) -> float:
    """Return an argument that is a time above 0, such as `0.01` or `10ms`, in s."""
    try:
        return positive(without_units(text, (TIME,)))
    except BadValue as error:
        raise ArgumentTypeError(error.reason) from None


def add_clock_options(parser: ArgumentParser) -> None:
    """Add `--time NAME` and `--dt S`, of which at most one may be given, and `--time-unit`."""
    clock = parser.add_mutually_exclusive_group()
    clock.add_argument("--time", metavar="NAME", help="the signal that is the clock (default: t, time, or the file's)")
    clock.add_argument("--dt", type=seconds, metavar="S", help="the step between samples, if the file has no clock")
    parser.add_argument("--time-unit", choices=("s", "ms", "us", "ns", "min", "h"), help="of the clock, if it has none")


def load_recording(
    path: Path,
    names: Sequence[str],
    arguments: Namespace,
    *,
    held: Collection[str] = (),
    angles: Collection[str] = (),
    lengths: Collection[str] = (),
) -> Recording:
    """Call `read_recording` with the clock that `arguments` name, and print its notes and step on standard error."""
    is_fast = getattr(arguments, "model", None) in ("cart", "axis", "servo")
    clock = {"time": arguments.time, "dt": arguments.dt, "time_unit": arguments.time_unit}
    recording = read_recording(path, names, held=held, angles=angles, lengths=lengths, is_fast=is_fast, **clock)
    count = sum(map(len, recording.stretches))
    extent = f"{count} samples at a step of {recording.dt:.4g} s, {count * recording.dt:.4g} s in all."
    for note in (*recording.notes, extent):
        print(f"note: {path}: {note}", file=sys.stderr)
    return recording
