"""From a design and parameters to a running regulator."""

import difflib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.files.parameter_file import read_parameters
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.parameters import REGULATOR, Parameter, limits_from
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.servo.regulator import SharingRegulator

_OF_ROS = ("use_sim_time",)


def start_regulator(design: Design | str | Path, params_file: str | Path | None = None, **parameters: Any) -> Regulator:
    """Return the regulator that the node would run, for a program that reads the sensors and drives the machine itself.

    Give it each sample with `receive(now, stamp, readings)`, call `poll(now)` after each and at `next_wake`, and send
    the `values` of any command that it returns. Times are integer nanoseconds on one clock. It starts disarmed.
    A servo, or an axis with `command_joints`, also takes your program's commands: `set_target(now, values)`, then poll.

    Args:
        design: A `Design`, or the path of a design file.
        params_file: A ROS parameter file, such as the `rig.yaml` of commissioning.
        **parameters: The node's parameters, by name. They override the file.

    Raises:
        InputError: A file cannot be read, or a parameter is unknown or out of range.
    """
    if isinstance(design, str | Path):
        design = load_design(design)
    if not isinstance(design, Design):
        raise InputError(f"start_regulator takes a Design or the path of one, not {type(design).__name__}.")
    values = parameter_values(REGULATOR, parameters, params_file)
    if design.problem.sends_segments and not values["mode"]:
        warnings.warn(
            "this design's commands are segments [v_u; zeta] for a drive that plays the generalized hold. For an "
            'ordinary drive pass mode="multirate", and otherwise mode="hold".',
            stacklevel=2,
        )
    return regulator_from(with_output(design, values, "the design"), values)


def parameter_values(
    known: Sequence[Parameter], given: Mapping[str, Any], params_file: str | Path | None = None
) -> dict[str, Any]:
    """Return the value of each `known` parameter: as `given`, or else as in the file, or else its default.

    The file may hold parameters of other nodes too, but none that looks like a misspelling. Raises `InputError`.
    """
    names, stored = [parameter.name for parameter in known], read_parameters(params_file) if params_file else {}
    for name in sorted({*given, *stored} - {*names, *_OF_ROS}):
        if close := difflib.get_close_matches(name, names, 1, 0.85):
            raise InputError(f"unknown parameter `{name}`. Did you mean `{close[0]}`?")
        if name in given:
            raise InputError(f"unknown parameter `{name}`. The parameters are {', '.join(names)}.")
    return {each.name: each.value(given.get(each.name, stored.get(each.name))) for each in known}


def regulator_from(design: Design, values: Mapping[str, Any]) -> Regulator:
    """Return the regulator that the values of `parameters.REGULATOR` describe. With `autostart` it is armed."""
    plant, reference, limits = design.problem.plant, design.problem.reference, limits_from(values)
    calibration, holds_position = Calibration.from_parameters(plant.sensors, values), values["hold_position"]
    manoeuvres = {name: values[name] for name in ("home", "swing_up", "touch_ends")}
    regulator = Regulator(design, limits, calibration, **manoeuvres)  # which refuses manoeuvres that do not suit
    if plant.follows_target or values["command_joints"]:
        regulator = SharingRegulator(design, limits, calibration, values)
        if holds_position is None:  # a joint of an arm must not be sent to zero unasked
            holds_position = not (plant.follows_target or reference.position)
    if holds_position:
        regulator.hold_position()
    if values["autostart"]:
        regulator.arm()
    return regulator


def with_overrides(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """Return `problem` with the `mode` and `substeps` parameters applied."""
    changes = {name: values[name] for name in ("mode", "substeps") if values[name]}
    return replace(problem, output=replace(problem.output, **changes)) if changes else problem


def with_output(
    design: Design, values: Mapping[str, Any], name: str, say: Callable[[str], None] = lambda text: None
) -> Design:
    """Return `design` with the `mode` and `substeps` parameters applied, if its certificate covers that loop."""
    asked = with_overrides(design.problem, values)
    stored, wanted = design.problem.output, asked.output
    if wanted.mode == stored.mode and (wanted.mode != "multirate" or wanted.substeps == stored.substeps):
        return design
    # The certificate covers the substeps at the listed frequencies only, and for the model alone.
    is_bounded = asked.uncertainty is not None and bool(asked.uncertainty.response)
    checked = None if asked.exosystem.tracked or is_bounded else design.certificate.multirate
    if (stored.mode, wanted.mode) != ("hold", "multirate") or checked is None or checked.substeps != wanted.substeps:
        raise InputError(
            f"{name} was verified for mode {stored.mode} with N = {stored.substeps}, but the parameters "
            f"ask for {wanted.mode} with N = {wanted.substeps}. Set `output` in the problem file and design again."
        )
    if checked.spectral_radius >= 1:
        raise InputError(
            f"{name} is a hold design, and its loop is unstable with N = {checked.substeps} commands a period "
            f"(spectral radius {checked.spectral_radius:.3g}). Set `output: {{mode: multirate}}` in the problem file "
            "and design again."
        )
    say(
        f"running a hold design with N = {checked.substeps} commands a period: the certificate shows that loop stable "
        f"(spectral radius {checked.spectral_radius:.3g}) with a ripple of {checked.ripple:.2g}. "
        "Its other margins are those of the hold."
    )
    return replace(design, problem=asked)
