"""A simulated arm of servos, and the program that moves it. One joint has a ripple."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampled_regulator.model.drives.servo_model import ServoModel
from sampled_regulator.model.plants.servo import Servo
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Disturbance
from sampled_regulator.runtime import SECOND, nanoseconds

_STEP_ANGLE = 0.1  # rad that the fastest tone turns while the load is held constant
_DEFAULT_LOAD = 0.2  # of `input_limit`, shared among the tones
_CRUISE, _RAMP = 16, 1  # cycles of the lowest tone, in each part of the default motion


def default_motion(problem: Problem) -> tuple[tuple[float, float], ...]:
    """Return rows of [time, speed]: across `speeds` and back in reverse, or one move at a unit of speed."""
    exosystem = problem.exosystem
    low, high = exosystem.speeds or (1.0, 1.0)
    cycle = math.tau / next((mode for mode in exosystem.modes if mode), 1.0)
    slow, fast = (3 * low + high) / 4, (low + 3 * high) / 4
    speeds = (0.0, slow, fast, -fast, -slow) if exosystem.speeds else (0.0, slow, slow, 0.0, 0.0)
    times = cycle * np.cumsum([0, _RAMP, _CRUISE, 2 * _RAMP, _CRUISE])
    return tuple(zip(times.tolist(), speeds, strict=True))


def default_loads(problem: Problem) -> tuple[Disturbance, ...]:
    """Return a load at each of the exosystem's orders or frequencies."""
    exosystem = problem.exosystem
    size = (_DEFAULT_LOAD * (problem.input_limit or (1.0,))[0] / len(exosystem.modes),)
    if exosystem.orders:
        return tuple(Disturbance(0.0, size, order=order) for order in exosystem.orders)
    return tuple(Disturbance(mode, size) for mode in exosystem.modes)


class SimulatedServo:
    """A joint that starts at rest at zero, and follows its command as `servo` says."""

    def __init__(self, servo: Servo) -> None:
        self._model = ServoModel(*servo.response(), servo.command == "velocity")
        self._model.retarget(0, 0.0)
        self._now, self.position = 0, 0.0

    def advance(self, until: int, command: float) -> None:
        """Follow `command` up to the time `until`, in ns."""
        if command != self._model.target:
            self._model.retarget(self._now, command)
        self._now, self.position = until, self.position + self._model.advance(until)


class SimulatedArm:
    """`joints` servos like the problem's, with its `simulation.parameters`. The one at index `ours` has the loads.

    Attributes:
        time: Seconds since the start.
        duration: Those that the motion takes. After that its last speed goes on.
    """

    def __init__(self, problem: Problem, joints: int = 6, ours: int = 2) -> None:
        assert isinstance(problem.plant, Servo)
        self._scenario = scenario = problem.simulation
        servo = replace(problem.plant, **scenario.parameters)  # type: ignore[arg-type]
        self._servos, self._twin = [SimulatedServo(servo) for _ in range(joints)], SimulatedServo(servo)
        self._is_velocity, self._ours = servo.command == "velocity", ours
        self._loads = default_loads(problem) if scenario.disturbances is None else scenario.disturbances
        self._angles = [0.0] * len(self._loads)  # of the loads that follow the clock
        self._times, self._speeds = np.array(scenario.motion or default_motion(problem)).T
        means = np.append(self._speeds[0], (self._speeds[1:] + self._speeds[:-1]) / 2)
        self._places = np.cumsum(np.diff(self._times, prepend=0.0) * means)
        fastest = max((load.order * np.abs(self._speeds).max() or load.frequency for load in self._loads), default=0.0)
        self._step = nanoseconds(_STEP_ANGLE / max(fastest, _STEP_ANGLE / problem.period))
        self._commands, self._target = [0.0] * joints, 0.0
        self._now, self.duration = 0, float(self._times[-1])

    @property
    def time(self) -> float:
        return self._now / SECOND

    @property
    def positions(self) -> list[float]:
        """Of each joint."""
        return [servo.position for servo in self._servos]

    @property
    def ripple(self) -> float:
        """How far our joint is from a twin that has no load, and is sent the last `target` with no correction."""
        return self._servos[self._ours].position - self._twin.position

    def target(self, time: float) -> list[float]:
        """Return what the program sends at `time`, in s. Our joint follows `simulation.motion`, and the others sway."""
        speed, row = float(np.interp(time, self._times, self._speeds)), np.searchsorted(self._times, time, "right") - 1
        place = self._places[row] + (time - self._times[row]) * (speed + self._speeds[row]) / 2 if row >= 0 else 0.0
        self._target = speed if self._is_velocity else float(place if row >= 0 else speed * time)
        sways = (0.5 * math.sin(time / (1 + index)) for index in range(len(self._servos)))
        return [self._target if index == self._ours else sway for index, sway in enumerate(sways)]

    def advance(self, seconds: float, commands: Sequence[float] | None = None) -> None:
        """Move on under `commands`, one for each joint. With None, the last ones stand."""
        if commands is not None:
            self._commands = list(commands)
        end, joint = self._now + nanoseconds(seconds), self._servos[self._ours]
        while self._now < end:
            until = min(self._now + self._step, end)
            joint.advance(until, self._commands[self._ours] + self._load((until - self._now) / SECOND))
            self._now = until
        self._twin.advance(end, self._target)
        for servo, command in zip(self._servos, self._commands, strict=True):
            if servo is not joint:
                servo.advance(end, command)

    def _load(self, seconds: float) -> float:
        """Return what adds to our joint's command for the next `seconds`."""
        scenario, time, position = self._scenario, self.time, self._servos[self._ours].position
        total = sum(push.input[0] for push in scenario.pushes if 0 <= time - push.time < push.duration)
        for index, load in enumerate(self._loads):
            frequency = float(np.interp(time, *np.array(load.sweep).T)) if load.sweep else load.frequency
            angle = load.order * position + self._angles[index] + frequency * seconds / 2
            total += load.input[0] * (math.sin(angle + load.phase) if load.order or frequency else 1.0)
            self._angles[index] += frequency * seconds
        return total
