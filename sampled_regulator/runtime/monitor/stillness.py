"""Readings that stay the same to the last bit when they should not."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.runtime.monitor.blind_travel import BlindTravel
from sampled_regulator.runtime.monitor.estimator import EstimatorResponse

_FALL = 3.0  # time constants of an unstable mode, in which it grows twenty times
_FALL_PERIODS = 20  # but at least this long, since a coarse encoder hides the start of a fall
FEWEST = 6  # periods of stillness that mean anything
ROUNDING = 1e-9  # of a sensor's scale: a perfect simulation comes to rest in steps smaller than this
TURNS = 3  # a pole on a stuck cart turns round once, and one that is being balanced keeps doing so
LIVELY = 1e-3  # of its scale, by which it moves between turns
_BLIND_TRAVEL = 0.15  # of its pole's length: how far a cart may be driven while the readings are still
_MISSED_TRAVEL = 0.015  # the same for a stepper, which no friction holds
CONTRADICTION = 0.4  # innovation over scale, beyond what dry friction explains
MOVING = 0.2  # of its scale in a period: a slower cart may leave a pole on a rubbing pivot where it is
NOISY_STREAK = 30  # periods in a row in which a noisy reading has changed
NOISY_REVERSALS = 0.4  # and the share of those changes that reversed the last; white noise gives 2/3
SILENCE = 10  # periods without change that such a reading then may have


class SensorHistory:
    """One sensor's record: for how many `periods` it has been still, and how it moved before.

    `step` is its least change so far, which is its encoder's step or more.
    """

    def __init__(self, value: float) -> None:
        self.periods, self.last_change = 0, 0.0
        self._reversals: deque[bool] = deque(maxlen=NOISY_STREAK)  # of the changes in a row before it fell still
        self.effort_before, self.turns, self.turns_before = 0.0, 0, 0
        self._value, self.step = value, 0.0

    def update(self, value: float, effort: float, least: float, turns: int) -> None:
        """Take in a period's reading and the size of u.

        A change counts as a turn if it reverses the last and exceeds `least`. `turns` is all sensors' count so far.
        """
        change, self._value = value - self._value, value
        if not change:
            self.periods += 1
            return
        self.step = min(self.step or math.inf, abs(change))
        if self.periods:
            self._reversals.clear()
        self._reversals.append(change * self.last_change < 0)
        self.turns += self._reversals[-1] and abs(change) > least and not self.was_noisy
        self.periods, self.last_change, self.effort_before, self.turns_before = 0, change, effort, turns + 1

    @property
    def was_noisy(self) -> bool:
        """Whether the reading changed at random in every period, until it stopped."""
        return len(self._reversals) == NOISY_STREAK and sum(self._reversals) > NOISY_REVERSALS * NOISY_STREAK


class StillnessCheck:
    """Finds a frozen sensor. A still reading alone proves nothing, since that is what good regulation gives.

    Attributes:
        fewest: Periods of stillness that count in full.
        fall: Periods for which the plant can rest, which may be infinite.
        travel, most_travel: A cart's dead reckoning, or None, and how far in m it may go.
    """

    def __init__(self, design: Design, response: EstimatorResponse, tolerance: float) -> None:
        problem, plant = design.problem, design.problem.plant
        self._quantities, self._tolerance = [sensor.quantity for sensor in plant.sensors], tolerance
        self._to_sensors, self._scales = response.to_sensors, response.sensor_scale.tolist()
        self._has_scale, self.fewest = response.bounds is not None, tolerance * max(response.rise, FEWEST)
        # An unstable plant cannot rest. But a cart that friction or a stepper holds can, if its pivot rubs too.
        self.can_rest, self.fall = bool(plant.lost_input or plant.imposes_motion), math.inf
        if response.growth and not self.can_rest:
            self.fall = tolerance * max(_FALL / (response.growth * problem.period), _FALL_PERIODS)
        self.travel, self.most_travel = None, math.inf
        if response.growth and (pole := getattr(plant, "pole", None)) and response.bounds is not None:
            self.travel = BlindTravel(problem, float(response.bounds[0]))
            self.most_travel = tolerance * pole.length * (_MISSED_TRAVEL if plant.imposes_motion else _BLIND_TRAVEL)
        self._innovation: Array = np.zeros(len(self._scales))
        self.histories: list[SensorHistory] = []

    def start(self, reading: Sequence[float]) -> None:
        """Begin at the sample that engaged the regulator."""
        self.histories = [SensorHistory(value) for value in reading]
        if self.travel:
            self.travel.update(0.0, is_blind=False)

    def frozen(self, reading: Sequence[float], innovation: Array, u: float, effort: float) -> bool:
        """Take in a period, and return whether a still reading cannot be true.

        `innovation` is of y, `u` is what the first input was sent, and `effort` the size of u over its range.
        """
        before, self._innovation = self._innovation, innovation
        turns = sum(history.turns for history in self.histories)
        for history, value, scale in zip(self.histories, reading, self._scales, strict=True):
            history.update(value, effort, LIVELY * scale, turns)
        # Where the model has no friction, any that the joint has may hold it against much of u while the pole moves.
        blind = self.histories[0].periods if self.can_rest else min(history.periods for history in self.histories)
        if self.travel and self.travel.update(u, blind > 0) > self.most_travel and blind >= FEWEST:
            return True
        if not any(history.periods >= FEWEST / 2 for history in self.histories):
            return False
        # A frozen reading misses to one side. One large miss may only follow a lost sample, and misses that alternate
        # are ringing, so the smaller of two alike counts. A coarse encoder's rounding is no miss.
        pairs = zip((self._to_sensors @ before).tolist(), (self._to_sensors @ innovation).tolist(), strict=True)
        smaller = [min(abs(last), abs(new)) if last * new > 0 else 0.0 for last, new in pairs]
        misses = [miss - history.step for miss, history in zip(smaller, self.histories, strict=True)]
        worst = max((miss / scale for miss, scale in zip(misses, self._scales, strict=True) if scale), default=0.0)
        joint = self.histories[0]
        is_moving = not joint.periods and abs(joint.last_change) > MOVING * self._scales[0]
        unbalanced = []
        for history, quantity, miss, scale in zip(self.histories, self._quantities, misses, self._scales, strict=True):
            stopped_short = abs(history.last_change) > ROUNDING * scale if history.last_change else effort > 0
            # The model expects this very sensor to move, by more than friction could prevent.
            # A pole also cannot keep its angle while its cart runs as the model rules out.
            miss = worst * scale if quantity is Quantity.TILT and is_moving else miss
            weight = min(history.periods / self.fewest, 1) if history.periods >= FEWEST / 2 else 0
            if self._has_scale and weight * miss > self._tolerance * CONTRADICTION * scale > 0:
                return True
            # Noise does not stop. A joint's can seem to, when it sticks.
            silent = history.periods >= self._tolerance * SILENCE and history.was_noisy
            if quantity is Quantity.SIGNAL and silent and stopped_short:
                return True
            # An unstable plant cannot rest, and a machine cannot balance without moving.
            unbalanced.append(history.periods >= self.fall and stopped_short)
            is_balanced = turns - history.turns_before >= TURNS
            if unbalanced[-1] and quantity is Quantity.POSITION and is_balanced:
                return True
        return any(unbalanced) and all(history.periods >= self.fall for history in self.histories)
