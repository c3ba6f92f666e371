"""What `Rig` needs of the thing that moves the machine. `runtime.loop.Loop` describes each member."""

from collections.abc import Sequence
from typing import Protocol

from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime.clock import SampleClock
from sampled_regulator.runtime.command import Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.stamps import TimeBase


class RigTask(Protocol):
    """A `Loop`, or something that runs several in turn. Its `drive` may change only while that is at rest."""

    can_engage: bool

    @property
    def drive(self) -> Drive: ...

    @property
    def time_base(self) -> TimeBase: ...

    @property
    def timeout(self) -> int: ...

    @property
    def next_wake(self) -> int: ...

    @property
    def engaged_at(self) -> int: ...

    def receive(self, now: int, stamp: int, readings: Sequence[float]) -> None: ...

    def poll(self, now: int) -> Command | None: ...

    def review(self) -> None: ...

    def stop_command(self, now: int) -> Command: ...

    def restart(self) -> None: ...

    def trip(self, fault: Fault, detail: str) -> None: ...


class Pace(Protocol):
    """When a task needs its samples."""

    clock: SampleClock

    @property
    def listen_from(self) -> int: ...
