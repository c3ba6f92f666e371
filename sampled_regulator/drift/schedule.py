"""The tables that carry the observer's gains across the ranges, so that the running law only interpolates."""

import math

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.designs.controller import Controller
from sampled_regulator.designs.tracking import Schedule, Tracking
from sampled_regulator.drift.model import Model, Point, listed_point
from sampled_regulator.drift.observer import PROCESS_NOISES, Observer, Weights
from sampled_regulator.drift.weights import estimator_bandwidth
from sampled_regulator.runtime.tracking.loops import UPSET_WAIT
from sampled_regulator.runtime.tracking.tuner import Tuner
from sampled_regulator.sampling.scaled_problem import ScaledProblem

_TABLE_ERROR = 0.02  # of each column's size, halfway between two entries
_MOST_POINTS = 129
_TRUST = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0)  # factors on the process noise
_FORGOTTEN = 0.05  # of its peak: what a step in the load may leave in the residual, halfway through the wait
_KEPT_DECAY = 0.7  # of the law's observer, or of the resonators, which the quieter observer must keep


def _schedule(scaled: ScaledProblem, observer: Observer, number: int, weights: Weights) -> Schedule:
    """Tabulate one fundamental's share, and halve the spacing until a straight line fits between the entries."""
    fundamental, point = scaled.problem.exosystem.fundamentals[number], list(listed_point(scaled))

    def entries(frequencies: Array) -> list[Array]:
        models = [Model(scaled, [*point[:number], w, *point[number + 1 :]]) for w in frequencies.tolist()]
        own = np.isin(models[0].mode_of[: len(models[0].hold.F)], list(fundamental.harmonics))
        gains = [observer.share(model, fundamental) for model in models]
        return [np.array(gains), np.array([model.from_hold * own for model in models])]

    grid = np.linspace(fundamental.low, fundamental.high, 2)
    tables = entries(grid)
    while len(grid) < _MOST_POINTS:
        halves = (grid[1:] + grid[:-1]) / 2
        between = entries(halves)
        if all(_is_straight(table, middle) for table, middle in zip(tables, between, strict=True)):
            break
        places = np.arange(1, len(grid))
        grid = np.insert(grid, places, halves)
        tables = [np.insert(table, places, middle, axis=0) for table, middle in zip(tables, between, strict=True)]
    return Schedule(tables[0], tables[1], estimator_bandwidth(scaled, fundamental, weights))


def _is_straight(table: Array, middles: Array) -> bool:
    misses = np.linalg.norm((table[1:] + table[:-1]) / 2 - middles, axis=1)
    return bool((misses <= _TABLE_ERROR * np.linalg.norm(middles, axis=1)).all())


def _residual_observer(scaled: ScaledProblem, model: Model, weights: Weights, bandwidth: float) -> Observer:
    """Return the observer that trusts the model most, of those that forget a push while the estimator waits.

    The law's own observer follows a load so closely that a small one is lost in the noise of its residual.
    """
    per_period = bandwidth * scaled.timing.period
    rate = _KEPT_DECAY * min(Observer(scaled, model, weights).decay, per_period)  # which can so be reached
    for factor in _TRUST:
        noises = {name: factor * getattr(weights, name) for name in PROCESS_NOISES}
        observer = Observer(scaled, model, weights._replace(rate=rate, extra_noise=1.0, **noises))
        if observer.left_of_step(math.ceil(UPSET_WAIT / 2 / per_period)) < _FORGOTTEN:
            break
    return observer


def tabulate(scaled: ScaledProblem, weights: Weights) -> Tracking:
    """Return the tables for `weights`, with u and y in the problem's units."""
    model, units = Model(scaled, listed_point(scaled)), scaled.scaling
    observer, fundamentals = Observer(scaled, model, weights), scaled.problem.exosystem.fundamentals
    schedules = [_schedule(scaled, observer, number, weights) for number in range(len(fundamentals))]
    quiet = _residual_observer(scaled, model, weights, max(schedule.bandwidth for schedule in schedules))
    is_fixed = ~np.isin(model.mode_of[: len(model.hold.F)], [index for f in fundamentals for index in f.harmonics])
    return Tracking(
        transition=model.transition,
        from_input=model.from_input / units.inputs,
        feedback=observer.feedback * units.inputs[:, None],
        gain=observer.gain / units.outputs,
        from_hold=model.from_hold * is_fixed,
        residual_gain=quiet.gain / units.outputs,
        whitening=quiet.whitening / units.outputs,
        schedules=tuple(Schedule(s.gain / units.outputs, s.from_hold, s.bandwidth) for s in schedules),
    )


def frozen_controller(scaled: ScaledProblem, tracking: Tracking, point: Point) -> Controller:
    """Return the regulator that the running law is while its estimates rest at `point`, in scaled units."""
    model, units = Model(scaled, point), scaled.scaling
    tuner = Tuner(scaled.problem.exosystem, tracking, model.hold, scaled.timing.period, np.zeros(1))
    tuner.tune(point)
    from_segment = tuner.from_segment * np.concatenate([units.inputs, np.ones(len(model.hold.F))])
    return model.controller(tuner.gain * units.outputs, tracking.feedback / units.inputs[:, None], from_segment)
