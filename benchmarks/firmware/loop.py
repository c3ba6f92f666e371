"""The simulator, closed by anything that ticks as `examples/firmware/main.c` does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime import nanoseconds
from sampled_regulator.runtime.command import Command
from sampled_regulator.simulation.events import ORIGIN
from sampled_regulator.simulation.world import World

_HOLD_TICKS = 32  # as in main.c


class Device(Protocol):
    """A regulator behind a timer."""

    def tick(self, index: int, reading: Sequence[float] | None) -> Array:
        """Return u for tick `index` of a period, given the reading taken for that tick, if any."""
        ...


class Run(NamedTuple):
    """The true sensor values and u, with a row for each tick."""

    truth: Array
    u: Array


def ticks_per_period(design: Design) -> int:
    """Return main.c's TICKS."""
    return design.problem.substeps or _HOLD_TICKS


def close_loop(design: Design, device: Device, periods: int, scenario: Mapping[str, Any] | None = None) -> Run:
    """Run `device` against the simulator. `scenario` changes keys of the problem's `simulation`."""
    problem, ticks = design.problem, ticks_per_period(design)
    problem = replace(problem, simulation=replace(problem.simulation, **(scenario or {})))
    world = World(problem, design.controller.hold, ORIGIN)
    period, delay = nanoseconds(problem.period), nanoseconds(problem.delay)
    truth, forces = [], []
    for count in range(periods * ticks):
        taken = ORIGIN + count * period // ticks
        world.advance(taken + delay)
        readings = [sample.reading for sample in world.sensors.arrived(world.now) if abs(sample.stamp - taken) <= 1]
        u = device.tick(count % ticks, readings[0] if readings else None)
        world.drive.apply(Command(world.now, period, u.tolist()))
        truth.append(world.truth)
        forces.append(u)
    return Run(np.array(truth), np.array(forces))
