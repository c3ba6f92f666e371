"""The set of plants that a problem's `uncertainty` describes."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.discretize import SampledPlant, with_motion
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.uncertainty import Uncertainty
from sampled_regulator.model.signals import numbered
from sampled_regulator.model.values.limits import DELAY_PERIODS
from sampled_regulator.progress import steps

_MOST_CORNERS = 256
_SMALLEST_SHARE = 1e-3  # of its nominal value, so that a mass or a gain never reaches zero

Point = tuple[int, tuple[float, ...]]
"""A model's index (0 is the plant), and for each axis a number: -1 at its low end, 0 nominal, 1 high."""


@dataclass(frozen=True)
class UncertainValue:
    """One uncertain number."""

    name: str
    nominal: float
    low: float
    high: float
    bounds: tuple[float, float]

    def at(self, position: float) -> float:
        """Return the value at `position`, which may lie beyond -1 and 1."""
        span = self.high - self.nominal if position > 0 else self.nominal - self.low
        return float(min(max(self.nominal + position * span, self.bounds[0]), self.bounds[1]))

    def along(self, positions: Array) -> Array:
        """Return the value `at` each of `positions`."""
        spans = np.where(positions > 0, self.high - self.nominal, self.nominal - self.low)
        return np.clip(self.nominal + positions * spans, *self.bounds)


def _factor_axis(name: str, nominal: float, low: float, high: float) -> UncertainValue:
    ends = sorted((nominal * _SMALLEST_SHARE, nominal / _SMALLEST_SHARE))
    return UncertainValue(name, nominal, nominal * low, nominal * high, (ends[0], ends[1]))


class PlantSet:
    """Every model, at every point of a box of parameters, input gains and delay."""

    def __init__(self, scaled: ScaledProblem, hold: Hold) -> None:
        problem = scaled.problem
        stated = problem.uncertainty or Uncertainty()
        self._scaled, self._hold = scaled, hold
        self._models = [scaled.plant, *map(scaled.scaling.plant, stated.models)]
        self._gains = numbered("input_gain", scaled.plant.B.shape[1])
        axes = [
            _factor_axis(name, getattr(problem.plant, name), 1 - share, 1 + share)
            for name, share in stated.parameters.items()
            if name != "coulomb_friction"  # no part of the linear model: the certificate simulates it
        ]
        if stated.input_gain:
            axes += [_factor_axis(name, 1.0, *stated.input_gain) for name in self._gains]
        if stated.delay:
            axes.append(UncertainValue("delay", problem.delay, *stated.delay, (0.0, DELAY_PERIODS * problem.period)))
        self.axes = [axis for axis in axes if axis.low != axis.high]
        self.model_count = len(self._models)
        self.sampled = lru_cache(maxsize=4096)(self._sampled)

    def values(self, point: Point) -> dict[str, float]:
        """Return each axis's value at `point`."""
        return {axis.name: axis.at(position) for axis, position in zip(self.axes, point[1], strict=True)}

    def plant_at(self, point: Point) -> tuple[LinearPlant, float]:
        """Return the scaled plant at `point`, and its delay. y_m is still formed as the node forms it."""
        values, plant = self.values(point), self._models[point[0]]
        delay = values.pop("delay", self._scaled.timing.delay)
        gains = np.array([values.pop(name, 1.0) for name in self._gains])
        A, B = plant.A, plant.B
        if values:
            A, B = self._scaled.scaling.motion(replace(self._scaled.problem.plant, **values).linear())  # type: ignore[type-var]
        return with_motion(plant, A, B * gains), delay

    def _sampled(self, point: Point) -> SampledPlant:
        plant, delay = self.plant_at(point)
        return sample_compactly(plant, self._hold, self._scaled.timing.with_delay(delay))

    def radius(self, controller: Controller, point: Point) -> float:
        """Return the closed loop's spectral radius at `point`."""
        return spectral_radius(loop_matrix(self.sampled(point), controller))

    def centres(self) -> list[Point]:
        """Return every model at the nominal values."""
        return self._for_each_model(np.zeros((1, len(self.axes))))

    def corners(self, most: int = _MOST_CORNERS) -> list[Point]:
        """Return the box's corners for every model, or a fixed sample if it has more than `most`."""
        count = len(self.axes)
        if 2**count <= most:
            return self._for_each_model(np.array(list(itertools.product((-1.0, 1.0), repeat=count))))
        return self._for_each_model(np.random.RandomState(0).choice((-1.0, 1.0), (most, count)))

    def interior(self, per_axis: int) -> list[Point]:
        """Return a grid that covers edges, faces and interior, or for many axes a fixed sample of it."""
        levels, count = np.linspace(-1, 1, per_axis), len(self.axes)
        if count <= 3:
            return self._for_each_model(np.array(list(itertools.product(levels, repeat=count))))
        return self._for_each_model(np.random.RandomState(1).choice(levels, (2 * per_axis**3, count)))

    def checked_points(self) -> list[Point]:
        """Return the points that a certificate checks: corners, a fine grid, and scattered ones off it.

        Most of those lie just inside a corner, where a design that was tuned for the corner fails first.
        """
        random, count = np.random.RandomState(2), len(self.axes)
        anywhere = random.uniform(-1.3, 1.3, (300, count)).clip(-1, 1)
        depths = 10 ** random.uniform(-2.5, -0.5, (700, count)) * (random.rand(700, count) < 0.6)
        scattered = np.vstack([anywhere, random.choice((-1, 1), depths.shape) * (1 - depths)])
        grid = self.interior(9 if count <= 3 else 5)
        return list(dict.fromkeys(self.corners() + grid + self._for_each_model(scattered)))

    def _for_each_model(self, positions: Array) -> list[Point]:
        return [(model, tuple(row)) for model in range(self.model_count) for row in positions.tolist()]

    def worst(self, controller: Controller, points: list[Point], scale: float) -> tuple[float, Point]:
        """Return the largest radius that `climb` finds in the box times `scale`, and its point in the unscaled box."""
        return climb(lambda point: self.radius(controller, stretched(point, scale)), points)


def climb(radius: Callable[[Point], float], points: list[Point]) -> tuple[float, Point]:
    """Return the largest `radius` found in the box, and its point: one axis at a time, from the worst of `points`."""
    best = max((radius(point), point) for point in steps("checking plants", points))
    for step in (2.0, 0.25, 0.1, 0.03, 0.01):
        for axis, sign in itertools.product(range(len(best[1][1])), (-1, 1)):
            model, moved = best[1][0], list(best[1][1])
            moved[axis] = float(np.clip(moved[axis] + sign * step, -1, 1))
            if (point := (model, tuple(moved))) != best[1]:
                best = max(best, (radius(point), point))
    return best


def stretched(point: Point, scale: float) -> Point:
    """Return `point` in a box `scale` times as large."""
    return point[0], tuple(scale * position for position in point[1])


def last_holding(holds: Callable[[float], bool], scan: Array, halvings: int = 12) -> float:
    """Return the value just before `holds` first fails along `scan`, or the scan's end if it never does.

    `holds` is taken to be true at scan[0].
    """
    for good, bad in itertools.pairwise(scan):
        if not holds(bad):
            for _ in range(halvings):
                middle = (good + bad) / 2
                good, bad = (middle, bad) if holds(middle) else (good, middle)
            return float(good)
    return float(scan[-1])
