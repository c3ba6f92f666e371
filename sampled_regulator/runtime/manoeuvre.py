"""What a motion before engagement, such as homing, must offer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.faults import Fault


class Tick(NamedTuple):
    """A sample, as a manoeuvre sees it. Times are in seconds.

    Attributes:
        time: When it was taken, since the manoeuvre's first.
        reading: A finite value for each sensor.
        interval: The usual time between two ticks, for which the answer will be held.
        latency: From the sample to the answer's effect, as far as that is known.
    """

    time: float
    reading: Sequence[float]
    interval: float
    latency: float


class Abort(Exception):
    """Raised by a manoeuvre that cannot go on. The supervisor latches the fault, and the drive stops."""

    def __init__(self, fault: Fault, detail: str) -> None:
        super().__init__(f"{fault.value}: {detail}")
        self.fault, self.detail = fault, detail


class Manoeuvre(ABC):
    """Computes u from readings. Timing, the drive and every stop are the loop's job.

    Attributes:
        status: What it is doing, for people.
        found: The calibration that it has measured, once it has finished.
        rates: The reading's rates per second while it offers the machine to the regulator, and otherwise None.
    """

    CALIBRATES: ClassVar[bool] = False
    """Whether it takes raw readings. It must then keep to the track by itself."""

    WAIT: ClassVar[float] = 0.0
    """Seconds for which nothing may have been in the way, before it starts as the first manoeuvre."""

    status: str = ""
    found: Calibration | None = None
    rates: Sequence[float] | None = None

    def obstacle(self, reading: Sequence[float]) -> str:
        """Return why it cannot start from `reading`, or nothing."""
        return ""

    @abstractmethod
    def start(self, track: tuple[float, float] | None) -> None:
        """Start afresh, given the track's limits in m if they are known."""

    @abstractmethod
    def step(self, tick: Tick) -> float | None:
        """Return u, or None when it has finished. Raise `Abort` to give up."""
