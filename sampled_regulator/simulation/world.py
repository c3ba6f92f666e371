"""A simulated machine: plant, drive and sensors on one clock."""

import math
from collections.abc import Callable

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Hold
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import SECOND, nanoseconds
from sampled_regulator.simulation.chirp import has_sweeps, load_frequencies
from sampled_regulator.simulation.drive import NEVER, SimulatedDrive
from sampled_regulator.simulation.motion import motion_for
from sampled_regulator.simulation.sensors import Sensors

Recorder = Callable[[float, Array, Array], None]
"""Receives the time since the start, the true sensor values and u."""


class World:
    """Starts at `origin` on the runtime's clock. A `held` plant does not move, but its sensors work.

    `record` is called `rows` times a period, after any command at that instant has taken effect.
    """

    def __init__(
        self,
        problem: Problem,
        hold: Hold,
        origin: int,
        record: Recorder | None = None,
        rows: int = 1,
        held: bool = False,
    ) -> None:
        self.motion = motion_for(problem, hold)
        self.drive, self.sensors = SimulatedDrive(hold), Sensors(problem, origin, stalls=not held)
        self._problem, self._hold = problem, hold
        self._sweeps = has_sweeps(problem.simulation)
        self.origin = self.now = origin
        self.held = held
        self._period, self._record, self._rows = nanoseconds(problem.period), record, rows
        self._row, self._row_due = 0, origin if record else NEVER
        self._no_push = np.zeros(len(hold.L))
        tilts = [place for place, sensor in enumerate(problem.plant.sensors) if sensor.quantity is Quantity.TILT]
        self._hanging = [place for place in tilts if abs(self.truth[place]) > math.pi / 2]
        self._pushes: list[tuple[int, int, Array]] = []
        for push in problem.simulation.pushes:
            self.push(origin + nanoseconds(push.time), push.duration, push.input)
        self.advance(origin)

    def released(self, engaged_at: int, record: Recorder | None) -> "World":
        """Return this held world, let go as of the sample at which the regulator engaged.

        Its time starts at that sample, so a run does not depend on how long the plant was held.
        """
        recent = 0 <= self.now - engaged_at < 100 * self._period
        world = World(self._problem, self._hold, engaged_at if recent else self.now, record, self._rows)
        world.advance(self.now)
        world.sensors.arrived(self.now)  # these went out while the plant was held
        world.drive = self.drive
        return world

    def push(self, start: int, duration: float, amount: tuple[float, ...]) -> None:
        """Add `amount` to u from `start`, for `duration` seconds."""
        self._pushes.append((start, start + nanoseconds(duration), self._no_push + amount))

    @property
    def truth(self) -> Array:
        """What perfect sensors would read now."""
        return self.motion.sensors @ self.motion.state

    def _recorded(self) -> Array:
        """Return the truth, with a pole that began hanging wrapped so that upright is 0 and hanging is pi."""
        truth = self.truth
        for place in self._hanging:
            truth[place] = (truth[place] + math.pi / 2) % math.tau - math.pi / 2
        return truth

    def advance(self, until: int) -> None:
        """Move on to `until`, taking every sample that falls due."""
        while True:
            if self.sensors.due <= self.now:
                self.sensors.take(self.motion.measured())
            if self.now >= until:
                return
            segment, change = self.drive.at(self.now)
            if self._record and self._row_due <= self.now:
                self._record((self.now - self.origin) / SECOND, self._recorded(), self.motion.force(segment))
                self._row += 1
                self._row_due = self.origin + self._row * self._period // self._rows
            self._pushes = [push for push in self._pushes if push[1] > self.now]
            edges = [start if start > self.now else end for start, end, _ in self._pushes]
            stop = min(until, change, self._row_due, self.sensors.due, *edges)
            if not self.held:
                middle = ((self.now + stop) / 2 - self.origin) / SECOND  # a chirp's mean, which keeps its phase exact
                loads = load_frequencies(self._problem.simulation, middle) if self._sweeps else ()
                self.motion.retune(self.drive.hold, loads)
                push = sum((amount for start, _, amount in self._pushes if start <= self.now), self._no_push)
                self.motion.advance((stop - self.now) / SECOND, segment, push)
            self.now = stop
