"""The exact discretization of a plant behind a hold, with substeps and delay."""

import copy
import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.problem import Problem

_TIME_TOLERANCE = 1e-9  # of a period: 0.3 / 0.1 is three periods, although it is 2.9999999999999996


@dataclass(frozen=True)
class Timing:
    """The period, the delay from sample to effect, and N forces a period (None for the true hold)."""

    period: float
    delay: float = 0.0
    substeps: int | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Timing":
        """Return the timing that `problem` asks for."""
        return cls(problem.period, problem.delay, problem.substeps)

    @property
    def past_segments(self) -> int:
        """How many segments have been sent but have not finished acting."""
        return math.ceil(self.delay / self.period - _TIME_TOLERANCE)

    @property
    def whole_periods(self) -> int:
        """How many whole periods the delay holds."""
        return math.floor(self.delay / self.period + _TIME_TOLERANCE)

    def with_substeps(self, substeps: int) -> "Timing":
        """Return the same timing with N forces a period."""
        return replace(self, substeps=substeps)

    def with_delay(self, delay: float) -> "Timing":
        """Return the same timing with another delay."""
        return replace(self, delay=delay)


@dataclass(frozen=True, eq=False)
class SampledPlant:
    """X <- A X + B [v_u; v_zeta], y = C X, with X = [x; zeta; past segments, newest first].

    Attributes:
        zeta, zeta_basis: zeta is zeta_basis @ X[zeta]. In a compact model that holds for the part that matters.
        from_state: The X of a plant that is at x, with no segment in flight, is from_state @ x.
    """

    A: Array
    B: Array
    C: Array
    zeta: slice
    zeta_basis: Array
    from_state: Array


def with_motion(plant: LinearPlant, A: Array, B: Array) -> LinearPlant:
    """Return `plant` with another A and B of the same shapes. It skips the checks, which cost more than sampling."""
    changed = copy.copy(plant)
    vars(changed).update(A=A, B=B)
    return changed


def flow(A: Array, B: Array, generator: Array, duration: float) -> tuple[Array, Array]:
    """Return (E, G) with x(duration) = E x(0) + G w(0), for dx/dt = A x + B w and dw/dt = generator w."""
    n, size = len(A), len(generator)
    gain = np.abs(B).max(initial=0.0) * duration or 1.0  # keeps B's units out of expm's scaling
    whole = np.zeros((n + size, n + size), np.result_type(B, generator))
    whole[:n, :n], whole[:n, n:], whole[n:, n:] = A, B / gain, generator
    result = expm(whole * duration)
    return result[:n, :n], result[:n, n:] * gain


def tone_flow(plant: LinearPlant, on_state: Array, frequency: float, duration: float) -> tuple[Array, Array]:
    """Return (E, g) with x(duration) = E x(0) + g, when on_state * exp(i frequency t) drives the plant's state.

    It adds to dx/dt, or to a discrete plant's x[k+1], whose `duration` is then a whole number of steps.
    """
    if not plant.dt:
        E, G = flow(plant.A, on_state[:, None], np.array([[1j * frequency]]), duration)
    else:
        whole = np.block([[plant.A, on_state[:, None]], [np.zeros(len(on_state)), np.exp(1j * frequency * plant.dt)]])
        E, G = np.split(np.linalg.matrix_power(whole, round(duration / plant.dt))[:-1], [-1], axis=1)
    return E, G[:, 0]


@lru_cache(maxsize=64)
def _held_flow(plant: LinearPlant, duration: float) -> tuple[Array, Array]:
    """Return `flow` for a constant input. The same few durations recur, so they are remembered."""
    return flow(plant.A, plant.B, np.zeros((plant.B.shape[1],) * 2), duration)


@lru_cache(maxsize=1024)
def _output(hold: Hold, elapsed: float) -> Array:
    return hold.output(elapsed)


def _segment_flow(plant: LinearPlant, hold: Hold, timing: Timing, start: float, end: float) -> tuple[Array, Array]:
    """Return (E, G) with x(end) = E x(start) + G segment, for times within one segment."""
    if timing.substeps is None:
        m = plant.B.shape[1]
        generator = np.zeros((hold.segment_size, hold.segment_size))
        generator[m:, m:] = hold.F
        return flow(plant.A, plant.B @ hold.output(start), generator, end - start)
    step = timing.period / timing.substeps
    E, G = np.eye(len(plant.A)), np.zeros((len(plant.A), hold.segment_size))
    for index in range(int(start / step), min(math.ceil(end / step), timing.substeps)):
        length = min(end, (index + 1) * step) - max(start, index * step)
        partial = abs(length - step) > _TIME_TOLERANCE * step
        E_step, G_step = _held_flow(plant, float(f"{length:.15g}") if partial else step)
        E, G = E_step @ E, E_step @ G + G_step @ _output(hold, index * step)
    return E, G


def _discrete_steps(plant: LinearPlant, dt: float, hold: Hold, timing: Timing, elapsed: float) -> Array:
    """Return `within_period` for a discrete plant, after the whole steps that fit in `elapsed`.

    Each step takes the mean of u over it. That matters only to the margins, whose delays are no multiples of dt.
    """
    n, size = len(plant.A), hold.segment_size
    steps = round(timing.period / dt)
    substeps = timing.substeps or steps
    whole, share = divmod(timing.delay / dt + _TIME_TOLERANCE * steps, 1)
    lags = {int(whole): 1.0} if share < 3 * _TIME_TOLERANCE * steps else {int(whole): 1 - share, int(whole) + 1: share}
    result = np.eye(n, n + size * (timing.past_segments + 1))
    for step in range(int(elapsed / dt + _TIME_TOLERANCE * steps)):
        result = plant.A @ result
        for lag, weight in lags.items():
            periods, place = divmod(step - lag, steps)
            output = _output(hold, place * substeps // steps * timing.period / substeps)
            result[:, n - periods * size : n + (1 - periods) * size] += weight * plant.B @ output
    return result


def within_period(plant: LinearPlant, hold: Hold, timing: Timing, elapsed: float) -> Array:
    """Return the map from [x; segment; past segments] at kT to x at kT + elapsed, without w."""
    if plant.dt:
        return _discrete_steps(plant, plant.dt, hold, timing, elapsed)
    n, size, past = len(plant.A), hold.segment_size, timing.past_segments
    result = np.eye(n, n + size * (past + 1))
    handover = timing.delay - (past - 1) * timing.period  # when the oldest segment ends
    begin = timing.period - handover
    pieces = [(past, begin, begin + min(elapsed, handover)), (past - 1, 0.0, elapsed - handover)]
    for age, start, end in pieces if past else [(0, 0.0, elapsed)]:
        if end - start > _TIME_TOLERANCE * timing.period:
            E, G = _segment_flow(plant, hold, timing, max(start, 0.0), end)
            result = E @ result
            result[:, n + age * size : n + (age + 1) * size] += G
    return result


def sample(plant: LinearPlant, hold: Hold, timing: Timing) -> SampledPlant:
    """Return the paper's sampled system. In multi-rate mode its L_D is the lifted one."""
    (n, m), size = plant.B.shape, hold.segment_size
    step = within_period(plant, hold, timing, timing.period)  # columns: x, v_u, zeta, past segments
    order, stored = step.shape[1] - m, size * timing.past_segments
    rows = np.zeros((order, step.shape[1]))
    rows[:n] = step
    rows[order - stored :, n : n + stored] = np.eye(stored)
    zeta = slice(n, n + size - m)
    B = np.zeros((order, size))
    B[:, :m] = rows[:, n : n + m]
    B[zeta, m:] = np.eye(size - m)
    C = np.zeros((len(plant.Ce) + len(plant.Cm), order))
    C[:, :n] = plant.C
    A = np.hstack([rows[:, :n], rows[:, n + m :]])
    return SampledPlant(A, B, C, zeta, np.eye(size - m), np.eye(order, n))
