"""A bounded compass search over the logarithms of the weights.

It moves on a fixed lattice and only for a clear gain, so rounding, and with it a change of units,
does not change where it ends.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import LinAlgError

from sampled_regulator.arrays import Array
from sampled_regulator.synthesis.stabilizer import Weights

_STEPS = (1.0, 0.5, 0.25)  # decades
_CLEAR_GAIN = 5e-3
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


def search(
    score: Callable[[Weights], float], starts: Sequence[Weights], has_extra: bool, evaluations: int
) -> tuple[Weights, float]:
    """Return the best weights found from the best of `starts`, and their score."""
    moves = [
        np.array([move.get(name, 0.0) for name in Weights._fields])
        for move in _MOVES + (_MOVES_WITH_EXTRA if has_extra else ())
    ]
    best, index = min((guarded(score, start), index) for index, start in enumerate(starts))
    position = np.zeros(len(Weights._fields))
    seen = {tuple(position)}

    def weights(offset: Array) -> Weights:
        return Weights(*(np.array(starts[index]) * 10**offset))

    def advance(move: Array) -> bool:
        nonlocal best, position
        trial = position + move
        if tuple(trial) in seen or len(seen) >= evaluations:
            return False
        seen.add(tuple(trial))
        value = guarded(score, weights(trial))
        if not value < best - _CLEAR_GAIN:
            return False
        best, position = value, trial
        return True

    for step in _STEPS:
        for _ in range(4):
            before = best
            for move in moves:
                if not advance(step * move):
                    move *= -1  # and the next round tries this direction first
                for _ in range(2):
                    if not advance(step * move):
                        break
            if not best < before - 0.03:
                break
    return weights(position), best
