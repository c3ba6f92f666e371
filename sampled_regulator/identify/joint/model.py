"""The driven joint's equation, simulated in all windows and for several sets of parameters at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sampled_regulator.identify.data import Data
from sampled_regulator.identify.joint.windows import Windows
from sampled_regulator.model.arrays import Array

_LONGEST_DELAY = 2  # windows


@dataclass(frozen=True, eq=False)
class Joint:
    """The joint's parameters, per unit of all the moving mass, since motion shows only those ratios.

        (1 - share * relief) * acceleration = gain * drive(u(t - delay)) + offset + loads + share * reaction
                                              - viscous * speed - coulomb * sign(speed)

    Attributes:
        gain: In m/s^2 per unit of u.
        viscous: In 1/s.
        coulomb, offset: In m/s^2.
        delay: In s.
        share: The part of the mass that swings. See `SwingingMass`.
        low, high: The dead zone's edges, in u's units.
        limit: The |u| at which the drive saturates.
        static_ratio: The friction at rest over that in motion.
        frequencies: Of the periodic loads, in rad/s.
        loads: (stretches, 2 * frequencies): the cosine's and the sine's amplitude of each, in m/s^2.
    """

    gain: float
    viscous: float = 0.0
    coulomb: float = 0.0
    offset: float = 0.0
    delay: float = 0.0
    share: float = 0.0
    low: float = 0.0
    high: float = 0.0
    limit: float = math.inf
    static_ratio: float = 1.0
    frequencies: tuple[float, ...] = ()
    loads: Array = field(default_factory=lambda: np.zeros((1, 0)))

    def drive(self, u: Array) -> Array:
        """Return what is left of u after the saturation and the dead zone."""
        return np.clip(u, -self.limit, self.limit) - np.clip(u, self.low, self.high)

    def load(self, times: Array, stretch: Array | int) -> Array:
        """Return the offset and the periodic loads, at times in s from the data's first row."""
        return self.offset + periodic(self.frequencies, self.loads, times, stretch)


def periodic(frequencies: Sequence[float], amplitudes: Array, times: Array, stretch: Array | int) -> Array:
    """Return a sum of sinusoids. `amplitudes` has a row for each stretch, with a cosine and a sine per frequency."""
    total = np.zeros(np.shape(times))
    for index, frequency in enumerate(frequencies):
        cosine, sine = amplitudes[stretch, 2 * index], amplitudes[stretch, 2 * index + 1]
        total += cosine * np.cos(frequency * times) + sine * np.sin(frequency * times)
    return total


@dataclass(frozen=True, eq=False)
class SwingingMass:
    """How a mass that swings on the joint acts on it, at each sample. Both are zero for a plain axis.

    They come from the measured swing, so the joint can be simulated alone even under an upright pole.

    Attributes:
        reaction: Its force on a joint that is held still, per unit of its mass, in m/s^2.
        relief: The fraction of it that does not follow the joint's acceleration.
    """

    reaction: Array
    relief: Array


class WindowSimulator:
    """Simulates the joint from the recorded input. `measured` is (readings, windows)."""

    def __init__(self, data: Data, windows: Windows, swinging: SwingingMass) -> None:
        self.data, self.windows, self.swinging = data, windows, swinging
        self.measured = windows.take(data.y[:, 0])
        self._history = _LONGEST_DELAY * windows.length
        self.longest_delay = self._history * data.dt
        self._knots = np.linspace(0, windows.length, windows.length // windows.stride * windows.substeps + 1)
        self.step = float(self._knots[1] * data.dt)
        middles = windows.starts + (self._knots[:-1, None] + self._knots[1:, None]) / 2
        rows = np.arange(len(data.u))
        self._times = middles * data.dt
        self.reaction = np.interp(middles, rows, swinging.reaction)
        self.relief = np.interp(middles, rows, swinging.relief)
        edges, around = np.array(data.edges), np.arange(-self._history, windows.length + 3)[:, None]
        self._u = data.u[np.clip(windows.starts + around, edges[windows.stretch], edges[windows.stretch + 1] - 1), 0]

    def drive_steps(self, joint: Joint) -> tuple[Array, Array]:
        """Return the mean of the delayed drive over each step, and its head start, each as (steps, windows).

        The head start is how much further the drive moves a free mass within the step than its mean would.
        """
        drive, span = joint.drive(self._u), self._knots[1]
        at = self._knots + self._history - min(joint.delay, self.longest_delay) / self.data.dt
        whole = np.floor(at).astype(int)
        once, left = drive.cumsum(axis=0), (whole + 1 - at)[:, None]
        twice = (once - drive / 2).cumsum(axis=0)[whole] - left * once[whole] + left**2 / 2 * drive[whole]
        once = once[whole] - left * drive[whole]
        return np.diff(once, axis=0) / span, (
            np.diff(twice, axis=0) - span * (once[1:] + once[:-1]) / 2
        ) * self.data.dt**2

    def travel(self, joints: Sequence[Joint], speeds: Array) -> Array:
        """Return the distance from each window's start, as (readings, joints, windows).

        `speeds` is (joints, windows), at the starts. Every joint breaks away when the first does, which keeps
        the differences between them smooth.
        """
        drives: dict[tuple[float, ...], tuple[Array, Array]] = {}
        pulls, leads = [], []
        for joint in joints:
            if (key := (joint.delay, joint.low, joint.high, joint.limit)) not in drives:
                drives[key] = self.drive_steps(joint)
            load = joint.load(self._times, self.windows.stretch)
            pulls.append(joint.gain * drives[key][0] + load + joint.share * self.reaction)
            leads.append(joint.gain * drives[key][1])
        share, viscous, coulomb = np.array([[j.share, j.viscous, j.coulomb] for j in joints]).T[:, :, None]
        inertia = 1 - share * self.relief[:, None]
        pull = np.stack(pulls, axis=1)
        breaks_away = np.abs(pull[:, 0]) >= joints[0].static_ratio * joints[0].coulomb
        lead = np.stack(leads, axis=1) / inertia
        moves = _slide(pull / inertia, lead, viscous / inertia, coulomb / inertia, breaks_away, speeds, self.step)
        return moves.cumsum(axis=0)[:: self.windows.substeps]


def _slide(
    pull: Array, lead: Array, viscous: Array, coulomb: Array, breaks_away: Array, speed: Array, h: float
) -> Array:
    """Return zero, and then the distance covered in each step of h seconds. A step is cut where the joint stops."""
    decay = viscous * h + 1e-12  # which avoids 0 / 0
    to_speed = -np.expm1(-decay) / decay * h
    to_distance = np.where(decay < 1e-4, h * (0.5 - decay / 6), (h - to_speed) / decay) * h
    # Viscous friction takes from the speed in proportion to the head start, and acts on it for half a step.
    lead = lead * to_speed / h
    lead_drag = viscous * lead
    from_rest = (pull - np.clip(pull, -coulomb, coulomb)) * breaks_away[:, None]
    moves, is_rough = np.zeros((len(pull) + 1, *speed.shape)), coulomb.any()
    for k in range(len(pull)):
        acceleration = pull[k] - viscous[k] * speed - coulomb[k] * np.sign(speed)
        end = speed + to_speed[k] * acceleration - lead_drag[k]
        moves[k + 1] = h * speed + to_distance[k] * acceleration + lead[k]
        if is_rough and (stops := speed * end <= 0).any():
            before = speed[stops]
            left = 1 - before / np.where(before != 0, before - end[stops], 1.0)
            again = from_rest[k][stops] * left
            moves[k + 1][stops] = before * (1 - left) * h / 2 + to_distance[k][stops] * again * left
            end[stops] = to_speed[k][stops] * again
        speed = end
    return moves
