"""Homing and swing-up on each cart preset, with dry friction, errors in the model and random starts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.swing_rigs import DRIVES, armed, random_rig, stated_rig, unknown_rig, with_flaws
from sampled_regulator import Design, Problem, design, load_problem, simulate
from sampled_regulator.runtime.calibration import Calibration

PRESETS = ("pwm_cart", "stepper_cart", "stepper_acceleration", "quanser_ip02", "ctms_cart", "gazebo_demo")
FRICTION = 0.1  # of the drive, for a preset that states none
DEADLINE, _HOLD = 20.0, 3.0  # s to catch the pole, and for which it must then stay up
_JOLT = 0.2  # s after the hand-over
_HELD_OUT = range(1000, 1020)  # seeds of rigs on which no constant was tried
_HOMING_HEADER = ["Longest, s", "Fastest touch, m/s", "Middle's error, mm", "Zero's error, mrad"]
_SWINGS, _HOMINGS = 100, 10


class Swing(NamedTuple):
    """When the regulator took over, or infinity; the share of the half track used; and the hand-over's jolt in m/s."""

    caught_at: float
    reach: float
    jolt: float


def with_friction(name: str) -> Problem:
    """Return a preset, with dry friction if its drive can feel any."""
    problem = load_problem(PROBLEMS / f"{name}.yaml")
    cart, limit = problem.cart, (problem.input_limit or [0.0])[0]
    if cart.imposes_motion or cart.coulomb_friction:
        return problem
    return replace(problem, plant=replace(cart, coulomb_friction=FRICTION * limit * cart.motor_gain))


def swing(made: Design, rig: Problem) -> Swing:
    """Swing up on `rig`. The jolt is the largest change of the cart's speed just after the hand-over."""
    flight = armed(made, rig, swing_up=True)
    flight.fly(DEADLINE, lambda: bool(flight.fault) or flight.regulator.engaged).fly(_HOLD)
    time, q, speed = np.array(flight.rows).T[:3]
    reach = float(np.abs(q).max() / (rig.simulation.track or (0, math.inf))[1])
    if not flight.regulator.engaged or flight.caught_at > DEADLINE:
        return Swing(math.inf, reach, 0.0)
    after = speed[(time >= flight.caught_at) & (time <= flight.caught_at + _JOLT)]
    return Swing(flight.caught_at, reach, float(np.abs(after - after[0]).max()))


def mounting_errors(found: Calibration, rig: Problem) -> tuple[float, float, bool]:
    """Return the errors of the cart's and the angle's offset, in m and rad, and whether both signs are right."""
    (cart, pole), (offset, zero) = found.mountings, rig.simulation.sensor_offset
    signs_agree = (cart.sign, pole.sign) == rig.simulation.sensor_sign
    return abs(cart.offset - offset), abs(math.remainder(pole.offset - zero, math.tau)), signs_agree


def _swing_rows(designs: dict[str, Design]) -> Iterator[list[object]]:
    for name, made in designs.items():
        times, reaches, jolts = np.array([swing(made, random_rig(made.problem, seed)) for seed in range(_SWINGS)]).T
        caught = times[np.isfinite(times)]
        yield [name, len(caught), np.median(caught), caught.max(), reaches.max(), np.median(jolts), jolts.max()]


def steadied_at(seed: int, any_design: Design) -> float:
    """Return when swing-up first offers the pole on a random rig with flaws, or infinity. No design has to be made."""
    stated = stated_rig(seed)
    rig = random_rig(stated, seed, coulomb_friction=stated.simulation.coulomb_friction)
    flight = armed(replace(any_design, problem=stated), rig, swing_up=True)
    flight.fly(DEADLINE, lambda: bool(flight.fault) or flight.regulator.engaged)
    return math.inf if flight.touch_speed else flight.caught_at


def _homing_rows(designs: dict[str, Design]) -> Iterator[list[object]]:
    for name, made in designs.items():
        runs = []
        for seed in range(_HOMINGS):
            # A steady push on the pole moves its hanging and upright positions alike, which would count as an error.
            loads = [{"frequency": 3, "input": 0.02 * (made.problem.input_limit or [0.0])[0]}]
            rig = random_rig(made.problem, seed, unhomed=True, disturbances=loads)
            flight = armed(made, rig, home=True)
            flight.fly(120, lambda flight=flight: not flight.regulator.pilot.is_waiting)  # type: ignore[misc]
            if not flight.fault:
                errors = mounting_errors(flight.regulator.pilot.calibration, rig)
                runs += [(flight.rows[-1][0], flight.touch_speed, *errors[:2])] if errors[2] else []
        seconds, touch, middle, zero = np.max(runs, axis=0)
        ends = ["", ""] if made.problem.plant.imposes_motion else [touch, 1e3 * middle]
        yield [name, len(runs), seconds, *ends, 1e3 * zero]


def homed(seed: int, any_design: Design) -> tuple[float, ...]:
    """Return the seconds, the fastest touch, and the errors of middle and zero on a random rig with flaws, if right."""
    rig = with_flaws(unknown_rig(seed, DRIVES[seed % len(DRIVES)]), seed)
    rig = replace(rig, simulation=replace(rig.simulation, disturbances=()))
    flight = armed(replace(any_design, problem=rig), rig, home=True)
    if flight.fly(120, lambda: not flight.regulator.pilot.is_waiting).fault:
        return ()
    middle, zero, signs_agree = mounting_errors(flight.regulator.pilot.calibration, rig)
    middle *= not rig.plant.imposes_motion  # a stepper's is where it starts
    return (flight.rows[-1][0], flight.touch_speed, 1e3 * middle, 1e3 * zero) if signs_agree else ()


def flawed_tables(any_design: Design) -> None:
    """Print how both do on random rigs with a belt, play, lag and pivot friction."""
    times = np.array([steadied_at(seed, any_design) for seed in _HELD_OUT])
    caught = times[np.isfinite(times)]
    row = [len(times), len(caught), np.median(caught), caught.max()]
    table("Swing-up on random rigs with flaws", ["Rigs", "Caught", "Median, s", "Longest, s"], [row])
    runs = [run for seed in _HELD_OUT if (run := homed(seed, any_design))]
    table("Homing on the same", ["Rigs", "Right", *_HOMING_HEADER], [[len(times), len(runs), *np.max(runs, axis=0)]])


def holding_table(made: Design) -> None:
    """Print how well a preset holds its cart on its own simulated rig, under a load of a tenth of the drive."""
    rows = []
    for seed in range(5):
        loads = [{"frequency": 0, "input": 0.02}, {"frequency": 3, "input": 0.1, "phase": seed}]
        trace = simulate(made, 40, vars(made.problem.simulation) | {"disturbances": loads}, swing_up=True)
        last = trace.t > 20
        rows.append([seed, trace.fault, 1e3 * float(np.sqrt(np.mean(trace.e[last] ** 2))), 100 * trace.u[last].std()])
    table("pwm_cart, from 20 s to 40 s", ["Load's phase, rad", "Fault", "Rms e, mm", "Rms u, %"], rows)


def main() -> None:
    """Print a table for each."""
    designs = {name: design(with_friction(name)) for name in PRESETS}
    header = ["Median, s", "Longest, s", "Share of the track", "Median jolt, m/s", "Worst jolt, m/s"]
    table("Swing-up", ["Preset", f"Caught of {_SWINGS}", *header], _swing_rows(designs))
    table("Homing", ["Preset", f"Right of {_HOMINGS}", *_HOMING_HEADER], _homing_rows(designs))
    flawed_tables(designs["ctms_cart"])
    holding_table(designs["pwm_cart"])
