"""Finds a drive's sign and rough gain by shaking the cart through a few millimetres."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np

from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.manoeuvre import Abort, Tick

_Result = TypeVar("_Result")
Motion = Generator[float, None, _Result]
"""Yields u once for each tick."""

FAINT_SPEED = 0.015
"""In m/s. Less may be noise, or the play in a belt."""
NO_ANSWER = "Is the drive powered, its controller active, the cart free and off any limit switch, and its encoder in m?"

_FIRST, _GROWTH, _STEP = 0.02, 0.6, 0.06  # sizes of a shake: of the limit, of the last shake, and of the limit
_UNSEEN_LAG = 0.008  # s allowed for the drive's own lag, which no stamp shows
_PULSE, _PULSE_LAGS = 0.05, 2.0  # a shake is four pulses, of so many s and so many lags at least: less hides the sign
_CLEAR_SPEED = 0.09  # m/s that a pulse must cause to end the probing
_LEAD = 0.4  # rad by which the answer may be expected to lead: friction advances it, and delay holds it back


class DriveFacts(NamedTuple):
    """What is known of a drive without a model.

    Attributes:
        kind: What u is: "force", "velocity" or "acceleration".
        limit: The largest |u|.
        polarity: -1 if a positive u is to move the cart toward negative q.
        least: A u that will hardly move the cart, if one is known. Probing starts there.
    """

    kind: str
    limit: float
    polarity: float = 1.0
    least: float = 0.0

    @property
    def imposes_motion(self) -> bool:
        """Whether it is a stepper, which feels neither friction nor an end."""
        return DRIVES[self.kind].IMPOSES_MOTION

    @property
    def sets_speed(self) -> bool:
        """Whether u is a speed."""
        return DRIVES[self.kind].SETS_SPEED


def loop_lag(tick: Tick) -> float:
    """Return the time in s that a loop on the cart's speed takes to answer."""
    return tick.interval + tick.latency + _UNSEEN_LAG


def probe(drive: DriveFacts, newest: Callable[[], Tick]) -> Motion[tuple[float, float]]:
    """Shake harder each time. Return the gain and the last shake's u. `newest` gives the current tick."""
    limit, sizes = drive.limit, [max(_FIRST * drive.limit, drive.least)]
    while sizes[-1] < limit:
        sizes.append(min(sizes[-1] + min(_GROWTH * sizes[-1], _STEP * limit), limit))
    answers: list[tuple[float, float]] = []  # the last run of sizes whose gains agree in sign
    for size in [*sizes, limit]:
        speed, gain = yield from _shake(drive, size, newest)
        if abs(speed) < FAINT_SPEED or (answers and gain * answers[-1][1] < 0):
            answers.clear()
        if abs(speed) >= FAINT_SPEED:
            answers.append((size, gain))
        if len(answers) > 1 and (abs(speed) >= _CLEAR_SPEED or size == limit):
            break
    else:
        raise Abort(Fault.DEAD_DRIVE, f"the cart's reading does not answer u = {limit:.3g}. {NO_ANSWER}")
    # Dry friction takes the same from each shake, so the slope between two is nearer the truth than one ratio.
    last, last_gain = answers[-2]
    slope = (abs(gain) * size - abs(last_gain) * last) / (size - last) if size > last else 0.0
    return math.copysign(max(abs(gain), slope), gain), size


def _shake(drive: DriveFacts, size: float, newest: Callable[[], Tick]) -> Motion[tuple[float, float]]:
    """Push there and back so that a free cart ends as it began. Return a pulse's speed, and the gain."""
    ticks = round(max(_PULSE, _PULSE_LAGS * loop_lag(newest())) / newest().interval)
    wave = np.sin(math.tau * (np.arange(4 * ticks) + 0.5) / (4 * ticks))  # a step in speed could stall a stepper
    times, positions, pushes = [newest().time], [newest().reading[0]], []
    for push in (wave if drive.sets_speed else np.repeat((1, -1, -1, 1), ticks)).tolist():
        yield push * size
        times.append(newest().time)
        positions.append(newest().reading[0])
        pushes.append(push)
    t = np.array(times) - times[0]
    gaps, pulse = np.diff(t), t[-1] / 4
    once = np.append(0.0, np.cumsum(pushes * gaps))
    if drive.sets_speed:
        shape = np.interp(t - newest().latency, t, once)
        gain = float(np.linalg.lstsq(np.column_stack([shape, t**0]), positions, rcond=None)[0][0]) / size
        return gain * size, gain
    twice = np.append(0.0, np.cumsum((once[1:] + once[:-1]) / 2 * gaps))
    # The powers of t take up the speed that the cart came with, and a load.
    columns = np.column_stack([twice, once * pulse * 2 / math.pi, t**0, t, t**2])
    in_phase, leading = np.linalg.lstsq(columns, positions, rcond=None)[0][:2].tolist()
    acceleration = math.copysign(math.hypot(in_phase, leading), in_phase + math.tan(_LEAD) * leading)
    return acceleration * pulse, acceleration / size
