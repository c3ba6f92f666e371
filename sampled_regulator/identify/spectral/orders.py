"""Lines against an angle: the orders of a ripple that repeats as a joint turns."""

import math
from collections.abc import Sequence

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral.lines import LEAST_SAMPLES
from sampled_regulator.model.arrays import Array

_MOST_POINTS = 50_000  # in each direction
_CREEP = 0.1  # of the mean speed: a slower joint counts as standing


def against_angle(signals: Sequence[Array], angles: Sequence[Array]) -> tuple[list[Array], float]:
    """Return a signal at even steps of an angle, and the step in rad. `find_lines` then gives orders.

    Args:
        signals, angles: For each stretch, (samples,). The angle is unwrapped.

    Returns:
        One array for each direction of motion, in which all passes over the same place are averaged.

    Raises:
        InputError: The angle hardly changes.
    """
    signal, angle = np.concatenate(signals), np.concatenate(angles)
    moves = np.concatenate([np.gradient(each) for each in angles])
    least = _CREEP * np.abs(moves).mean()
    step = max(float(np.median(np.abs(moves[np.abs(moves) >= least]))), np.ptp(angle) / _MOST_POINTS)
    found = []
    for direction in (moves > least, moves < -least):
        if direction.any() and np.ptp(angle[direction]) >= LEAST_SAMPLES * step > 0:
            places = ((angle[direction] - angle[direction].min()) / step).astype(int)
            counts = np.bincount(places)
            at, means = (
                np.bincount(places, each[direction])[counts > 0] / counts[counts > 0] for each in (angle, signal)
            )
            found.append(np.interp(at[0] + step * np.arange(math.floor(np.ptp(at) / step) + 1), at, means))
    if not found:
        raise InputError(
            f"the angle covers only {np.ptp(angle):.3g} rad, too few of its steps to show orders. "
            "Record several turns, or several passes over the whole range."
        )
    return found, step
