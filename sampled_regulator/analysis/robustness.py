"""Stability over the problem's box and models. Where the loop is stable, it also regulates exactly.

The delay, and the gain of a lone input, are covered with no gap. Other axes are searched.
"""

from functools import cache

import numpy as np

from sampled_regulator.analysis.crossings import Crossing, Paths, first_crossings
from sampled_regulator.analysis.sampling.operating_point import Case, cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.uncertainty import PlantSet, Point, climb, last_holding, stretched
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.certificate import Robustness
from sampled_regulator.model.designs.controller import Controller

_SCALES = np.array([0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7, 10])
_TOLERANCE = 1e-3  # of the largest box
_ALL_CORNERS = 4096  # up to so many, the largest box is tried at every corner
_MOST_TRIALS = 512  # of cases times plants, in one pass
_FEW = 3  # of the worst cases and plants, which get a closer look
_PAST_A_CROSSING = (1.003, 1.01, 1.03)
# The signs of the gain's and the delay's positions on each path: the box's quadrants, and then each axis alone.
_SIGNS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1], [-1, 0], [1, 0], [0, -1], [0, 1]])
_GROUPS = np.array([0, 0, 0, 0, 1, 2, 3, 4])

Suspect = tuple[int, Point]
"""The index of a case, and a plant."""


def _within(suspect: Suspect, scale: float) -> Suspect:
    """Return the nearest plant to a suspect in the box times `scale`."""
    case, (model, positions) = suspect
    return case, (model, tuple(np.clip(positions, -scale, scale).tolist()))


class _BoxSearch:
    """The loops of `cases` on the plants of a box. `covered` has the indices of the gain's and the delay's axes."""

    def __init__(self, scaled: ScaledProblem, cases: list[Case]) -> None:
        self.cases, self.plants = cases, PlantSet(scaled, cases[0].law.hold)
        names = [axis.name for axis in self.plants.axes]
        self.covered = [names.index(name) if name in names else None for name in ("input_gain", "delay")]
        self.searched = [index for index in range(len(names)) if index not in self.covered]
        self._plant_at, self.radius = cache(self.plants.plant_at), cache(self._radius)

    def _radius(self, case: int, point: Point) -> float:
        return spectral_radius(self.cases[case].on(*self._plant_at(point)).matrix())

    def worst(self, points: list[Point], scale: float, first: int = 0) -> list[Suspect]:
        """Return the worst few of `points` in the box times `scale`, worst first.

        Case `first` meets all of them. The other cases meet as many of its worst as there is time for.
        """
        ranked = sorted((stretched(point, scale) for point in points), key=lambda point: -self.radius(first, point))
        shared = ranked[: max(_MOST_TRIALS // len(self.cases), self.plants.model_count)]
        found = [(case, point) for case in range(len(self.cases)) for point in shared]
        case, start = max(found, key=lambda suspect: self.radius(*suspect))
        top = climb(lambda point: self.radius(case, stretched(point, scale)), [stretched(start, 1 / scale)])[1]
        return sorted({(case, stretched(top, scale)), *found}, key=lambda each: (-self.radius(*each), each))[:_FEW]

    def limit(self, suspects: list[Suspect], most: float) -> float:
        """Return the largest scale up to `most` of a box in which the nearest point to each suspect is stable."""

        def holds(scale: float) -> bool:
            return all(self.radius(*_within(suspect, scale)) < 1 for suspect in suspects)

        return last_holding(holds, np.append(_SCALES[most > _SCALES], most), halvings=8) if holds(0.0) else 0.0

    def crossings(self, case: int, point: Point, most: float, paths: int = len(_SIGNS)) -> list[Crossing]:
        """Return the first crossings along the covered axes, with the searched ones as at `point`."""
        signs = _SIGNS[:paths]
        ends = most * np.abs(signs) * [index is not None for index in self.covered]
        centre = self.moved(point, np.zeros(2))
        if self.radius(case, centre) >= 1:
            return [Crossing(0.0, 0, (0.0, 0.0))] * (_GROUPS[paths - 1] + 1)
        gain, delay = (None if index is None else self.plants.axes[index] for index in self.covered)
        ways = Paths(
            lambda path, size: gain.along(signs[path, 0] * size) if gain else np.ones(size.shape),
            lambda path, size: delay.along(signs[path, 1] * size) - delay.nominal if delay else 0 * size,
            ends,
            _GROUPS[:paths],
        )
        there = self.cases[case].on(*self._plant_at(centre))
        return first_crossings(there.point, there.close(), ways, _TOLERANCE)

    def moved(self, point: Point, positions: Array) -> Point:
        """Return `point` with the gain and the delay at these two positions."""
        given = dict(zip(self.covered, positions.tolist(), strict=True))
        return point[0], tuple(given.get(index, position) for index, position in enumerate(point[1]))

    def past(self, suspect: Suspect, crossing: Crossing, most: float) -> Suspect:
        """Return the least stable of a few plants just beyond a crossing, within the box times `most`."""
        places = (np.clip(step * _SIGNS[crossing.path] * crossing.sizes, -most, most) for step in _PAST_A_CROSSING)
        return max(((suspect[0], self.moved(suspect[1], place)) for place in places), key=lambda s: self.radius(*s))

    def closer(self, suspects: list[Suspect], scale: float) -> list[Suspect]:
        """Return the worst of a search through the box times `scale`, where `suspects` are the worst corners."""
        suspects = self.worst(self.plants.checked_points(), scale, suspects[0][0])
        if self.covered[1] is not None:  # a sharp mode leaves windows of delay that a grid misses
            suspects.append(self.past(suspects[0], self.crossings(*suspects[0], scale, paths=4)[0], scale))
        return sorted(suspects, key=lambda suspect: -self.radius(*suspect))

    def largest(self, suspects: list[Suspect], scale: float, is_thorough: bool) -> float:
        """Return the scale, up to this one, of the largest box in which the search finds no unstable plant.

        Those that it finds on the way join `suspects`.
        """
        suspects[:0] = [(case, stretched(point, _SCALES[-1])) for case, point in suspects]
        while (scale := self.limit(suspects, scale)) > _TOLERANCE:
            if scale < _SCALES[-1]:  # a little room ends the search sooner, but the stated box is not given up for it
                scale = max((1 - _TOLERANCE) * scale, float(scale >= 1))
            found = self.worst(self.plants.corners(), scale, suspects[-1][0])
            if is_thorough and self.radius(*found[0]) < 1:
                found = self.worst(self.plants.corners(_ALL_CORNERS), scale, found[0][0])
            if is_thorough and self.radius(*found[0]) < 1:
                found = self.closer(found, scale)
            if self.radius(*found[0]) < 1:
                return scale
            suspects += found
        return 0.0


def robustness(scaled: ScaledProblem, controller: Controller) -> Robustness:
    """Return how a scaled controller, with no inner loop, does over the problem's box and models."""
    return robustness_of(scaled, cases_of(scaled, controller), is_covered=True)[0]


def robustness_of(scaled: ScaledProblem, cases: list[Case], is_covered: bool) -> tuple[Robustness, Case]:
    """Return how all of `cases` do, and the worst of them.

    `is_covered` says that on each model they include the least stable of the loops that may run.
    """
    search = _BoxSearch(scaled, cases)
    plants, most = search.plants, float(_SCALES[-1])
    points = plants.corners() if search.searched else plants.interior(9)
    suspects = search.worst(points, 1.0)
    if search.searched and search.radius(*suspects[0]) < 1:
        points, suspects = plants.checked_points(), search.closer(suspects, 1.0)
    ranked = sorted(range(len(cases)), key=lambda case: -search.radius(case, suspects[0][1]))
    centres = [(case, centre) for case in ranked[: _FEW if cases[0].at else None] for centre in plants.centres()]

    scale, alone = most, np.full((len(plants.axes), 2), most)
    for centre in centres if len(search.searched) < len(plants.axes) else ():
        box, *each = search.crossings(*centre, most)
        scale = min(scale, box.size)
        suspects += [search.past(centre, box, 1.0)] if box.size < 1 else []
        for index, ends in zip(search.covered, (each[:2], each[2:]), strict=True):
            if index is not None:
                alone[index] = np.minimum(alone[index], [end.size for end in ends])
    if search.searched:
        scale = search.largest(suspects, scale, is_thorough=scale >= 1 > search.radius(*suspects[0]))
    for index in search.searched:
        for side, way in enumerate(np.outer([-most, most], np.eye(len(plants.axes))[index])):
            alone[index, side] = search.limit([(each, (model, tuple(way))) for each, (model, _) in centres], most)

    case, worst = max((_within(suspect, 1.0) for suspect in suspects), key=lambda suspect: search.radius(*suspect))
    radius = max(search.radius(case, worst), float(scale < 1))  # a window of instability can be too narrow to hit
    is_proved = is_covered and not search.searched and not (plants.axes and cases[0].at)
    robust = Robustness(
        basis="proved" if is_proved else "sampled",
        points=len(points),
        scale=scale if plants.axes else float(radius < 1),
        largest_box={axis.name: (axis.at(-scale), axis.at(scale)) for axis in plants.axes},
        ranges={
            axis.name: (axis.at(-low), axis.at(high))
            for axis, (low, high) in zip(plants.axes, alone.tolist(), strict=True)
        },
        worst_point=plants.values(worst),
        worst_model=worst[0],
        worst_spectral_radius=radius,
    )
    return robust, cases[case]
