"""The `simulation` section: the world that both simulators put the regulator in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from sampled_regulator.model.plants.kinds import PHYSICAL_PARAMETERS
from sampled_regulator.model.plants.mechanism import DeadZone, dead_zone
from sampled_regulator.model.values.matrices import interval, numbers
from sampled_regulator.model.values.refusal import BadValue, expected, shown
from sampled_regulator.model.values.scalars import (
    nonnegative,
    number,
    number_that,
    one_of,
    optional,
    positive,
    probability,
    whole,
)
from sampled_regulator.model.values.sections import coerce, list_of, named_numbers, section

_STIFFEST = 10_000  # rad/s; the simulator's step follows a belt's resonance


def _motion(value: Any) -> tuple[tuple[float, ...], ...]:
    rows = list_of(numbers())(value) if isinstance(value, list | tuple) else ((),)
    if not all(len(row) == 2 and row[0] >= 0 for row in rows) or any(a[0] > b[0] for a, b in pairwise(rows)):
        raise expected("rows of [time, speed], in order of time from 0", shown(value), "Write [[0, 2], [10, 6]].")
    return rows


def _sweep(value: Any) -> tuple[tuple[float, ...], ...]:
    rows = list_of(numbers(nonnegative))(value) if isinstance(value, list | tuple) else ((),)
    if not all(len(row) == 2 and row[1] for row in rows) or any(a[0] > b[0] for a, b in pairwise(rows)):
        remedy = "For a step from 3 to 4 rad/s at 10 s, write [[10, 3], [10, 4]]."
        raise expected("rows of [time, frequency above 0], in order of time", shown(value), remedy)
    return rows


@dataclass(frozen=True)
class Disturbance:
    """amplitude * sin(frequency * t + phase), or the amplitude itself at frequency 0.

    `input` adds to u, in u's units. `pole_force` pushes a cart's pole at its centre of mass, in N.
    `sweep` has rows of [time in s, frequency in rad/s], which the frequency joins by straight lines.
    With an `order`, it repeats that many times in each 2 pi of a servo joint's position, and has no frequency.
    """

    frequency: float = None  # type: ignore[assignment]  # required, unless there is an `order`
    input: tuple[float, ...] = (0.0,)
    pole_force: float = 0.0
    phase: float = 0.0
    sweep: tuple[tuple[float, ...], ...] = ()
    order: float = 0.0

    def __post_init__(self) -> None:
        coerce(self, order=nonnegative)
        if self.frequency is None:
            if not self.order:
                raise expected("a value", "none", "Required here: frequency, or a servo's order.", "frequency")
            object.__setattr__(self, "frequency", 0.0)
        coerce(self, frequency=nonnegative, input=numbers(), pole_force=number, phase=number, sweep=_sweep)
        if self.order and self.frequency:
            raise BadValue("a load follows either the joint's position or the clock. Remove `frequency`.", "order")
        if self.sweep and not self.frequency:
            raise expected("a frequency above 0 to start from", "a constant", "Or leave `sweep` out.", "frequency")


@dataclass(frozen=True)
class Push:
    """`input` adds to u from `time`, for `duration` seconds."""

    time: float
    duration: float
    input: tuple[float, ...]

    def __post_init__(self) -> None:
        coerce(self, time=nonnegative, duration=positive, input=numbers())


@dataclass(frozen=True)
class Stall:
    """No sample arrives from `time`, for `duration` seconds."""

    time: float
    duration: float

    def __post_init__(self) -> None:
        coerce(self, time=nonnegative, duration=positive)


@dataclass(frozen=True)
class SetPoint:
    """The set point becomes `position` at `time`."""

    time: float
    position: float

    def __post_init__(self) -> None:
        coerce(self, time=nonnegative, position=number)


@dataclass(frozen=True)
class Belt:
    """An elastic belt or coupling between the motor, which has the position encoder, and what it moves.

    Attributes:
        frequency, damping_ratio: Of the resonance between the two, in rad/s. A stepper's motor stands still in it.
        backlash: The whole play, in m or rad.
        motor_mass_ratio: The motor's share of the driven joint's mass, and of its dry friction.
        pull_out_force: The most that a stepper pulls, in N or N m. Beyond it the motor stalls, and its count runs on.
    """

    frequency: float
    damping_ratio: float = 0.05
    backlash: float = 0.0
    motor_mass_ratio: float = 0.25
    pull_out_force: float | None = None

    def __post_init__(self) -> None:
        coerce(
            self,
            frequency=number_that(lambda x: 0 < x <= _STIFFEST, f"up to {_STIFFEST} rad/s, above 0", "Write 25 Hz."),
            damping_ratio=number_that(lambda x: 0 <= x <= 1, "a ratio from 0 to 1", "Write 0.05."),
            backlash=nonnegative,
            motor_mass_ratio=number_that(lambda x: 0.01 <= x <= 0.99, "a share from 0.01 to 0.99", "Write 0.25."),
            pull_out_force=optional(positive),
        )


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
    coulomb_friction: float | None = None
    track: tuple[float, float] | None = None
    pushes: tuple[Push, ...] = ()
    stalls: tuple[Stall, ...] = ()
    set_points: tuple[SetPoint, ...] = ()
    static_friction_ratio: float = 1.0
    dead_zone: DeadZone | None = None
    sensor_sign: tuple[float, ...] = (1.0,)
    belt: Belt | None = None
    motor_lag: float = 0.0
    pivot_friction_angle: float = 0.0
    motion: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        coerce(
            self,
            model=one_of("linear", "nonlinear"),
            duration=optional(positive),
            initial_state=optional(numbers()),
            exostate=optional(numbers()),
            disturbances=optional(list_of(section(Disturbance))),
            parameters=named_numbers(PHYSICAL_PARAMETERS, number),
            sensor_rate=optional(positive),
            sensor_offset=numbers(),
            sensor_sign=numbers(number_that(lambda x: abs(x) == 1, "1 or -1", "Write -1 for a reversed encoder.")),
            encoder_steps=numbers(nonnegative),
            noise=numbers(nonnegative),
            delay=optional(nonnegative),
            jitter=nonnegative,
            loss=probability,
            seed=whole(0, 2**32 - 1),
            input_limit=optional(numbers(positive)),
            coulomb_friction=optional(nonnegative),
            static_friction_ratio=number_that(lambda x: x >= 1, "a ratio of at least 1", "Write 1.3 for 30% more."),
            dead_zone=optional(dead_zone),
            track=optional(interval()),
            pushes=list_of(section(Push)),
            stalls=list_of(section(Stall)),
            set_points=list_of(section(SetPoint)),
            belt=optional(section(Belt)),
            motor_lag=nonnegative,
            motion=_motion,
            pivot_friction_angle=number_that(lambda x: 0 <= x < 1, "an angle from 0 to below 1 rad", "Write 0.005."),
        )
        if self.flaws and self.model != "nonlinear":
            raise BadValue("needs a cart or an axis, and `model: nonlinear`, but the model is linear.", self.flaws[0])
        if self.track and self.track[0] == self.track[1]:
            raise expected("two different ends", "a track of no length", "Write [-0.4, 0.4].", "track")

    @property
    def flaws(self) -> list[str]:
        """The keys in use that make the machine differ from a rigid one with an instant motor and a free pivot."""
        return [key for key in ("belt", "motor_lag", "pivot_friction_angle") if getattr(self, key)]
