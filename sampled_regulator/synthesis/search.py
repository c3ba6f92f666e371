"""A bounded compass search over the logarithms of the weights.

It moves on a fixed lattice and only for a clear gain, so rounding, and with it a change of units,
does not change where it ends.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.model.arrays import Array
from sampled_regulator.progress import task
from sampled_regulator.synthesis.stabilizer import Weights

Cost = Callable[[Weights, float], float]
"""Takes weights and a bound. Where the cost is at least the bound, any number that is too will do."""

_STEPS = (1.0, 0.5, 0.25)  # decades
_ROUNDS = 4  # the most passes over all moves with one step
_REPEATS = 2  # of a move that has gained
_CLEAR_GAIN = 5e-3  # of a move
_ROUND_GAIN = 0.03  # of a pass, below which the step shrinks
_MOVES: tuple[dict[str, float], ...] = (
    {"rate": 0.5},
    {"input_noise": 1, "state_noise": 1, "input_drift": 1, "extra_drift": 1},
    {"input": 1},
    {"input_drift": 1},
    {"input_noise": 1},
    {"state": 1},
    {"state_noise": 1},
)
_MOVES_WITH_EXTRA: tuple[dict[str, float], ...] = (
    {"extra": 1},
    {"extra_drift": 1},
    {"extra_noise": 1, "extra_drift": 1},
)


def guarded(score: Callable[..., float], *arguments: object) -> float:
    """Return score(*arguments), or infinity where the numerics give out."""
    try:
        with np.errstate(all="ignore"):
            value = score(*arguments)
    except (LinAlgError, ValueError):
        return np.inf
    return value if np.isfinite(value) else np.inf


def search(cost: Cost, starts: Sequence[Weights], has_extra: bool, evaluations: int) -> tuple[Weights, float]:
    """Return the best weights found from the best of `starts`, and their cost. `has_extra` says there is a y_m."""
    moves = [
        np.array([move.get(name, 0.0) for name in Weights._fields])
        for move in _MOVES + (_MOVES_WITH_EXTRA if has_extra else ())
    ]
    best, first = np.inf, starts[0]
    for start in starts:
        if (value := guarded(cost, start, best)) < best:
            best, first = value, start
    position = np.zeros(len(Weights._fields))
    seen = {tuple(position)}

    def weights(offset: Array) -> Weights:
        return Weights(*(np.array(first) * 10**offset).tolist())

    def advance(move: Array) -> bool:
        nonlocal best, position
        trial = position + move
        if tuple(trial) in seen or len(seen) >= evaluations:
            return False
        seen.add(tuple(trial))
        work.advance()
        value = guarded(cost, weights(trial), best - _CLEAR_GAIN)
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
    return weights(position), best
