"""The `simulation` section: the world that both simulators put the regulator in."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Disturbance:
    """amplitude * sin(frequency * t + phase), or the amplitude itself at frequency 0.

    `input` adds to u, in u's units. `pole_force` pushes a cart's pole at its centre of mass, in N.
    """

    frequency: float
    input: tuple[float, ...] = (0.0,)
    pole_force: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True)
class Push:
    """`input` adds to u from `time`, for `duration` seconds."""

    time: float
    duration: float
    input: tuple[float, ...]


@dataclass(frozen=True)
class Stall:
    """No sample arrives from `time`, for `duration` seconds."""

    time: float
    duration: float


@dataclass(frozen=True)
class SetPoint:
    """The set point becomes `position` at `time`."""

    time: float
    position: float


@dataclass(frozen=True)
class Simulation:
    """How to simulate. The defaults are the design's own linear plant with perfect sensors.

    A tuple per input or per sensor may hold one number, which then serves for all. A cart's sensors
    are (q, theta), and a matrix plant's are [e; y_m].
    """

    model: str = "linear"
    duration: float | None = None
    initial_state: tuple[float, ...] | None = None
    exostate: tuple[float, ...] | None = None
    disturbances: tuple[Disturbance, ...] | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    sensor_rate: float | None = None
    sensor_offset: tuple[float, ...] = (0.0,)
    encoder_steps: tuple[float, ...] = (0.0,)
    noise: tuple[float, ...] = (0.0,)
    delay: float | None = None
    jitter: float = 0.0
    loss: float = 0.0
    seed: int = 0
    input_limit: tuple[float, ...] | None = None
    coulomb_friction: float = 0.0
    track: tuple[float, float] | None = None
    pushes: tuple[Push, ...] = ()
    stalls: tuple[Stall, ...] = ()
    set_points: tuple[SetPoint, ...] = ()
