"""A quick run for a linear loop whose periods are all alike: one step of the plant a period, and no clock.

The sensors may add delay, offset, noise and encoder steps. The result is that of the run event by event.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.feedback import Feedback, feedback_for
from sampled_regulator.simulation.chirp import has_sweeps
from sampled_regulator.simulation.motion import LinearMotion, motion_for
from sampled_regulator.simulation.sensors import Readings
from sampled_regulator.simulation.trace import Trace, rows_per_period

_WORLD = ("duration", "initial_state", "exostate", "disturbances", "parameters", "seed")
_SENSORS = ("sensor_rate", "sensor_offset", "encoder_steps", "noise", "delay")


def _delay(problem: Problem) -> float:
    return problem.delay if problem.simulation.delay is None else problem.simulation.delay


def _samples_per_period(problem: Problem) -> float:
    rate = problem.simulation.sensor_rate
    return nanoseconds(problem.period) * rate / SECOND if rate else 1.0


def has_like_periods(problem: Problem) -> bool:
    """Return whether the plant is linear, and each period has its sample at the same time."""
    scenario = problem.simulation
    if problem.exosystem.fundamentals or has_sweeps(scenario):
        return False
    kept = replace(Simulation(), **{name: getattr(scenario, name) for name in _WORLD + _SENSORS})
    # A segment starts when the design says, whenever it arrives. Much later samples would count as stale.
    on_time = _delay(problem) == problem.delay or (
        not problem.sends_segments and _delay(problem) < problem.delay + problem.period
    )
    return scenario == kept and on_time and _samples_per_period(problem).is_integer()


def _lift(problem: Problem, hold: Hold, motion: LinearMotion, row_times: list[int]) -> tuple[Array, Array]:
    """Return the maps from [older segment; state; newer segment] to the next state, and to each row [sensors; u].

    The older segment acts until the part of the delay that is not a whole period has passed.
    """
    size, m, whole = len(motion.state), len(hold.L), nanoseconds(problem.period)
    older, state, newer = np.split(np.eye(size + 2 * hold.segment_size), [hold.segment_size, hold.segment_size + size])
    handover, count = nanoseconds(_delay(problem)) % whole, problem.commands_per_period
    substeps = {(handover + index * whole // count) % whole for index in range(count)}
    rows = []
    for start, end in pairwise(sorted({*row_times, *substeps, whole})):
        segment, age = newer if start >= handover else older, (start - handover) % whole
        if problem.sends_segments:
            acting = np.vstack([segment[:m], hold.advance(age / SECOND) @ segment[m:]])
        else:
            substep = ((age + 1) * count - 1) // whole
            acting = np.vstack([hold.output(substep * problem.period / count) @ segment, 0 * segment[m:]])
        if start in row_times:
            rows.append(np.vstack([motion.sensors @ state, hold.output(0.0) @ acting]))
        state = motion.transition((end - start) / SECOND) @ np.vstack([state, acting])
    return state, np.vstack(rows)


def run_lifted(design: Design, problem: Problem, duration: float, engaged: tuple[Feedback, Array] | None) -> Trace:
    """Run `design` for `duration` seconds in the world of `problem`.

    `engaged` is the feedback and its first segment, or None to engage on the first reading.
    """
    hold, whole, rows = design.controller.hold, nanoseconds(problem.period), rows_per_period(problem, duration)
    motion, readings = motion_for(problem, hold), Readings(problem.simulation)
    row_times = [row * whole // rows for row in range(rows)]
    step, to_rows = _lift(problem, hold, motion, row_times)
    periods, late = math.ceil(duration / problem.period - 1e-9) + 1, nanoseconds(_delay(problem)) // whole
    (q, size), sent = motion.sensors.shape, hold.segment_size

    # Period k has the row [reading; state; segment that starts to act; error of the next reading]. With the end of the
    # row before, that is one stretch of memory, so a single product gives the next reading and state.
    history = np.zeros((periods + late + 1, 2 * q + size + sent))
    windows = sliding_window_view(history.ravel(), history.shape[1] + sent + q)[q + size :: history.shape[1]]
    used = np.r_[:sent, sent + 2 * q : 2 * (sent + q) + size]
    advance = np.zeros((q + size, windows.shape[1]))
    advance[:, used], advance[:q, -q:] = np.vstack([motion.sensors @ step, step]), np.eye(q)
    history[:periods, -q:] = readings.errors(periods, q, round(_samples_per_period(problem)))
    history[1, q : q + size], segments = motion.state, history[late + 1 :, q + size : -q]
    if engaged is None:
        feedback, first = feedback_for(design), readings.quantize(motion.sensors @ motion.state + history[0, -q:])
        engaged = feedback, feedback.engage(first, np.zeros(q))
    feedback, segments[0] = engaged
    act, product = feedback.law.step if feedback.is_passive else feedback.step, advance.dot
    quantize = readings.quantize if any(problem.simulation.encoder_steps) else None
    for window, result, reading, segment in zip(
        windows, history[2:, : q + size], history[2:, :q], segments[1:], strict=False
    ):
        product(window, result)
        segment[:] = act(quantize(reading) if quantize else reading)

    times = (np.arange(periods)[:, None] * whole + row_times).ravel()
    times = times[times < nanoseconds(duration)]
    signals = (windows[:periods, used] @ to_rows.T).reshape(-1, len(to_rows) // rows)[: len(times)]
    return Trace.of(problem, times / SECOND, signals[:, :q], signals[:, q:])
