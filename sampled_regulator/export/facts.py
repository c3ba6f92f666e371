"""What the comment at the top of a header says about its design."""

import math

import numpy as np

from sampled_regulator.export.rounding import Rounding
from sampled_regulator.export.templates import Values, comment_text
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.plants.mechanism import Mechanism

_UNITS = {
    Quantity.SIGNAL: "in the model's units, before any reference is taken off",
    Quantity.POSITION: "position in m, or in rad for a joint that turns",
    Quantity.TILT: "rad from upright, within +-pi; positive leans toward positive position",
}
_DRIVE_UNITS = {
    "force": "N of force (N m for a joint that turns)",
    "velocity": "m/s of speed (rad/s for a joint that turns)",
    "acceleration": "m/s^2 of acceleration (rad/s^2 for a joint that turns)",
}


def _input_meaning(design: Design) -> str:
    plant = design.problem.plant
    if plant.follows_target:
        return "the correction to add to the servo's target"
    if not isinstance(plant, Mechanism):
        return "in the model's units"
    return f"one unit is {plant.motor_gain:g} {_DRIVE_UNITS[plant.drive]}"


def sensor_facts(design: Design) -> dict[str, str]:
    """Return a line for each entry of y."""
    if design.problem.plant.follows_target:
        return {"y[0]": "the joint's position, in the target's rad or m. It may wrap at +-pi."}
    sensors = enumerate(design.problem.plant.sensors)
    return {f"y[{index}]": f"{comment_text(sensor.name)}: {_UNITS[sensor.quantity]}" for index, sensor in sensors}


def float_fact(rounding: Rounding | None) -> str:
    """Return what was found about float. `rounding` is None if float is not offered."""
    if rounding is None:
        return "not offered: the header selects double"
    return (
        f"stable (spectral radius {rounding.spectral_radius:.6g}); "
        f"in a simulated run, rounding moves e by {rounding.error:.1e} of its peak of {rounding.peak:.3g}"
    )


def header_values(design: Design, source: str, sha256: str, more: dict[str, str]) -> Values:
    """Return the table of facts, which ends with `more`. `source` is any text that names the design."""
    problem = design.problem
    limits = np.broadcast_to(problem.input_limit or math.inf, len(design.controller.hold.L)).tolist()
    rows = {
        "design": comment_text(source)[:100],
        "sha256": sha256,
        "period": f"{problem.period:g} s, in {problem.output.mode} mode",
        "delay": f"designed for {problem.delay:g} s from taking a sample to its effect",
        "rejects": ", ".join(f"{frequency:g}" for frequency in problem.exosystem.modes) + " rad/s",
    }
    rows["follows"] = ", ".join(f"{known.low:g} to {known.high:g} rad/s" for known in problem.exosystem.fundamentals)
    if problem.exosystem.orders:
        rows["rejects"] = (
            "the orders " + ", ".join(f"{order:g}" for order in problem.exosystem.orders) + " of the joint's angle"
        )
    for index, limit in enumerate(limits):
        bound = f"within +-{limit:g}" if limit < math.inf else "with no limit"
        rows[f"u[{index}]"] = f"{_input_meaning(design)}, {bound}"
    steps = problem.substeps
    return {
        "facts": "\n".join(f" *   {label:<9} {text}" for label, text in {**rows, **more}.items() if text),
        "sha256": sha256,
        "output_rate": f"at least every {problem.period / steps:g} s" if steps else "as often as the drive allows",
    }
