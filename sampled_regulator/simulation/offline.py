"""The closed loop without ROS, on the same objects that the nodes run."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sampled_regulator.designs.design import Design
from sampled_regulator.errors import InputError
from sampled_regulator.problem.problem import Problem
from sampled_regulator.problem.scenario import Simulation
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.feedback import feedback_for
from sampled_regulator.runtime.regulator import Regulator
from sampled_regulator.runtime.safety import SafetyLimits
from sampled_regulator.simulation.events import ORIGIN, exchange, run
from sampled_regulator.simulation.motion import LinearMotion
from sampled_regulator.simulation.trace import Recording, Trace, rows_per_period
from sampled_regulator.simulation.world import World

_PATIENCE = 50  # stale timeouts to wait for engagement
_MOST_PERIODS = 1_000_000
_MOST_EVENTS = 20_000_000


def simulation_limits(problem: Problem) -> SafetyLimits:
    """Return limits that let a simulation show what happens: only a pole that has fallen flat trips."""
    angle = math.pi / 2 if problem.simulation.model == "nonlinear" else math.inf
    return SafetyLimits(None, angle, math.inf, angle, (-math.inf, math.inf), model_tolerance=0)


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
    design: Design, duration: float | None = None, scenario: Simulation | Mapping[str, Any] | None = None
) -> Trace:
    """Run the closed loop for `duration` seconds, by default long enough to settle.

    A linear plant is exact between samples. A fault does not raise: it ends regulation, and shows in `Trace.fault`.

    Args:
        design: From `design` or `load_design`.
        duration: In seconds, from 1 to 1000000 periods.
        scenario: A dict that replaces the problem's `simulation` section.

    Raises:
        InputError: The duration or a key of the scenario is not valid.
    """
    problem = design.problem if scenario is None else replace(design.problem, simulation=scenario)  # type: ignore[arg-type]
    settled = (design.certificate.transient_time or 0) + 6 * design.certificate.settling_time
    settled = min(max(settled, 200 * problem.period), 100_000 * problem.period)
    default = problem.simulation.duration or (max(settled, 20.0) if problem.plant.joints else settled)
    duration = checked_duration(problem, default if duration is None else duration)
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable scenario ends in a fault, not a warning
        if _is_ideal(problem):
            trace = _period_by_period(design, problem, duration)
            if np.isfinite(trace.u).all():
                return trace
        return _event_by_event(design, problem, duration)


def _event_by_event(design: Design, problem: Problem, duration: float) -> Trace:
    """Hold the plant until the regulator engages, as the simulator node does, and then let it run."""
    regulator, recording = Regulator(design, simulation_limits(problem)), Recording()
    supervisor = regulator.supervisor
    supervisor.arm()
    world = World(problem, design.controller.hold, ORIGIN, None, rows_per_period(problem, duration), held=True)
    exchange(regulator, world)
    while not regulator.engaged and world.now < ORIGIN + _PATIENCE * regulator.timeout:
        world.advance(min(world.sensors.next_event, regulator.next_wake))
        exchange(regulator, world)
    world = world.released(regulator.engaged_at or world.now, recording)
    end = world.origin + nanoseconds(duration)
    for change in sorted(problem.simulation.set_points, key=lambda change: change.time):
        run(regulator, world, min(world.origin + nanoseconds(change.time), end))
        regulator.feedback.set_point = change.position
    run(regulator, world, end)
    return recording.trace(problem, supervisor.cause)


def _is_ideal(problem: Problem) -> bool:
    """Return whether every period is alike: a linear plant, with each sample exact and on time."""
    scenario = problem.simulation
    kept = ("duration", "initial_state", "exostate", "disturbances", "parameters", "seed")
    return not problem.delay and scenario == Simulation(**{name: getattr(scenario, name) for name in kept})


def _period_by_period(design: Design, problem: Problem, duration: float) -> Trace:
    """Return the same, with one step of the plant a period and the rows filled in afterwards."""
    hold, period, rows = design.controller.hold, problem.period, rows_per_period(problem, duration)
    motion, feedback = LinearMotion(problem, hold), feedback_for(design)
    size, m = len(motion.state), len(hold.L)
    substeps = problem.commands_per_period
    # Follow the map from [state; segment] through one period, stopping at each row and substep.
    state, segment = np.split(np.eye(size + hold.segment_size), [size])
    whole, maps = nanoseconds(period), []
    row_times = [row * whole // rows for row in range(rows)]
    forces = {step * whole // substeps: hold.output(step * period / substeps) for step in range(substeps)}
    for start, end in pairwise(sorted({*row_times, *forces, whole})):
        if problem.sends_segments:
            acting = np.vstack([segment[:m], hold.advance(start / SECOND) @ segment[m:]])
        elif start in forces:
            acting = np.vstack([forces[start] @ segment, 0 * segment[m:]])
        if start in row_times:
            maps.append(np.vstack([motion.sensors @ state, hold.output(0.0) @ acting]))
        state = motion.transition((end - start) / SECOND) @ np.vstack([state, acting])

    history = np.zeros((math.ceil(duration / period - 1e-9) + 1, size + hold.segment_size))
    states, segments, sensors = history[:, :size], history[:, size:], motion.sensors
    states[0] = motion.state
    segments[0] = feedback.engage(sensors @ motion.state, np.zeros(len(sensors)))
    for before, now, sent in zip(history, states[1:], segments[1:], strict=False):
        state.dot(before, now)
        sent[:] = feedback.step(sensors.dot(now))
    times = (np.arange(len(history))[:, None] * whole + row_times).ravel()
    times = times[times < nanoseconds(duration)]
    signals = (history @ np.vstack(maps).T).reshape(-1, len(sensors) + m)[: len(times)]
    return Trace.of(problem, times / SECOND, signals[:, :-m], signals[:, -m:])
