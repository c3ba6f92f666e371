"""The order of events between a regulator and a simulated world, offline and in lock-step alike."""

from collections.abc import Sequence
from typing import Protocol

from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import Command
from sampled_regulator.simulation.world import World

ORIGIN = SECOND  # where simulated time starts: a stamp of zero would mean that there is none


class Peer(Protocol):
    """A `Regulator`, or one in another process."""

    @property
    def next_wake(self) -> int: ...

    def receive(self, now: int, stamp: int, reading: Sequence[float]) -> None: ...

    def poll(self, now: int) -> Command | None: ...


def exchange(regulator: Peer, world: World) -> None:
    """Show the regulator the time, and then each sample that has arrived. Apply what it commands."""
    if command := regulator.poll(world.now):
        world.drive.apply(command)
    for sample in world.sensors.arrived(world.now):
        regulator.receive(world.now, sample.stamp, sample.reading)
        if command := regulator.poll(world.now):
            world.drive.apply(command)


def run(regulator: Peer, world: World, until: int) -> None:
    """Run from event to event."""
    while world.now < until:
        exchange(regulator, world)
        world.advance(min(until, world.sensors.next_event, regulator.next_wake))
