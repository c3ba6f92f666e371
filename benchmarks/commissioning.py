"""`commission` on simulated rigs of which it is told nothing, against a design from the true parameters."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import table
from benchmarks.swing_rigs import Flight, unknown_rig
from sampled_regulator import Design, Problem, design
from sampled_regulator.commission.experiment import Experiment, Request
from sampled_regulator.commission.results import Results
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.world import World

RIGS = [*((seed, "force") for seed in range(10)), (10, "velocity"), (11, "acceleration")]
_RUN, _STEADY = 45.0, 20.0  # s from arming, and the last of them over which the error is measured
_STEPPER_ROOM = 0.8  # of the track, as its `track_limits`


def experiment_on(rig: Problem) -> tuple[Request, Flight]:
    """Return what the user would say of `rig`, and the experiment before anything has moved."""
    low, high = rig.simulation.track or (0.0, 0.0)
    track = (_STEPPER_ROOM * low, _STEPPER_ROOM * high) if rig.plant.imposes_motion else None
    request = Request((rig.input_limit or [0.0])[0], rig.period, rig.exosystem.modes, rig.cart.drive)
    world = World(rig, Hold(np.zeros((1, 1)), np.ones((1, 1))), ORIGIN)
    return request, Flight(Experiment(request, SafetyLimits(track=track)), world)


def steady_error(made: Design, rig: Problem, calibration: Calibration) -> float:
    """Return the cart's rms motion in m after a swing-up on `rig`, or infinity if there is a fault or no catch."""
    regulator = Regulator(made, SafetyLimits(track=calibration.track), calibration, swing_up=True)
    regulator.supervisor.arm()
    flight = Flight(regulator, World(rig, made.controller.hold, ORIGIN)).fly(_RUN)
    if not regulator.engaged or flight.touch_speed or flight.caught_at > _RUN - _STEADY:
        return math.inf
    return float(np.std([row[1] for row in flight.rows if row[0] > _RUN - _STEADY]))


def trial(seed: int, drive: str, folder: Path) -> tuple[float, float, float, float]:
    """Return the rig's total mass, the seconds of motion, and the errors in mm of the found and the true design."""
    rig = unknown_rig(seed, drive)
    request, flight = experiment_on(rig)
    experiment, results = flight.regulator, Results(folder, request)
    flight.fly(600, lambda: experiment.is_over)
    assert not experiment.fault, experiment.fault
    results.save_experiment(experiment, {})
    made, _ = results.design_and_check(results.fit())
    truth = design(replace(rig, simulation={}))  # type: ignore[arg-type]
    found, best = (1e3 * steady_error(each, rig, experiment.homing.found) for each in (made, truth))
    return rig.cart.cart_mass + rig.cart.pole_mass, flight.rows[-1][0], found, best


def main() -> None:
    """Print a row for each rig."""

    def row(seed: int, drive: str) -> list[object]:
        with tempfile.TemporaryDirectory() as folder:
            *figures, found, best = trial(seed, drive, Path(folder))
        return [drive, *figures, found, best, found / best]

    header = ["Drive", "Mass, kg", "Rig time, s", "Error, mm rms", "With the true parameters", "Ratio"]
    table("Commissioning", header, (row(*rig) for rig in RIGS))
