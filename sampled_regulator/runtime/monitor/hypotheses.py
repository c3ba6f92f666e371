"""Rival explanations of the innovation: a drive that does nothing, or a reversed sign.

Each hypothesis gives the innovation that the estimator would have had if it had known. One that is true leaves
little. This is the generalized likelihood ratio test of Willsky and Jones, with peaks in place of sums.
"""

import math

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Plant, Quantity
from sampled_regulator.runtime.monitor.estimator import EstimatorResponse

_ONSETS = 16  # how many recent instants are tried as the one at which the drive failed
_ONSETS_PER_RISE = 4
_SETTLED = math.log(50)  # time constants in a settling time
_TINY = 1e-300


class Hypotheses:
    """A column for each: the `reversals`, then a drive that never worked, then one that failed at each recent onset.

    Attributes:
        reversals: Which sensors each of the first hypotheses reverses. Reversing all equals reversing the drive.
        lasting: How many hypotheses hold from engagement on.
        efforts: The peak of |u| at each one's onset.
    """

    def __init__(self, plant: Plant, response: EstimatorResponse) -> None:
        self._plant, self._response, count = plant, response, len(plant.sensors)
        self.reversals = [(index,) for index in range(count) if count > 1] + [tuple(range(count))]
        self.lasting = len(self.reversals) + 1
        columns = self.lasting + _ONSETS
        self._flips = np.zeros((count, columns))
        for column, sensors in enumerate(self.reversals):
            self._flips[sensors, column] = -2.0
        self._is_dead = (np.arange(columns) >= len(self.reversals)).astype(float)
        self._outputs, self._weights = plant.outputs(), 1 / response.scale[:, None]
        self._update = np.hstack([response.transition, response.from_sample])
        self._stride = math.ceil(response.rise / _ONSETS_PER_RISE)
        self._fade = math.exp(-0.5 / response.rise)
        self._forget = np.ones(columns)
        if not plant.joints:  # the estimator starts from no knowledge, and its first transient must be forgotten
            self._forget[: self.lasting] = math.exp(-_SETTLED / response.settling)
        self._is_position = np.array([sensor.quantity is Quantity.POSITION for sensor in plant.sensors])
        self.start(np.zeros(count), np.zeros(count))

    def start(self, reading: Array, rates: Array) -> None:
        """Begin at the sample that engaged the regulator."""
        columns, order = self._flips.shape[1], len(self._update)
        self._origin = reading * self._is_position  # a position counts from here, whatever its sign
        self._operand = np.zeros((order + len(reading), columns))
        self._states, self._changes = self._operand[:order], self._operand[order:]
        for column, flips in enumerate(self._flips.T[: len(self.reversals)]):
            if (state := self._plant.state_from(flips * (reading - self._origin), flips * rates)) is not None:
                self._states[:, column] = self._response.start @ state
        self._seen, self._left = np.zeros(columns), np.zeros(columns)
        self._recent = 0.0  # peak of the innovation
        self._began = np.zeros(columns, dtype=int)
        self.efforts, self._periods, self._next = np.zeros(columns), 0, 0

    def update(self, reading: Array | None, innovation: Array, segment: Array, added: float, effort: float) -> None:
        """Take in a period. `reading` is None if it was lost, and `added` is what friction compensation added to u."""
        if self._periods % self._stride == 0:
            self._add_onset(effort)
        self._periods += 1
        predicted = self._response.prediction.dot(self._states)
        if reading is None:
            self._changes[:] = predicted
        else:
            (self._outputs * (reading - self._origin)).dot(self._flips, self._changes)
            largest = max(np.abs(innovation / self._response.scale).tolist())
            left = np.abs((innovation[:, None] + self._changes - predicted) * self._weights).max(axis=0)
            self._left = np.maximum(self._left * self._forget, left)
            self._seen = np.maximum(self._seen * self._forget, largest)
            self._recent = max(self._recent * self._fade, largest)
        lost_input = self._response.from_segment.dot(segment)[:, None] * self._is_dead
        np.subtract(self._update.dot(self._operand), lost_input, self._states)
        if added:  # with a sign reversed, the inner loop pushes the plant off the law's course
            self._states[:, : len(self.reversals)] += added * self._response.from_segment[:, :1]

    def age(self, column: int) -> int:
        """Return the periods since a hypothesis's onset."""
        return int(self._periods - self._began[column])

    def best(self, youngest: float = 0) -> tuple[int, float]:
        """Return the column that explains most, of those `youngest` periods old, and the share that it leaves."""
        shares = (self._left + _TINY) / (self._seen + _TINY)
        shares[~(self._periods - self._began >= youngest) | np.isnan(shares)] = np.inf
        column = int(shares.argmin())
        return column, float(shares[column])

    def lasting_share(self) -> float:
        """Return the least share of the innovation that any of the `lasting` hypotheses leaves."""
        return float(((self._left + _TINY) / (self._seen + _TINY))[: self.lasting].min())

    def _add_onset(self, effort: float) -> None:
        """Replace the oldest onset, unless it is the best explanation so far."""
        self._next = (self._next + 1) % _ONSETS
        column = self.lasting + self._next
        if self._left[column] < self._seen[column] / 2 and self.best()[0] == column:
            return
        self._states[:, column] = 0.0
        self._left[column] = self._seen[column] = self._recent  # it explains nothing that came before it
        self._began[column], self.efforts[column] = self._periods, effort
