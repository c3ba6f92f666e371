"""Stability and the stated bound over the whole range of a drift, with no stretch left unexamined.

Along the range, the closed loop's characteristic polynomial changes smoothly between two entries of the tables. By
Rouche's theorem it keeps its roots inside the unit circle while it changes there by less than its size. The range is
halved until that holds, curvature included, which takes steps about as long as the slowest pole's decay.
"""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from sampled_regulator.analysis.drift.model import Point, along, points_in
from sampled_regulator.analysis.frequency_grid import peak
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.runtime.tracking.loops import admissible

_FEWEST_PIECES = 16
_MOST_POINTS, _SMALL_ORDER = 1024, 40  # for a loop of up to so many states. A larger one gets fewer.
_CLEAR = 0.9  # of the polynomial's size. The rest is for terms of higher order.
_ACCURACY = 0.01  # of a peak along the range
_AROUND_A_POLE = np.array([-1.0, 0.0, 1.0])  # times its distance from the unit circle


def _change(ends_and_middle: list[Array]) -> float:
    """Return how far a polynomial with the first or the last roots differs from one with the middle ones."""
    roots = np.concatenate(ends_and_middle)
    roots = roots[(roots.imag >= 0) & (np.abs(roots) > 0.5)][:, None]
    angles = np.append(np.angle(roots) + (1 - np.abs(roots)) * _AROUND_A_POLE, np.linspace(0, np.pi, 9))
    places = np.exp(1j * angles)[:, None]
    low, middle, high = ends_and_middle
    left, right = (np.prod((places - end) / (places - middle), axis=1) - 1 for end in (low, high))
    return float(np.max(np.maximum(np.abs(left), np.abs(right)) + np.abs(left + right) / 2))


class Coverage:
    """The poles of some loops, at enough frequencies to cover a range. `loops` gives those at any frequencies.

    Several fundamentals move together from their lowest to their highest, and are tried at their corners too. That is
    a search, and so is a range that would take too many points.

    Attributes:
        line: Ascending shares of the range.
        radii: Each loop's spectral radius, at the points of the line and at the corners.
        is_complete: Whether every loop is stable over the whole range.
    """

    def __init__(self, exosystem: Exosystem, tracking: Tracking, loops: Callable[[Point], list[Array]]) -> None:
        self._exosystem = exosystem
        poles = cache(lambda point: [np.sort_complex(np.linalg.eigvals(matrix)) for matrix in loops(point)])
        entries = max(len(schedule.gain) for schedule in tracking.schedules)
        pieces = list(itertools.pairwise(np.linspace(0, 1, max(entries, _FEWEST_PIECES + 1)).tolist()))
        most = _MOST_POINTS * min(1, _SMALL_ORDER / len(poles(self.point(0.0))[0])) ** 2
        line: set[float] = set()
        while pieces and (not line or len(line) + len(pieces) <= most):
            doubtful: list[tuple[float, float]] = []
            for low, high in pieces:
                line.update(shares := (low, (low + high) / 2, high))
                each_loop = zip(*(poles(self.point(share)) for share in shares), strict=True)
                if not all(_change(list(three)) < _CLEAR for three in each_loop):
                    doubtful += itertools.pairwise(shares)
            pieces = doubtful
            if any(np.abs(own).max() >= 1 for share in line for own in poles(self.point(share))):
                pieces = [(0.0, 1.0)]
                break
        self.line = sorted(line)
        points = dict.fromkeys([*map(self.point, self.line), *points_in(exosystem, 2)])
        self.radii = {point: [float(np.abs(own).max()) for own in poles(point)] for point in points}
        self.is_complete = not pieces and len(exosystem.fundamentals) == 1

    def point(self, share: float) -> Point:
        """Return the fundamentals at a share of their ranges."""
        return tuple(admissible(self._exosystem, along(self._exosystem, share)))

    def least_stable(self) -> list[Point]:
        """Return where each loop has its largest spectral radius."""
        points = list(self.radii)
        return [points[index] for index in np.argmax(list(self.radii.values()), axis=0)]

    def spread(self, count: int) -> list[Point]:
        """Return the corners and `count` points of the line, which lie closest where the loops change fastest."""
        chosen = np.linspace(0, len(self.line) - 1, count).round().astype(int)
        return list(dict.fromkeys([*(self.point(self.line[i]) for i in chosen), *points_in(self._exosystem, 2)]))

    def highest(self, figure: Callable[[Point], float]) -> tuple[Point, float]:
        """Return where a `figure` of the loops is highest along the line, and a bound on it."""

        def figures(shares: Array) -> Array:
            return np.array([figure(self.point(share)) for share in shares.tolist()])

        found = peak(figures, np.zeros(0), np.array(self.line), _ACCURACY)
        return self.point(found.angle), found.bound
