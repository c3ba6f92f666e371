"""The simulator node's parameters, and the problem that they name."""

from dataclasses import replace
from typing import Any

from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.errors import InputError
from sampled_regulator.files.design_file import load_design
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.parameters import FILES, JOINTS, PROCESS, SHARING, Parameter, flag, number
from sampled_regulator.runtime.start import with_overrides
from sampled_regulator.simulation.cart.start import start_hanging

PARAMETERS = (
    *FILES,
    *JOINTS,
    *(parameter for parameter in PROCESS if parameter.name != "guard"),
    *(parameter for parameter in SHARING if parameter.name == "command_joints"),
    Parameter("model", "", str, "Overrides simulation.model: linear or nonlinear."),
    Parameter("sensor_rate", 0.0, number, "Overrides simulation.sensor_rate, in Hz. 0 keeps it."),
    Parameter("hanging", False, flag, "Start a cart between two ends, with its pole hanging."),
    Parameter("unhomed", False, flag, "The same, with encoders whose zeros and signs are arbitrary."),
    Parameter("duration", 0.0, number, "Exit this many seconds after releasing the plant. 0: never."),
    Parameter("trace", "", str, "Path of a trace.csv to write on exit."),
    Parameter("outcome", "", str, "Path of a JSON file to write on exit, with the regulator's first `fault`."),
)


def problem_from(values: dict[str, Any]) -> tuple[Problem, Design | None]:
    """Return what to simulate, and the design if one is named."""
    design = load_design(values["design"]) if values["design"] else None
    problem = design.problem if design and not values["problem"] else load_problem(values["problem"])
    changes = {name: values[name] for name in ("model", "sensor_rate") if values[name]}
    problem = with_overrides(replace(problem, simulation=replace(problem.simulation, **changes)), values)
    if values["hanging"] or values["unhomed"]:
        problem = start_hanging(problem, values["unhomed"])
    return problem, design


def hold_from(problem: Problem, design: Design | None, values: dict[str, Any]) -> Hold:
    """Return the hold that plays segments. Given both files, it is the design's."""
    if design is None:
        scaled = ScaledProblem.of(problem)
        hold = design_hold(scaled.plant, scaled.modes)
        return Hold(hold.F, hold.L * scaled.scaling.inputs[:, None])
    if len(design.controller.hold.L) != problem.plant.linear().B.shape[1]:
        raise InputError(f"{values['design']} and {values['problem']} have different numbers of inputs.")
    return design.controller.hold
