"""The tables that carry the observer's gains across the ranges, so that the running law only interpolates."""

import numpy as np

from sampled_regulator.analysis.drift.model import TrackingModel, listed_point
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.tracking import Schedule, Tracking
from sampled_regulator.synthesis.drift.bandwidth import estimator_bandwidths
from sampled_regulator.synthesis.drift.observer import TrackingObserver
from sampled_regulator.synthesis.drift.residual import residual_observer
from sampled_regulator.synthesis.weights import Weights

_TABLE_ERROR = 0.02  # of each column's size, halfway between two entries
_FINE_ERROR = 0.001  # where `settling_time` is stated, since poles that lie together move far for a small error
_MOST_POINTS = 129


def _schedule(scaled: ScaledProblem, observer: TrackingObserver, number: int, bandwidth: float) -> Schedule:
    """Tabulate one fundamental's share, and halve the spacing until a straight line fits between the entries."""
    fundamental, point = scaled.problem.exosystem.fundamentals[number], list(listed_point(scaled))

    def entries(frequencies: Array) -> list[Array]:
        models = [TrackingModel(scaled, [*point[:number], w, *point[number + 1 :]]) for w in frequencies.tolist()]
        own = np.isin(models[0].mode_of[: len(models[0].hold.F)], list(fundamental.harmonics))
        gains = [observer.share(model, fundamental) for model in models]
        return [np.array(gains), np.array([model.from_hold * own for model in models])]

    grid = np.linspace(fundamental.low, fundamental.high, 2)
    tables, error = entries(grid), _FINE_ERROR if scaled.required_rate else _TABLE_ERROR
    while len(grid) < _MOST_POINTS:
        halves = (grid[1:] + grid[:-1]) / 2
        between = entries(halves)
        if all(_is_straight(table, middle, error) for table, middle in zip(tables, between, strict=True)):
            break
        places = np.arange(1, len(grid))
        grid = np.insert(grid, places, halves)
        tables = [np.insert(table, places, middle, axis=0) for table, middle in zip(tables, between, strict=True)]
    return Schedule(tables[0], tables[1], bandwidth)


def _is_straight(table: Array, middles: Array, error: float) -> bool:
    misses = np.linalg.norm((table[1:] + table[:-1]) / 2 - middles, axis=1)
    return bool((misses <= error * np.linalg.norm(middles, axis=1)).all())


def tabulate(scaled: ScaledProblem, weights: Weights, kind: type[TrackingObserver] = TrackingObserver) -> Tracking:
    """Return the tables for `weights`, with u and y in the problem's units."""
    model, units = TrackingModel(scaled, listed_point(scaled)), scaled.scaling
    observer, fundamentals = kind(scaled, model, weights), scaled.problem.exosystem.fundamentals
    bandwidths = estimator_bandwidths(scaled, weights.tone_rate)
    schedules = [_schedule(scaled, observer, number, bandwidth) for number, bandwidth in enumerate(bandwidths)]
    quiet, fading_time = residual_observer(scaled, model, weights, max(bandwidths))
    is_fixed = ~np.isin(model.mode_of[: len(model.hold.F)], [index for f in fundamentals for index in f.harmonics])
    return Tracking(
        transition=model.transition,
        from_input=model.from_input / units.inputs,
        feedback=observer.feedback * units.inputs[:, None],
        gain=observer.gain / units.outputs,
        from_hold=model.from_hold * is_fixed,
        residual_gain=quiet.gain / units.outputs,
        whitening=quiet.whitening / units.outputs,
        fading_time=fading_time,
        schedules=tuple(Schedule(s.gain / units.outputs, s.from_hold, s.bandwidth) for s in schedules),
    )
