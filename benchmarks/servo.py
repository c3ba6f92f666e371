"""A ripple on a MuJoCo arm: the regulator, beside the servo alone and a plain angle-based feed-forward canceller."""

import cmath
import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from benchmarks import table
from benchmarks.servo_arm import BANDWIDTH, DAMPING, JOINTS, ORDERS, OURS, Arm, Filter, speeds_along, varying
from sampled_regulator import Design, Problem, design, start_regulator
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.servo import Servo
from sampled_regulator.runtime.command import Command

SEEDS = range(100, 106)
LIMITS = {"position": 0.05, "velocity": 1.0}
SETTLED = 5000  # ms after which the ripple is measured
STEADY = {"2 rad/s": speeds_along((0, 0), (0.5, 2), (9, 2)), "-6 rad/s": speeds_along((0, 0), (0.5, -6), (9, -6))}
STEADY |= {"4 rad/s, +-30%": varying(4, 9)}
STOPS = speeds_along(
    *((0, 0), (0.4, 4), (3, 4), (3.5, -4), (5.5, -4), (5.8, 0), (6.5, 0), (6.9, 5.5), (8, 5.5)),
    *((8.3, 8), (9.5, 8), (10, 1), (12, 1), (12.1, 0), (12.5, 0)),
)
_RATES = (1.0, 3.0)  # 1/s: the canceller gets the better of these for each figure


@cache
def designed(command: str) -> Design:
    """Return the design for the arm's nominal servo. It knows of no mode, delay or friction."""
    position = Servo(BANDWIDTH, DAMPING)
    servo = position if command == "position" else Servo(num=(BANDWIDTH,), den=(1, BANDWIDTH), command=command)
    return design(Problem(servo, {"orders": ORDERS, "speeds": [2, 6]}, 0.02, input_limit=(LIMITS[command],)))  # type: ignore[arg-type]


def regulator(command: str) -> Filter:
    """Return an armed regulator for the base."""
    return start_regulator(designed(command), joints=["base"], command_joints=JOINTS, autostart=True)


class Canceller:
    """Adds a sine and a cosine of each order, whose amplitudes a filtered-x LMS learns from the tracking error.

    It has the regulator's model of the servo for its phase, takes the error's mean off, and learns above 1 rad/s.
    """

    def __init__(self, command: str, rate: float) -> None:
        self._is_velocity, self._rate, self._limit = command == "velocity", rate, LIMITS[command]
        self._response = [polynomial.tolist() for polynomial in designed(command).problem.plant.response()]  # type: ignore[attr-defined]
        self._amplitudes, self._target, self._is_due = [0j] * len(ORDERS), [0.0] * len(JOINTS), False
        self._time, self._angle, self._speed, self._mean = 0, 0.0, 0.0, 0.0

    def set_target(self, now: int, values: list[float]) -> None:
        self._target, self._is_due = values, True

    def receive(self, now: int, stamp: int, readings: list[float]) -> None:
        seconds, travel = (now - self._time) / 1e9, math.remainder(readings[0] - self._angle, math.tau)
        self._time, self._angle, self._speed, self._is_due = now, self._angle + travel, travel / seconds, True
        error = (self._speed if self._is_velocity else self._angle) - self._target[OURS] - self._mean
        self._mean += min(2 * seconds, 1) * error
        for index, order in enumerate(ORDERS if abs(self._speed) > 1 else ()):
            s = 1j * order * self._speed
            num, den = (sum(c * s**power for power, c in enumerate(reversed(p))) for p in self._response)
            self._amplitudes[index] -= 2 * self._rate * seconds * error * den / num / cmath.rect(1, order * self._angle)

    def poll(self, now: int) -> Command | None:
        if not self._is_due:
            return None
        self._is_due, values = False, list(self._target)
        wave = sum(a * cmath.rect(1, k * self._angle) for a, k in zip(self._amplitudes, ORDERS, strict=True)).real
        values[OURS] += min(max(wave, -self._limit), self._limit)
        return Command(now, 0, values)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def ripple_left(arm: Arm, speeds: Array, *filters: Callable[[], Filter]) -> list[float]:
    """Return the settled rms of the link's ripple behind each filter, over that of the servo alone."""
    clean = arm.run(speeds, ripple=0)
    alone = _rms((arm.run(speeds) - clean)[SETTLED:])
    return [_rms((arm.run(speeds, each) - clean)[SETTLED:]) / alone for each in filters]


def peak_in_stops(arm: Arm, *filters: Callable[[], Filter]) -> list[float]:
    """Return the largest ripple through `STOPS` behind each filter, over that of the servo alone."""
    clean = arm.run(STOPS, ripple=0)
    alone = np.abs(arm.run(STOPS) - clean).max()
    return [float(np.abs(arm.run(STOPS, each) - clean).max() / alone) for each in filters]


def change_of_motion(arm: Arm, *filters: Callable[[], Filter]) -> list[float]:
    """Return the most that each filter changes `STOPS` with no ripple, over the servo's own largest error."""
    clean = arm.run(STOPS, ripple=0)
    own = np.abs(clean - (STOPS if arm.command == "velocity" else np.cumsum(STOPS) / 1000)).max()
    return [float(np.abs(arm.run(STOPS, each, ripple=0) - clean).max() / own) for each in filters]


def _rows(command: str) -> Iterator[list[object]]:
    filters: list[Callable[[], Filter]] = [partial(regulator, command)]
    filters += [partial(Canceller, command, rate) for rate in _RATES]
    arms = [Arm.random(seed, command) for seed in SEEDS]
    figures: dict[str, Callable[[Arm], list[float]]] = {
        **{f"Ripple left at {name}": partial(_left, speeds, filters) for name, speeds in STEADY.items()},
        "Largest ripple through stops, reversals and speeds of 1 and 8 rad/s": lambda a: peak_in_stops(a, *filters),
        "Change of those moves with no ripple": lambda arm: change_of_motion(arm, *filters),
    }
    for name, figure in figures.items():
        found = np.array([figure(arm) for arm in arms])
        columns = found[:, 0], found[:, 1:].min(axis=1)
        yield [name, *(f"{np.median(column):.3f}, {column.max():.3f}" for column in columns)]


def _left(speeds: Array, filters: list[Callable[[], Filter]], arm: Arm) -> list[float]:
    return ripple_left(arm, speeds, *filters)


def main() -> None:
    """Print the median and the worst of each figure. The servo alone has 1, or 0 in the last row."""
    for command in LIMITS:
        table(f"A {command} servo, on {len(SEEDS)} arms", ["", "Regulator", "Canceller"], _rows(command))
