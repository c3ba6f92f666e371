"""The simulated sensors, and the link that carries their samples."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.runtime import SECOND, nanoseconds


class Sample(NamedTuple):
    """A reading, when it was taken and when it arrives."""

    stamp: int
    arrival: int
    reading: list[float]


class Readings:
    """What the sensors make of the truth: they add offset and noise, and round to encoder steps."""

    def __init__(self, scenario: Simulation) -> None:
        self._offset, self._noise = np.array(scenario.sensor_offset), np.array(scenario.noise)
        self._random, steps = np.random.default_rng(scenario.seed), np.array(scenario.encoder_steps)
        self._steps, self._is_exact = np.where(steps > 0, steps, 1.0), steps == 0
        self._any_steps, self._all_steps = bool(steps.any()), bool(steps.all())

    def draw(self, count: int) -> tuple[Array, list[float]]:
        """Return the next sample's errors on `count` sensors, and two uniform numbers for its loss and jitter."""
        return self._offset + self._random.standard_normal(count) * self._noise, self._random.random(2).tolist()

    def errors(self, rows: int, count: int, every: int) -> Array:
        """Return what `draw` would give for each `every`th sample, with shape (rows, count)."""
        normal, unused = np.zeros((rows * every if self._noise.any() else every, count)), np.zeros(2)
        gaussian, uniform = self._random.standard_normal, self._random.random
        for row in normal:
            gaussian(out=row)
            uniform(out=unused)
        return np.broadcast_to(self._offset + normal[::every] * self._noise, (rows, count))

    def quantize(self, values: Array) -> Array:
        """Return `values` rounded to the encoders' steps."""
        if not self._any_steps:
            return values
        rounded = np.rint(values / self._steps) * self._steps
        return rounded if self._all_steps else np.where(self._is_exact, values, rounded)


class Sensors:
    """Takes `Readings` at the sensor rate, and delays or loses them. Order is kept."""

    def __init__(self, problem: Problem, origin: int, stalls: bool) -> None:
        self._scenario = scenario = problem.simulation
        self._origin, self._count = origin, 0
        self._interval = SECOND / scenario.sensor_rate if scenario.sensor_rate else nanoseconds(problem.period)
        self._delay = problem.delay if scenario.delay is None else scenario.delay
        self._stalls = scenario.stalls if stalls else ()
        self._readings, self._signs = Readings(scenario), np.array(scenario.sensor_sign)
        self.in_flight: deque[Sample] = deque()
        self.due = origin

    def take(self, truth: Array) -> None:
        """Take the sample that is due."""
        scenario, stamp = self._scenario, self.due
        self._count += 1
        self.due = self._origin + round(self._count * self._interval)
        errors, (chance, lateness) = self._readings.draw(len(truth))
        reading = self._readings.quantize(self._signs * truth + errors)
        time = (stamp - self._origin) / SECOND
        if chance < scenario.loss or any(0 <= time - stall.time < stall.duration for stall in self._stalls):
            return
        arrival = stamp + nanoseconds(self._delay + lateness * scenario.jitter)
        arrival = max(arrival, self.in_flight[-1].arrival) if self.in_flight else arrival
        self.in_flight.append(Sample(stamp, arrival, reading.tolist()))

    def arrived(self, now: int) -> list[Sample]:
        """Remove and return the samples that have arrived by `now`."""
        samples = []
        while self.in_flight and self.in_flight[0].arrival <= now:
            samples.append(self.in_flight.popleft())
        return samples

    @property
    def next_event(self) -> int:
        """When a sample is next taken or delivered."""
        return min(self.due, self.in_flight[0].arrival) if self.in_flight else self.due
