"""The motion of a joint that slides, sticks, and stops at its ends. It runs on plain floats, for speed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from sampled_regulator.model.plants.base import Contact, Plant

State = tuple[float, ...]
Input = tuple[float, float]
"""(u, load)."""

_MOST_EVENTS = 4  # in one step


def _within(first: Input, middle: Input, last: Input, share: float) -> Input:
    """Return the input at `share` of a step, on the parabola through its three values."""
    a, b, c = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
    return a * first[0] + b * middle[0] + c * last[0], a * first[1] + b * middle[1] + c * last[1]


class SlidingMotion(ABC):
    """Runge-Kutta steps that are cut where the joint comes to rest or breaks away.

    At rest its speed is exactly zero, and it stays so until the other forces exceed the static friction. The
    state starts with the joint's position and speed. `slip` is the way that it slides, or zero while it is held.
    """

    def __init__(self, contact: Contact) -> None:
        self._friction, self._breakaway = contact.friction, contact.friction * contact.static_ratio
        self._low, self._high = contact.track or (-math.inf, math.inf)

    @abstractmethod
    def _step(self, x: State, h: float, first: Input, middle: Input, last: Input, slip: float) -> State:
        """Return the state `h` seconds on, with `slip` unchanged."""

    @abstractmethod
    def _pull(self, x: State, inputs: Input) -> float:
        """Return the force that friction must resist to keep the joint at rest."""

    @abstractmethod
    def _halted(self, x: State, position: float) -> State:
        """Return the state just after the joint is stopped dead at `position`."""

    def advance(self, x: Sequence[float], step: float, inputs: Sequence[Input]) -> State:
        """Return the state after k steps of `step` seconds. `inputs` has (u, load) at each of 2k + 1 half steps."""
        state, low, high = tuple(x), self._low, self._high
        for index in range(0, len(inputs) - 1, 2):
            first, middle, last = inputs[index : index + 3]
            if self._friction:
                state = self._rough_step(state, step, first, middle, last)
            else:
                state = self._step(state, step, first, middle, last, state[1] or self._slip_from_rest(state, first))
            if state[0] < low or state[0] > high:
                state = self._halted(state, min(max(state[0], low), high))
        return state

    def _slip_from_rest(self, x: State, inputs: Input) -> float:
        pull = self._pull(x, inputs)
        return 0.0 if self._is_blocked(x, pull) or abs(pull) < self._breakaway else math.copysign(1, pull)

    def _is_blocked(self, x: State, pull: float) -> bool:
        return x[0] <= self._low if pull < 0 else x[0] >= self._high

    def _rough_step(self, x: State, h: float, first: Input, middle: Input, last: Input) -> State:
        slip = math.copysign(1, x[1]) if x[1] else self._slip_from_rest(x, first)
        for _ in range(_MOST_EVENTS):
            end = self._step(x, h, first, middle, last, slip)
            if slip:
                if not end[1] * slip < 0:
                    return end
                share = x[1] / (x[1] - end[1]) if x[1] else 0.5
            else:
                pull = self._pull(end, last)
                if not abs(pull) > self._breakaway or self._is_blocked(x, pull):
                    return end
                before = self._pull(x, first)
                share = (math.copysign(self._breakaway, pull) - before) / (pull - before) if pull != before else 0.0
                share = min(max(share, 0.0), 1.0)
            halfway, there, later = (_within(first, middle, last, at) for at in (share / 2, share, (1 + share) / 2))
            x = self._step(x, share * h, first, halfway, there, slip)
            x = self._halted(x, x[0])
            slip = self._slip_from_rest(x, there) if slip else math.copysign(1, pull)
            h, first, middle = (1 - share) * h, there, later
        return self._step(x, h, first, middle, last, 0.0)


class JointMotion(SlidingMotion):
    """A lone joint, linear but for its dry friction. Its loads all add to u, so an input's second entry is unused."""

    def __init__(self, plant: Plant, contact: Contact) -> None:
        super().__init__(contact._replace(friction=0.0) if plant.imposes_motion else contact)
        linear, on_force = plant.linear(), float(plant.load_input()[1, 0])
        self._on_speed, self._on_input = float(linear.A[1, 1]), float(linear.B[1, 0])
        self._gain, self._drag = self._on_input / (on_force or 1.0), self._friction * on_force

    def _step(self, x: State, h: float, first: Input, middle: Input, last: Input, slip: float) -> State:
        if not slip:
            return x
        (q, v), a, b, drag = x, self._on_speed, self._on_input, slip * self._drag
        a1 = a * v + b * first[0] - drag
        a2 = a * (v + h / 2 * a1) + b * middle[0] - drag
        a3 = a * (v + h / 2 * a2) + b * middle[0] - drag
        a4 = a * (v + h * a3) + b * last[0] - drag
        return q + h * (v + h / 6 * (a1 + a2 + a3)), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)

    def _pull(self, x: State, inputs: Input) -> float:
        return self._gain * inputs[0]

    def _halted(self, x: State, position: float) -> State:
        return position, 0.0
