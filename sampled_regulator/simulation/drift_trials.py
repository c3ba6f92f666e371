"""Simulated steps and sweeps of the frequencies. No eigenvalue covers these, since the estimator is not linear."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sampled_regulator.analysis.drift.model import Point, along
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.tracking.law import TrackingLaw
from sampled_regulator.runtime.tracking.loops import admissible
from sampled_regulator.runtime.tracking.tuner import Tuner

_LOCKED = 0.02  # of a step in frequency
_FOLLOWED = 0.2  # of the error that the listed frequencies would leave: a sweep that leaves less was followed
_SETTLE = 30  # time constants of the slowest resonator or of the loop, to lock at the start and after a step
_SWEEPS = (10, 20, 40, 80, 160)  # time constants of the slowest resonator, in which to cross the ranges
_MOST_PERIODS = 20_000  # of one part of a run
_NO_LOCK = "The estimates did not lock after a simulated step in frequency. Lower the drift, or measure them."


def with_drift_trials(design: Design) -> Design:
    """Return `design` with the results of those runs in its certificate."""
    problem, certificate = design.problem, design.certificate
    assert design.tracking and certificate.drift
    settling_time = -SETTLED * problem.period / math.log(certificate.drift.spectral_radius)
    trials = Trials(problem, design.controller, design.tracking, settling_time)
    fastest, error = trials.fastest_sweep()
    drift = replace(certificate.drift, lock_time=trials.lock_time(), fastest_drift=fastest, sweep_error=error)
    warnings = certificate.warnings + ((_NO_LOCK,) if drift.lock_time is None else ())
    return replace(design, certificate=replace(certificate, drift=drift, warnings=warnings))


class Trials:
    """Runs the law on its own model, with no noise and no limit, under a load of one at every drifting mode.

    The load passes through the hold, and its effect over a period comes from the design's tables.
    """

    def __init__(self, problem: Problem, controller: Controller, tracking: Tracking, settling_time: float) -> None:
        self._problem, self._controller = replace(problem, input_limit=None), controller
        self._tracking, self._exosystem = tracking, problem.exosystem
        self._lag = 1 / min(schedule.bandwidth for schedule in tracking.schedules) / problem.period  # in periods
        self._settle = min(math.ceil(_SETTLE * self._lag + settling_time / problem.period), _MOST_PERIODS)
        self._listed = tuple(fundamental.nominal for fundamental in self._exosystem.fundamentals)

    def lock_time(self) -> float | None:
        """Return the longest time to lock after a step from the listed frequencies to either end, or None."""
        periods = 0
        for end in (self._at(0.0), self._at(1.0)):
            estimates = self._run(self._listed, [end] * self._settle)[0]
            halves = [(fundamental.high - fundamental.low) / 2 for fundamental in self._exosystem.fundamentals]
            is_locked = (np.abs(estimates - end) <= _LOCKED * np.array(halves)).all(axis=1)
            periods = max(periods, int(np.flatnonzero(~is_locked).max(initial=-1)) + 1)
        return periods * self._problem.period if periods < 0.8 * self._settle else None

    def fastest_sweep(self) -> tuple[tuple[float, ...], float] | tuple[None, None]:
        """Return each fundamental's rate in the fastest sweep up and down that was followed, and its share of error."""
        low, high = self._at(0.0), self._at(1.0)
        untracked = max(self._run(end, [end] * math.ceil(5 * self._lag), is_fixed=True)[1] for end in (low, high))
        for periods in (math.ceil(length * self._lag) for length in _SWEEPS):
            if periods > _MOST_PERIODS:
                break
            up = [self._at(share) for share in np.linspace(0, 1, periods + 1).tolist()]
            share = self._run(low, up + up[::-1])[1] / untracked
            if share <= _FOLLOWED:
                return tuple((np.subtract(high, low) / (periods * self._problem.period)).tolist()), share
        return None, None

    def _at(self, share: float) -> Point:
        return tuple(admissible(self._exosystem, along(self._exosystem, share)))

    def _run(self, first: Point, course: Iterable[Point], is_fixed: bool = False) -> tuple[Array, float]:
        """Settle at `first`, then follow `course`. Return the estimates along it, and the largest error."""
        problem, tracking, hold = self._problem, self._tracking, self._controller.hold
        law = TrackingLaw(problem, self._controller, tracking)
        truth = Tuner(self._exosystem, tracking, hold, problem.period, np.zeros(1))
        (m, size), errors = hold.L.shape, len(problem.plant.linear().Ce)
        to_y, X = self._controller.prediction[:, -len(tracking.transition) :], np.zeros(len(tracking.transition))
        load = sum(schedule.from_hold[0].any(axis=0) for schedule in tracking.schedules) * np.ones(size)
        estimates, samples, before = [], [], None
        for point in [first] * self._settle + list(course):
            if point != before:
                truth.tune(before := point)
            if is_fixed:
                law.measure(self._listed)
            samples.append(to_y.dot(X))
            segment = law.step(samples[-1])
            X = tracking.transition.dot(X) + law.tuner.from_segment.dot(segment) + truth.from_segment[:, m:].dot(load)
            load = truth.transition[:size, :size].dot(load)
            estimates.append(law.fundamentals)
        return np.array(estimates[self._settle :]), float(np.abs(samples)[self._settle :, :errors].max())
