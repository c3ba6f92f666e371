"""Short windows of a recording. Each is simulated from a start of its own, so errors cannot pile up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from sampled_regulator.identify.data import BLOCKS, HELD_OUT, Data, block_numbers
from sampled_regulator.identify.least_squares import minimize
from sampled_regulator.model.arrays import Array

SHORTEST = 10
"""The fewest steps of the recording in a window."""
_POINTS = 60  # about as many readings of a window are compared, and as many steps are simulated
_MOST_WINDOWS = 600  # spread evenly over a longer record: by then the model's errors outweigh the noise
_MOVING = 12.0  # times the noise: a range that noise alone does not reach
_PLAY = 0.02  # of the large ranges: a smaller one may be backlash or flex, which the model does not have
_SPOILT = 4.0  # times the median window's rms residual, at which a window's weight is halved
_MOST_ITERATIONS = 25
_CONVERGED = 5e-5  # the fall of the mean loss at which a search ends: 0.1% of a typical mean square


class _HasResidual(Protocol):
    @property
    def residual(self) -> Array: ...


Fit = TypeVar("Fit", bound=_HasResidual)


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of equal length.

    Attributes:
        starts: The first row of each in the data.
        stretch, block: The stretch and the block that each lies in.
        length: In steps of the recording.
        stride: Every so many readings are compared with the model.
    """

    starts: Array
    stretch: Array
    block: Array
    length: int
    stride: int

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def substeps(self) -> int:
        """Steps of the simulation from one compared reading to the next."""
        return max(1, round(_POINTS * self.stride / self.length))

    def take(self, signal: Array) -> Array:
        """Return the compared readings of a signal, as (readings, windows)."""
        return signal[self.starts + np.arange(0, self.length + 1, self.stride)[:, None]]

    def only(self, chosen: Array) -> "Windows":
        """Return the windows that a mask or a list of indices selects."""
        return replace(self, starts=self.starts[chosen], stretch=self.stretch[chosen], block=self.block[chosen])

    def clear_of(self, spans: Sequence[slice]) -> Array:
        """Return the mask of the windows that overlap none of these spans of rows."""
        overlaps = [(self.starts < span.stop - 1) & (self.starts + self.length > span.start) for span in spans]
        return ~np.any([np.zeros(len(self), bool), *overlaps], axis=0)

    def held_out(self) -> list[slice]:
        """Return the spans of rows that the held-out blocks cover. None of them crosses a gap."""
        spans = []
        for block in HELD_OUT:
            for stretch in np.unique(self.stretch[self.block == block]):
                starts = self.starts[(self.block == block) & (self.stretch == stretch)]
                spans.append(slice(int(starts[0]), int(starts[-1]) + self.length + 1))
        return spans


def moving_windows(data: Data, signal: Array, noise: float, duration: float) -> Windows | None:
    """Return the windows of about `duration` seconds in which `signal` moves.

    They are shortened until each block has one. If the shortest are too few, return None.
    """
    length = max(round(duration / data.dt), SHORTEST)
    while True:
        stride = max(1, length // _POINTS)
        length -= length % stride
        starts = np.concatenate([np.arange(rows.start, rows.stop - length, length) for rows in data.stretches()])
        stretch = np.searchsorted(data.edges, starts, side="right") - 1
        every = Windows(starts, stretch, stretch, length, stride)
        ranges = np.ptp(every.take(signal), axis=0)
        large = np.sort(ranges)[-3:].min(initial=np.inf)  # not the largest, which may be a glitch
        moving = np.flatnonzero(ranges > max(_MOVING * noise, _PLAY * large))
        if len(moving) >= BLOCKS:
            kept = moving[np.linspace(0, len(moving) - 1, min(len(moving), _MOST_WINDOWS)).round().astype(int)]
            return replace(every.only(kept), block=block_numbers(len(kept)))
        if length == SHORTEST:
            return None
        length = max(length * 3 // 4, SHORTEST)


def detrended(columns: Array) -> Array:
    """Return an array less its best straight line along the first axis, which an unknown start would explain."""
    ramp = np.linspace(-1, 1, len(columns))
    ramp /= np.linalg.norm(ramp)
    return columns - columns.mean(axis=0) - np.multiply.outer(ramp, np.tensordot(ramp, columns, 1))


def twice_summed(second_differences: Array) -> Array:
    """Return the detrended signal that has these second differences along the first axis. It is two rows longer."""
    summed = second_differences.cumsum(axis=0).cumsum(axis=0)
    return detrended(np.concatenate([np.zeros_like(summed[:2]), summed]))


def robust_weights(residual: Array, typical: float | None = None) -> Array:
    """Return a weight for each window (column), which is small where a knock or an end stop spoilt it."""
    squares = np.mean(residual**2, axis=0)
    return 1 / (squares + (typical or typical_square(residual)))


def typical_square(residual: Array) -> float:
    """Return the mean square of a window's residual at which its weight is halved."""
    return _SPOILT**2 * float(np.median(np.mean(residual**2, axis=0))) + np.finfo(float).tiny ** 0.25


def losses(residual: Array, typical: float) -> Array:
    """Return the robust cost of each window: the one that `robust_weights` minimizes."""
    return np.log(np.mean(residual**2, axis=0) + typical)


def minimize_robustly(start: Fit, linearize: Callable[[Fit, Array], Callable[[float], Fit]]) -> Fit:
    """Return the fit of least robust cost near `start`. `linearize` is `minimize`'s, and gets the windows' weights too.

    What counts as a spoilt window depends on the fit, so the search is repeated while that changes much.
    """

    def search(fit: Fit, typical: float) -> Fit:
        def cost(each: Fit) -> float:
            return float(losses(each.residual, typical).mean())

        return minimize(
            fit, cost, lambda at: linearize(at, robust_weights(at.residual, typical)), _CONVERGED, _MOST_ITERATIONS
        )

    fit, typical = start, np.inf
    while (lower := typical_square(fit.residual)) < typical / 2:
        fit, typical = search(fit, lower), lower
    return fit


def misfit_variance(residual: Array, weights: Array) -> float:
    """Return the weighted sum of squares for each independent observation.

    White noise gives one observation a reading. The rest of the residual is smooth, and gives one a window.
    """
    total = np.sum(residual**2, axis=0) @ weights
    white = min(np.sum(np.diff(residual, 2, axis=0) ** 2, axis=0) @ weights / 6, total)
    return float(white / residual.size + (total - white) / residual.shape[1])


def by_block(per_window: Array, windows: Windows) -> Array:
    """Return the sums over each block of an array with a row for each window."""
    return np.array([per_window[windows.block == block].sum(axis=0) for block in range(BLOCKS)])
