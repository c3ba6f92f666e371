"""The search over the logarithms of the weights: a compass search, and a way to slide along limits.

The compass search moves on a fixed lattice and only for a clear gain, so rounding, and with it a change of units,
does not change where it ends. It stalls on a limit, along which several weights must change together. Sequential
quadratic programming takes over there.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.linalg import LinAlgError
from scipy.optimize import minimize

from sampled_regulator.model.arrays import Array
from sampled_regulator.progress import task
from sampled_regulator.synthesis.weights import PROCESS_NOISES, RATES, Weights

Cost = Callable[[Weights, float], float]
"""Takes weights and a bound. Where the cost is at least the bound, any number that is too will do."""
Measure = Callable[[Weights], tuple[float, Array] | None]
"""Gives the cost and each log(figure / limit), or None if the weights give no usable loop."""

_SENSITIVE = (*RATES, "inner_loop")  # these move by half a step
_MOVES = (
    ("tone_rate",),
    ("inner_loop",),
    ("rate",),
    PROCESS_NOISES,
    ("input",),
    ("input_drift",),
    ("input_noise",),
    ("state",),
    ("state_noise",),
    ("extra",),
    ("extra_drift",),
    ("extra_noise", "extra_drift"),
    ("extra_tone_rate",),
)
_STEPS = (1.0, 0.5, 0.25)  # decades
_ROUNDS = 4  # the most passes over all moves with one step
_REPEATS = 2  # of a move that has gained
_CLEAR_GAIN = 5e-3  # of a move
_ROUND_GAIN = 0.03  # of a pass, below which the step shrinks

_RANGE = 3.0  # decades that a slide may go from its start
_DIFFERENCE = 0.05  # decades; wide, so that rounding and the kinks of a maximum do not disturb the slopes
_INSIDE = 0.01  # how far within each limit a slide aims, as it approaches them from outside
_TOLERANCE = 0.01  # of the cost
_UNUSABLE = 10.0  # added to the start's cost and excesses, which makes the line search step back


class _Spent(Exception):
    """The evaluations are used up."""


def guarded(score: Callable[..., float], *arguments: object) -> float:
    """Return score(*arguments), or infinity where the numerics give out."""
    try:
        with np.errstate(all="ignore"):
            value = score(*arguments)
    except (LinAlgError, ValueError):
        return np.inf
    return value if np.isfinite(value) else np.inf


def _direction(names: Sequence[str]) -> Array:
    return np.array([(name in names) * (0.5 if name in _SENSITIVE else 1.0) for name in Weights._fields])


def _moved(start: Weights, decades: Array) -> Weights:
    return Weights(*(np.array(start) * 10**decades).tolist())


def search(cost: Cost, starts: Sequence[Weights], free: Sequence[str], evaluations: int) -> Weights:
    """Return the cheapest weights that a compass search over the `free` ones finds from the best of `starts`."""
    moves = [_direction(move) for move in _MOVES if move[0] in free]
    best, first = np.inf, starts[0]
    for start in starts:
        if (value := guarded(cost, start, best)) < best:
            best, first = value, start
    position = np.zeros(len(Weights._fields))
    seen = {tuple(position)}

    def advance(move: Array) -> bool:
        nonlocal best, position
        trial = position + move
        if tuple(trial) in seen or len(seen) >= evaluations:
            return False
        seen.add(tuple(trial))
        work.advance()
        value = guarded(cost, _moved(first, trial), best - _CLEAR_GAIN)
        if not value < best - _CLEAR_GAIN:
            return False
        best, position = value, trial
        return True

    with task("searching", evaluations) as work:
        for step in _STEPS:
            for _ in range(_ROUNDS):
                before = best
                for move in moves:
                    if not advance(step * move):
                        move *= -1  # and the next round tries this direction first
                    for _ in range(_REPEATS):
                        if not advance(step * move):
                            break
                if not best < before - _ROUND_GAIN:
                    break
    return _moved(first, position)


def slide(measure: Measure, start: Weights, free: Sequence[str], evaluations: int) -> Weights:
    """Return the cheapest weights found near `start` that keep every limit, or if none do, those that come nearest."""
    if (first := measure(start)) is None:
        return start
    directions = np.array([_direction([name]) for name in free])
    unusable = first[0] + _UNUSABLE, first[1] + _UNUSABLE
    tried: dict[Weights, tuple[float, float]] = {}

    @cache
    def at(*offsets: float) -> tuple[float, Array]:
        if len(tried) > evaluations:
            raise _Spent
        work.advance()
        weights = _moved(start, np.dot(offsets, directions))
        cost, excesses = measure(weights) or unusable
        tried[weights] = float(np.maximum(excesses, 0).sum()), cost
        return cost, excesses

    with task("searching", evaluations) as work, suppress(_Spent):
        minimize(
            lambda offsets: at(*offsets)[0],
            np.zeros(len(free)),
            method="SLSQP",
            bounds=[(-_RANGE, _RANGE)] * len(free),
            constraints={"type": "ineq", "fun": lambda offsets: -at(*offsets)[1] - _INSIDE},
            options={"eps": _DIFFERENCE, "ftol": _TOLERANCE},
        )
    return min(tried, key=tried.__getitem__)
