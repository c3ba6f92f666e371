"""The control law of a servo. It acts on the error that the drive measures, and orders follow the joint's angle."""

import math

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.servo import FADE_TIME, ServoDrive
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.runtime.feedback import Feedback
from sampled_regulator.runtime.servo.runaway import RunawayCheck

ENTER, LEAVE = 0.05, 0.1
"""The shares by which the speed may lie beyond `speeds` for the correction to begin, and to go on."""


def angle_lead(problem: Problem, drive: ServoDrive) -> float:
    """Return how many seconds ahead the joint's angle is predicted, for the correction to keep in step with it.

    That is until the next segment's first substep has its effect. A load on the motor needs no more, and an error in
    the transmission needs the servo's lag as well. The kind is unknown, so a part of that lag is added.
    """
    substep = problem.period / problem.commands_per_period
    return problem.period + problem.delay + substep / 2 + drive.model.time_scale / 2


class ServoFeedback(Feedback):
    """For `frequencies`. Only a reading's presence matters: its error comes from `drive`."""

    def __init__(self, design: Design, drive: ServoDrive) -> None:
        super().__init__(design)
        self._drive, self.runaway = drive, RunawayCheck(design.problem)
        drive.model.delay = nanoseconds(design.problem.delay)

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start with nothing learned, and return the first segment."""
        self.runaway.start()
        return super().engage(reading, rates)

    def _measured(self, reading: Array) -> Array:
        return np.array([self._drive.error])

    def _act(self, reading: Array | None) -> Array:
        if reading is not None:
            self.runaway.step(self._drive.error, self._drive.correction, self.law.saturated)
        return super()._act(None if self._drive.is_upset else reading)


class OrderFeedback(ServoFeedback):
    """For `orders`: the tracking law, with the joint's speed as its measured fundamental.

    The internal model always turns with the joint, so what it has learned stays in step through a stop. It learns
    and acts only within `speeds`. Each direction has its own, since friction and delay change sign with the speed.
    """

    def __init__(self, design: Design, drive: ServoDrive) -> None:
        super().__init__(design, drive)
        problem = design.problem
        assert self.tracker and problem.exosystem.speeds
        self._law, self._speeds, self._period = self.tracker, problem.exosystem.speeds, problem.period
        self._lead = angle_lead(problem, drive)
        self._lowest_order = min(problem.exosystem.orders or ())
        self._start()

    def _start(self) -> None:
        self._time, self._speed = self._drive.time, 0.0
        self._angle = self._ahead = self._drive.position
        self._direction, self._is_active, self._law.weight = 1, False, 0.0
        self._cycles = {1: 0.0, -1: 0.0}  # of the lowest order, that each direction has learned from
        self._other = np.zeros_like(self._law.tones), self._ahead  # the other direction's tones, and their angle
        self._law.tune([0.0])

    @property
    def tracking_status(self) -> str:
        """`measured` within `speeds`, and `holding` outside them."""
        return "measured" if self._is_active else "holding"

    def engage(self, reading: Array, rates: Array) -> Array:
        """Start with nothing learned, and return the first segment."""
        self._start()
        return super().engage(reading, rates)

    def step(self, reading: Array | None) -> Array:
        """Return the next period's segment. With no reading, the joint is taken to keep its speed."""
        self._measure_speed(has_sample=reading is not None)
        if not self._law.weight and self._speed * self._direction < 0:
            self._reverse()
        self._fade()
        # The tones turn by the change of the predicted angle, so an error in the speed does not add up.
        ahead = self._angle + self._lead * self._speed
        self._law.tune([self._direction * (ahead - self._ahead) / self._period])
        self._ahead = ahead
        return self._act(reading)

    def _measure_speed(self, has_sample: bool) -> None:
        """Find the joint's angle at the start of this period, and its speed as a short running mean."""
        drive, half = self._drive, nanoseconds(self._period / 2)
        self._time += nanoseconds(self._period)
        if has_sample:  # the grid follows the sensor's clock
            self._time = min(max(self._time, drive.time - half), drive.time + half)
        angle = drive.position + self._speed * (self._time - drive.time) / SECOND
        self._speed += ((angle - self._angle) / self._period - self._speed) / 2
        self._angle = angle

    def _fade(self) -> None:
        """Raise the law's weight within `speeds`, and lower it outside them."""
        (low, high), slack = self._speeds, LEAVE if self._is_active else ENTER
        law, change = self._law, self._period / FADE_TIME
        self._is_active = low * (1 - slack) <= self._speed * self._direction <= high * (1 + slack)
        if self._is_active:  # less than a whole cycle says little about a tone, so the first one is acted on slowly
            self._cycles[self._direction] += abs(self._speed) * self._period * self._lowest_order / math.tau
            law.weight = min(law.weight + change, self._cycles[self._direction] ** 2, 1.0)
        else:
            law.weight = max(law.weight - change, 0.0)

    def _reverse(self) -> None:
        """Put this direction's tones aside, and take up the other's, turned to where the joint is now."""
        (tones, angle), law = self._other, self._law
        self._other, self._direction = (law.tones.copy(), self._ahead), -self._direction
        law.tones[:] = law.tuner.turned(tones, self._direction * (self._ahead - angle))

    def _act(self, reading: Array | None) -> Array:
        return super()._act(reading if self._is_active else None)


def servo_feedback(design: Design, drive: Drive) -> ServoFeedback | None:
    """Return the feedback for a servo's `drive`, or None for any other."""
    if not isinstance(drive, ServoDrive):
        return None
    return (OrderFeedback if design.problem.exosystem.orders else ServoFeedback)(design, drive)
