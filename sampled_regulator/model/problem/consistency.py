"""The rules that tie a problem's sections to each other."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sampled_regulator.model.plants.base import Contact
from sampled_regulator.model.plants.kinds import kinds_with
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.drive_checks import check_drive
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import with_columns
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under
from sampled_regulator.model.values.spectrum import same_frequency

if TYPE_CHECKING:
    from sampled_regulator.model.problem.problem import Problem

MODELS_NEED_MATRICES = (
    "needs a plant given by matrices. Otherwise give its parameters' errors, such as `pole_mass: 0.2`."
)
_ROUNDING = 1 + 1e-9


def check_consistency(problem: "Problem") -> None:
    """Raise `BadValue` unless the sections of `problem`, each valid alone, fit together."""
    uncertainty = problem.uncertainty or Uncertainty()
    _check_against_the_plant(problem, uncertainty)
    if not problem.plant.follows_target:
        _check_reference(problem)
    exostates = len(problem.exosystem.generator)
    with under("plant"):
        plant = problem.plant.linear()
        _check_disturbance_matrices(plant, exostates)
    for index, model in enumerate(uncertainty.models):
        with under(f"uncertainty.models[{index}]"):
            _check_disturbance_matrices(model, exostates)
            if _signals(model) != _signals(plant):
                raise expected(f"the plant's {_signals(plant)}", _signals(model), "Only states may differ.")
            if model.dt != plant.dt:
                raise expected(f"the plant's dt, {shown(plant.dt)}", shown(model.dt), "Resample the model.", "dt")
    _check_lengths(problem, plant, exostates)
    _check_times(problem, uncertainty)
    check_drive(problem)
    if plant.dt:
        _check_steps(problem, plant.dt)


def _signals(plant: LinearPlant) -> str:
    return f"{plant.B.shape[1]} input(s), {len(plant.Ce)} error(s) and {len(plant.Cm)} extra measurement(s)"


def _check_disturbance_matrices(plant: LinearPlant, exostates: int) -> None:
    for key, matrix in (("P", plant.P), ("Qe", plant.Qe), ("Qm", plant.Qm)):
        if matrix is not None:
            with_columns(matrix, exostates, "exosystem state: one for a constant, two for a sinusoid", key)


def _check_against_the_plant(problem: "Problem", uncertainty: Uncertainty) -> None:
    """Refuse the keys that this kind of plant has no use for."""
    plant, simulation = problem.plant, problem.simulation
    if uncertainty.models and plant.PARAMETERS:
        raise BadValue(MODELS_NEED_MATRICES, "uncertainty.models")
    for name in uncertainty.parameters:
        if name not in plant.PARAMETERS:
            instead = ", ".join(plant.PARAMETERS) or "input_gain, delay or models"
            raise BadValue(f"needs a {kinds_with(name)} plant. For this one, give {instead}.", f"uncertainty.{name}")
    needs = {}
    for name in simulation.parameters.keys() - plant.PARAMETERS.keys():
        needs["simulation.parameters"] = kinds_with(name)
    if simulation.model == "nonlinear" and plant.true_motion(Contact()) is None:
        needs["simulation.model"] = kinds_with("coulomb_friction")
    for index, disturbance in enumerate(simulation.disturbances or ()):
        if disturbance.pole_force and plant.typical_load(np.ones(1)) is None:
            needs[f"simulation.disturbances[{index}].pole_force"] = kinds_with("pole_mass")
    for key, kinds in needs.items():
        raise BadValue(f"needs a {kinds} plant, but this plant is {plant.KEY or 'given by matrices'}. Remove it.", key)
    if simulation.parameters:
        with under("simulation.parameters"):
            replace(plant, **simulation.parameters)  # type: ignore[type-var]


def _check_reference(problem: "Problem") -> None:
    plant, reference, modes = problem.plant, problem.reference, problem.exosystem.modes
    swings, set_points = np.any(reference.amplitude), problem.simulation.set_points
    for key, used in {"reference.amplitude": swings, "simulation.set_points": set_points}.items():
        if used and not plant.tracks_reference:
            raise BadValue("needs `regulate: position`, but the cart regulates its angle.", key)
    for name in ("position", "amplitude"):
        values, count = getattr(reference, name), plant.reference_rows().shape[1]
        if isinstance(values, tuple) and len(values) != count:
            wanted = f"one number for each error ({count}) or one for all"
            raise expected(wanted, str(len(values)), "Look for a stray entry or a decimal comma.", f"reference.{name}")
    for key, used in {"reference.position": np.any(reference.position), "simulation.set_points": set_points}.items():
        if used and not problem.holds_set_points:
            raise BadValue("a set point is a constant, so it needs 0 among the exosystem's frequencies. Add it.", key)
    if swings and not any(same_frequency(reference.frequency, mode) for mode in modes):
        raise expected(
            f"one of the exosystem's frequencies ({', '.join(map(shown, modes))} rad/s)",
            shown(reference.frequency),
            "Add it to the exosystem, since only those are tracked exactly.",
            "reference.frequency",
        )


def _check_steps(problem: "Problem", dt: float) -> None:
    """A discrete model says nothing between its steps, so every event must fall on one."""
    for key, time in {"period": problem.period, "delay": problem.delay}.items():
        if not math.isclose(time, round(time / dt) * dt, rel_tol=_ROUNDING - 1):
            nearest = shown(max(round(time / dt), key == "period") * dt)
            raise expected(f"a multiple of the plant's dt ({shown(dt)} s)", shown(time), f"Try {nearest}.", key)
    steps = round(problem.period / dt)
    if steps > limits.SUBSTEPS:
        raise expected(f"at most {limits.SUBSTEPS} steps of dt", str(steps), "Shorten it, or resample.", "period")
    if steps % problem.commands_per_period:
        wanted = f"a divisor of the {steps} steps of dt in a period"
        raise expected(wanted, str(problem.output.substeps), f"Try {steps}.", "output.substeps")


def _check_lengths(problem: "Problem", plant: LinearPlant, exostates: int) -> None:
    simulation = problem.simulation
    per_input = {"input_limit": problem.input_limit, "simulation.input_limit": simulation.input_limit}
    for name in ("disturbances", "pushes"):
        for index, event in enumerate(getattr(simulation, name) or ()):
            per_input[f"simulation.{name}[{index}].input"] = event.input
    per_sensor = {
        "sensor_noise": problem.sensor_noise,
        "simulation.sensor_offset": simulation.sensor_offset,
        "simulation.sensor_sign": simulation.sensor_sign,
        "simulation.encoder_steps": simulation.encoder_steps,
        "simulation.noise": simulation.noise,
    }
    for lists, count, each, shared in (
        (per_input, plant.B.shape[1], "input", True),
        (per_sensor, len(plant.C), "sensor", True),
        ({"simulation.initial_state": simulation.initial_state}, len(plant.A), "plant state", False),
        ({"simulation.exostate": simulation.exostate}, exostates, "exosystem state", False),
    ):
        for key, values in lists.items():
            if values is not None and len(values) != count and not (shared and len(values) == 1):
                wanted = f"one number for each {each} ({count})" + (" or one for all" if shared else "")
                raise expected(wanted, str(len(values)), "Look for a stray entry or a decimal comma.", key)


def _check_times(problem: "Problem", uncertainty: Uncertainty) -> None:
    simulation, longest = problem.simulation, limits.DELAY_PERIODS * problem.period
    low, high = uncertainty.delay or (problem.delay, problem.delay)
    for key, delay in {
        "delay": problem.delay,
        "uncertainty.delay": high,
        "simulation.delay": simulation.delay or 0.0,
        "simulation.jitter": simulation.jitter,
    }.items():
        if delay > longest * _ROUNDING:
            wanted = f"at most {limits.DELAY_PERIODS} periods ({shown(longest)} s)"
            raise expected(wanted, shown(delay), "Give it in seconds, or lengthen the period.", key)
    if not low <= problem.delay <= high:
        raise expected(
            f"a range that contains delay ({shown(problem.delay)} s)",
            shown([low, high]),
            "Widen the range, or set `delay` to the usual value within it.",
            "uncertainty.delay",
        )
    if simulation.sensor_rate is not None and simulation.sensor_rate * problem.period * _ROUNDING < 1:
        raise expected(
            f"at least one sample a period ({shown(1 / problem.period)} Hz)",
            shown(simulation.sensor_rate),
            "Raise the rate, or lengthen the period.",
            "simulation.sensor_rate",
        )
