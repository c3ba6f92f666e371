"""A design as the text of a header and a source file, alone or in a ros2_control package."""

import math
import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from sampled_regulator import __version__
from sampled_regulator.errors import DesignError, InputError
from sampled_regulator.export.coordinates import best_for_float
from sampled_regulator.export.coverage import check_coverage
from sampled_regulator.export.drive_tables import drive_values
from sampled_regulator.export.facts import float_fact, header_values, sensor_facts
from sampled_regulator.export.feedback_tables import feedback_values
from sampled_regulator.export.law_tables import hold_values, law_values
from sampled_regulator.export.monitor_tables import monitor_values
from sampled_regulator.export.ros2_control import controller_values, package_files
from sampled_regulator.export.rounding import Rounding, verify_rounding
from sampled_regulator.export.templates import DEFAULT_PREFIX, Values, check_prefix, render
from sampled_regulator.export.tracking_order import TrackingOrder
from sampled_regulator.export.tracking_tables import tracking_values
from sampled_regulator.files.design_file import design_content
from sampled_regulator.files.replacing import replacing
from sampled_regulator.model.designs.design import Design

PLAYER_PREFIX = "regulator_player"


@dataclass(frozen=True)
class CCode:
    """`files` maps a file name to its text. `rounding` is None if the code is for double only."""

    files: dict[str, str]
    rounding: Rounding | None

    def save(self, folder: str | Path) -> list[Path]:
        """Write the files into `folder` and return their paths, or raise `InputError` and change none."""
        paths = [Path(folder) / name for name in self.files]
        with ExitStack() as stack:
            for path, text in zip(paths, self.files.values(), strict=True):
                stack.enter_context(replacing(path)).write_text(text, encoding="ascii")
        return paths


def _check_stability(rounding: Rounding) -> None:
    if not rounding.is_stable:
        found = (
            f"its spectral radius becomes {rounding.spectral_radius:.6g}"
            if rounding.spectral_radius >= 1
            else "its rounding errors grow past the peak of e"
        )
        raise DesignError(
            f"the loop is unstable in float: {found}. Export with --double, or design with a longer `period` or "
            "`settling_time`, which lowers the gains."
        )


def _regulator_values(design: Design) -> Values:
    law = tracking_values(design, design.tracking) if design.tracking else law_values(design)
    ordered = TrackingOrder(design).applied_to(design) if design.tracking else design
    return law | feedback_values(design, ordered.controller.start) | drive_values(design) | monitor_values(design)


def _player_values(design: Design) -> Values:
    problem = design.problem
    if not problem.sends_segments:
        raise InputError(
            f"--player plays `hold` messages, and a node in {problem.output.mode} mode sends none. "
            "Set `output: {mode: hold}` and design again."
        )
    return hold_values(design) | {
        "HAS_POWER": False,
        "message_size": design.controller.hold.segment_size + len(problem.exosystem.tracked) + 1,
        "longest_wait": problem.delay + problem.period,
        # The one that plays, those that may wait, and one more since stamps are not exactly a period apart.
        "queue": 1 + math.ceil(problem.delay / problem.period + 1) + 1,
    }


def c_code(
    design: Design,
    prefix: str | None = None,
    player: bool = False,
    double: bool = False,
    source: str = "",
    sha256: str | None = None,
    ros2_control: bool = False,
) -> CCode:
    """Return `design` as C99.

    Args:
        design: From `design` or `load_design`.
        prefix: Starts every public name, and names the files. By default `regulator`, or `regulator_player`.
        player: Give only the player of the node's `hold` messages.
        double: Offer double only, and so skip the verification of float.
        source: A name for the design, such as its file's, for the header's comment.
        sha256: Of the design's file. By default, that of the file that `design.save` would write.
        ros2_control: Give a package with a chainable controller around the code, which is then double only.

    Raises:
        InputError: The prefix is no C name, or a player is asked of a design that sends no segments.
        DesignError: The loop is unstable in float, or part of the design has no counterpart in C.
    """
    prefix = (PLAYER_PREFIX if player else DEFAULT_PREFIX) if prefix is None else prefix
    check_prefix(prefix)
    sha256 = sha256 or design_content(design)["sha256"]
    if not re.fullmatch(r"[0-9a-f]{64}", sha256):
        raise InputError(f"sha256: expected 64 hexadecimal digits, found {sha256!r}.")
    if player and ros2_control:
        raise InputError("--player and --ros2-control exclude each other: the controller holds the whole regulator.")
    entry, double = "player" if player else "regulator", double or ros2_control
    names = package_files(prefix) if ros2_control else {prefix + suffix: entry + suffix for suffix in (".h", ".c")}
    check_coverage(design)
    rounding = None
    if not double:
        design, rounding = (design, verify_rounding(design, only_hold=True)) if player else best_for_float(design)
        _check_stability(rounding)
    values = _player_values(design) if player else _regulator_values(design)
    facts = {**({} if player else sensor_facts(design)), "float": float_fact(rounding)}
    values |= header_values(design, source, sha256, facts)
    values |= {"version": __version__, "HAS_ONLY_DOUBLE": double, "HAS_CYCLE": False}
    values |= controller_values(design, prefix) if ros2_control else {}
    return CCode(render(names, values, prefix), rounding)
