"""Where a stable loop first turns unstable as its gain and its delay change, with no stretch left unexamined.

Let T(angle, delay) be the closed loop's response from an error on the readings to the true readings, taken `delay`
seconds earlier. With the plant's response times `gain` and that much later, the loop has a pole on the unit circle
exactly where

    F = I + T(angle, 0) - gain * T(angle, delay)

is singular. The space of angles and changes is cut into cells. A cell is clear if F moves over it by less than the
way to a singular matrix, curvature included, and is halved otherwise. The least change in a cell that never clears is
the limit.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sampled_regulator.analysis.frequency_grid import STEP, resolving
from sampled_regulator.analysis.sampling.loop import ClosedLoop
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.readings import SensorResponse
from sampled_regulator.model.arrays import Array

_CLEAR = 0.9  # of the way to a singular matrix. The rest is for terms of higher order.
_AHEAD = 0.5  # a cell waits while it lies more than this many of its own sizes beyond the first doubtful one
_ALIKE = 0.5  # a cell is halved along each axis whose change is this share of the largest
_NARROWEST = 1e-12  # rad/period, and of a path's length
_MOST_TURN = 1.5  # rad by which a delay may turn T across a cell, whose three angles then show its curvature
_MOST_ROUNDS, _MOST_CELLS = 2000, 100_000  # beyond which the response is lost in rounding, and a doubt is a limit
_MOST_ENTRIES = 400_000  # of the matrices of the cells that are examined at once


class Paths(NamedTuple):
    """Ways to change a loop. Along path i, each of two sizes runs from 0 to its entry in `ends[i]`.

    Attributes:
        gain: Gives the complex factor on the plant from the paths' numbers and the first size. It is 1 at 0.
        delay: Gives the seconds of further delay, of either sign, from the same numbers and the second size.
        groups: For each path, the number of the limit that it counts toward.
    """

    gain: Callable[[Array, Array], Array]
    delay: Callable[[Array, Array], Array]
    ends: Array
    groups: Array


class Crossing(NamedTuple):
    """The loop is stable while neither size is above `size`. It stops being so on `path`, near these `sizes`."""

    size: float
    path: int
    sizes: tuple[float, ...]


def _radius(E: Array) -> Array:
    """Return a bound on the spectral radius of each of a stack of matrices, which is exact for the smallest."""
    if E.shape[-1] == 1:
        return np.abs(E[..., 0, 0])
    if E.shape[-1] == 2:
        mean = (E[..., 0, 0] + E[..., 1, 1]) / 2
        root = np.sqrt((E[..., 0, 0] - mean) ** 2 + E[..., 0, 1] * E[..., 1, 0])
        return np.maximum(np.abs(mean + root), np.abs(mean - root))
    square = E @ E
    parts = np.ascontiguousarray(square @ square).view(float)
    return np.einsum("...ij,...ij", parts, parts) ** (1 / 8)


def _changes(readings: SensorResponse, paths: Paths, which: Array, cells: Array, period: float) -> tuple[Array, Array]:
    """Return by what share of the way to a singular matrix F moves from each cell's centre: in all, and by axis."""
    low, high = cells.transpose(1, 2, 0)
    angles, *sizes = np.array([low, (low + high) / 2, high]).swapaxes(0, 1)
    gains, delays = paths.gain(which, sizes[0])[:, None, :, None, None], paths.delay(which, sizes[1])
    nominal, delayed, strays = readings.at(angles, delays)
    # By place along the two sizes, angle and cell. The tiny turn keeps F from being exactly singular.
    base = np.eye(nominal.shape[-1]) * (1 + 1e-15j) + nominal
    F = base - gains * delayed
    centre, corners = F[1, 1], [F[::2, ::2]]
    corners += [base[::2] - gains[::-2] * delayed[::2, ::2]] if paths.ends.all(axis=1).any() else []
    slopes = [
        F[1, 2] - F[1, 0],
        (gains[2, 0] - gains[0, 0]) * delayed[1, 1],
        gains[1, 0] * np.subtract(*delayed[::2, 1]),
    ]
    bends = [F[1, 0] + F[1, 2] - 2 * centre, F[0, 1] + F[2, 1] - 2 * centre]
    moves = np.concatenate([np.array(slopes + bends) / 2, np.reshape(corners, (-1, *centre.shape)) - centre])
    inverse = 1 / centre if centre.shape[-1] == 1 else np.linalg.inv(centre)
    shares = _radius(inverse @ moves)
    by_axis, (across, along) = shares[:3].T, shares[3:5]
    stray = np.einsum("cij,cji->c", np.abs(inverse), np.abs(gains).max(axis=(0, 1)) * strays)
    by_axis += np.column_stack([across, along, along + stray]) * (high > low).T
    by_axis[(high[0] - low[0]) * np.abs(delays).max(axis=0) > _MOST_TURN * period, 0] = np.inf
    by_axis[np.isnan(by_axis)] = np.inf  # an overflow clears nothing
    return np.fmax(shares[5:].max(axis=0) + across + along + stray, by_axis.max(axis=1)), by_axis


def first_crossings(point: OperatingPoint, loop: ClosedLoop, paths: Paths, tolerance: float) -> list[Crossing]:
    """Return for each group of `paths` where the stable `loop` stops being stable, or else the paths' end.

    The size errs low, by a few times the relative `tolerance`.
    """
    readings, angles = SensorResponse(point, loop), resolving(loop.form.poles, 2 * STEP)
    which = np.repeat(np.arange(len(paths.ends)), len(angles) - 1)
    cells = np.zeros((len(which), 2, 3))  # the low and the high end of the angle and of the two sizes
    cells[:, :, 0] = np.tile(np.column_stack([angles[:-1], angles[1:]]), (len(paths.ends), 1))
    cells[:, 1, 1:] = paths.ends[which]
    ends = zip(paths.groups.tolist(), paths.ends.tolist(), strict=True)
    found = {group: Crossing(max(end), path, tuple(end)) for path, (group, end) in enumerate(ends)}
    limits = np.array([found[group].size for group in range(len(found))])
    most = math.ceil(_MOST_ENTRIES / max(loop.from_sensors.shape[1] ** 2 * 8, len(loop.to_segment)))
    for rounds in itertools.count():
        if not (matters := cells[:, 0, 1:].max(axis=1) < limits[paths.groups[which]]).any():
            break
        cells, which = cells[matters], which[matters]
        least, widths, groups = cells[:, 0, 1:].max(axis=1), cells[:, 1] - cells[:, 0], paths.groups[which]
        front = limits.copy()
        np.minimum.at(front, groups, least)
        due = np.flatnonzero(least - front[groups] <= _AHEAD * widths[:, 1:].max(axis=1))
        due = due[np.argsort(least[due] / limits[groups[due]])[:most]] if len(due) > most else due
        whole, by_axis = _changes(readings, paths, which[due], cells[due], point.timing.period)
        doubtful, by_axis = due[whole >= _CLEAR], by_axis[whole >= _CLEAR]
        is_lost = rounds > _MOST_ROUNDS or len(cells) > _MOST_CELLS
        halve = _axes_to_halve(cells[doubtful], by_axis, tolerance) & (not is_lost)
        for cell in doubtful[~halve.any(axis=1)]:
            if least[cell] < limits[group := groups[cell]]:
                limits[group] = least[cell]
                found[group] = Crossing(float(least[cell]), int(which[cell]), tuple(cells[cell, 1, 1:].tolist()))
        halves, parents = _halved(cells[doubtful], halve)
        cells = np.concatenate([np.delete(cells, due, axis=0), halves])
        which = np.concatenate([np.delete(which, due), which[doubtful][parents]])
    return [found[group] for group in range(len(found))]


def _axes_to_halve(cells: Array, changes: Array, tolerance: float) -> Array:
    """Return along which axes to halve each doubtful cell: along none, if those that matter are short enough."""
    least = cells[:, 0, 1:].max(axis=1)
    may = cells[:, 1] - cells[:, 0] > _NARROWEST + np.outer(tolerance * least, [0, 1, 1])
    may[:, 0] &= (least > 0) | (changes[:, 1:].max(axis=1) < _CLEAR / 3)  # first find the scale of the limit
    changes = np.where(may | (least > 0)[:, None], changes, 0)
    largest = np.maximum(np.where(may, changes, 0).max(axis=1), np.minimum(changes.max(axis=1), _CLEAR / 3))
    return may & (changes >= _ALIKE * largest[:, None])


def _halved(cells: Array, along: Array) -> tuple[Array, Array]:
    """Return the parts of those `cells` that are halved `along` some axis, and the index of each part's cell."""
    parents = np.flatnonzero(along.any(axis=1))
    cells = cells[parents]
    for axis in range(3):
        chosen = along[parents, axis]
        upper = cells[chosen]
        cells[chosen, 1, axis] = upper[:, 0, axis] = upper[:, :, axis].mean(axis=1)
        cells, parents = np.concatenate([cells, upper]), np.concatenate([parents, parents[chosen]])
    return cells, parents
