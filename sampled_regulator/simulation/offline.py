"""The closed loop without ROS, on the same objects that the nodes run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits, State
from sampled_regulator.simulation.cart.start import start_hanging, track_limits
from sampled_regulator.simulation.events import ORIGIN, exchange, run
from sampled_regulator.simulation.lifted import has_like_periods, run_lifted
from sampled_regulator.simulation.servo import simulate_servo
from sampled_regulator.simulation.trace import Trace, TraceRecorder, rows_per_period
from sampled_regulator.simulation.world import World

_LONGEST_WAIT = 50  # stale timeouts to wait for engagement
_MOST_PERIODS = 1_000_000
_MOST_EVENTS = 20_000_000


def simulation_limits(problem: Problem) -> SafetyLimits:
    """Return limits that let a simulation show what happens: only a fallen pole or a joint's limit trips."""
    angle = math.pi / 2 if problem.simulation.model == "nonlinear" else math.inf
    track = problem.plant.position_limits or (-math.inf, math.inf)
    return SafetyLimits(None, angle, math.inf, angle, track, model_tolerance=0)


def checked_duration(problem: Problem, duration: float) -> float:
    """Return `duration`, or raise `InputError` if it cannot be simulated."""
    periods = duration / problem.period
    events = periods * problem.commands_per_period + duration * (problem.simulation.sensor_rate or 0)
    if not 1 <= periods <= _MOST_PERIODS or events > _MOST_EVENTS:
        raise InputError(
            f"duration: expected 1 to {_MOST_PERIODS} periods of {problem.period:g} s, with at most {_MOST_EVENTS} "
            f"samples and substeps, found {duration:g} s."
        )
    return duration


def simulate(
    design: Design,
    duration: float | None = None,
    scenario: Simulation | Mapping[str, Any] | None = None,
    *,
    home: bool = False,
    swing_up: bool = False,
    say: Callable[[str], None] | None = None,
) -> Trace:
    """Run the closed loop for `duration` seconds, by default long enough to settle.

    A linear plant is exact between samples. A fault does not raise: it ends regulation, and shows in `Trace.fault`.

    Args:
        design: From `design` or `load_design`.
        duration: In seconds, from 1 to 1000000 periods.
        scenario: A dict that replaces the problem's `simulation` section.
        home, swing_up: Start a cart with its pole hanging, and run these as the node's parameters do. The default
            duration then counts from the catch, or ends with homing if there is no swing-up.
        say: Is told what homing found, and when the pole was caught.

    Raises:
        InputError: The duration or a key of the scenario is not valid, or a manoeuvre does not suit the plant.
    """
    problem = design.problem if scenario is None else replace(design.problem, simulation=scenario)  # type: ignore[arg-type]
    if problem.plant.follows_target and not (home or swing_up):
        return simulate_servo(design, problem, duration, checked_duration)
    settled = (design.certificate.transient_time or 0) + 6 * design.certificate.settling_time
    if drift := design.certificate.drift:
        settled += 6 * (drift.lock_time or 0)
    settled = min(max(settled, 200 * problem.period), 100_000 * problem.period)
    default = problem.simulation.duration or (max(settled, 20.0) if problem.plant.joints else settled)
    is_open_ended = duration is None and not problem.simulation.duration
    duration = checked_duration(problem, default if duration is None else duration)
    if home or swing_up:
        return _from_hanging(design, start_hanging(problem, home), duration, is_open_ended, home, swing_up, say)
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable scenario ends in a fault, not a warning
        if has_like_periods(problem) and not problem.plant.position_limits:
            engaged = None
            if any(problem.simulation.noise):  # the readings that are taken before engagement then matter
                regulator = Regulator(design, simulation_limits(problem))
                held_world(regulator, design, problem, duration)
                engaged = regulator.feedback, regulator.segment
            trace = run_lifted(design, problem, duration, engaged)
            if np.isfinite(trace.u).all():
                return trace
        return event_by_event(design, problem, duration)


def held_world(regulator: Regulator, design: Design, problem: Problem, duration: float) -> World:
    """Arm the regulator, and hold the plant until it begins to drive, as the simulator node does."""
    regulator.supervisor.arm()
    world = World(problem, design.controller.hold, ORIGIN, None, rows_per_period(problem, duration), held=True)
    exchange(regulator, world)
    while not regulator.engaged_at and world.now < ORIGIN + _LONGEST_WAIT * regulator.timeout:
        world.advance(min(world.sensors.next_event, regulator.next_wake))
        exchange(regulator, world)
    return world


def event_by_event(design: Design, problem: Problem, duration: float) -> Trace:
    """Run `design` for `duration` seconds in the world of `problem`, with the regulator's own clock."""
    regulator = Regulator(design, simulation_limits(problem))
    world, recording = _released(regulator, design, problem, duration)
    _run_to(regulator, world, problem, world.origin + nanoseconds(duration))
    return recording.trace(problem, regulator.supervisor.cause)


def _from_hanging(
    design: Design,
    problem: Problem,
    duration: float,
    is_open_ended: bool,
    home: bool,
    swing_up: bool,
    say: Callable[[str], None] | None,
) -> Trace:
    finds_ends = home and not problem.plant.imposes_motion
    limits = replace(simulation_limits(problem), track=None if finds_ends else track_limits(problem))
    regulator = Regulator(design, limits, None, home, swing_up)
    (world, recording), supervisor = _released(regulator, design, problem, duration), regulator.supervisor
    end = world.origin + nanoseconds(duration)
    while regulator.pilot.is_moving and (is_open_ended or world.now < end):  # each manoeuvre has its own time limit
        run(regulator, world, world.now + nanoseconds(problem.period))
    if regulator.engaged:
        regulator.notices.append(f"the regulator took over at {(world.now - world.origin) / SECOND:.1f} s")
    for notice in regulator.notices if say else ():
        say(notice)  # type: ignore[misc]
    if is_open_ended:
        end = world.now + (nanoseconds(duration) if regulator.engaged else SECOND)
    _run_to(regulator, world, problem, end)
    has_only_homed = supervisor.state is State.ARMED and not regulator.pilot.is_waiting
    unfinished = "the run ended while " if regulator.pilot.is_moving else ""
    return recording.trace(problem, "" if has_only_homed else unfinished + supervisor.cause)


def _released(regulator: Regulator, design: Design, problem: Problem, duration: float) -> tuple[World, TraceRecorder]:
    world, recording = (
        held_world(regulator, design, problem, duration),
        TraceRecorder(lambda: regulator.feedback.frequencies),
    )
    return world.released(regulator.engaged_at or world.now, recording), recording


def _run_to(regulator: Regulator, world: World, problem: Problem, end: int) -> None:
    for change in sorted(problem.simulation.set_points, key=lambda change: change.time):
        run(regulator, world, min(world.origin + nanoseconds(change.time), end))
        regulator.feedback.set_point = change.position
    run(regulator, world, end)
