"""The simulated sensors, and the link that carries their samples."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.problem.problem import Problem
from sampled_regulator.runtime import SECOND, nanoseconds


class Sample(NamedTuple):
    """A reading, when it was taken and when it arrives."""

    stamp: int
    arrival: int
    reading: list[float]


class Sensors:
    """Adds offset, noise and encoder steps to readings, and delays or loses them. Order is kept."""

    def __init__(self, problem: Problem, origin: int, stalls: bool) -> None:
        self._scenario = scenario = problem.simulation
        self._origin, self._count = origin, 0
        self._interval = SECOND / scenario.sensor_rate if scenario.sensor_rate else nanoseconds(problem.period)
        self._delay = problem.delay if scenario.delay is None else scenario.delay
        self._stalls = scenario.stalls if stalls else ()
        self._steps = np.array(scenario.encoder_steps)
        self._random = np.random.default_rng(scenario.seed)
        self.in_flight: deque[Sample] = deque()
        self.due = origin

    def take(self, truth: Array) -> None:
        """Take the sample that is due."""
        scenario, stamp = self._scenario, self.due
        self._count += 1
        self.due = self._origin + round(self._count * self._interval)
        reading = truth + scenario.sensor_offset + self._random.standard_normal(len(truth)) * scenario.noise
        if self._steps.any():
            steps = np.where(self._steps > 0, self._steps, 1.0)
            reading = np.where(self._steps > 0, np.round(reading / steps) * steps, reading)
        chance, lateness = self._random.random(2).tolist()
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
