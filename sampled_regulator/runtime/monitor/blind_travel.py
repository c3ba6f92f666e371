"""How far a machine is driven while its position reading does not change."""

import math

from sampled_regulator.model.problem.problem import Problem

_UNSTATED = 0.15  # of the input's range, which a load, or dry friction that is not stated, may absorb
_STATIC = 1.6  # times the stated friction and dead zone: breakaway, and an error in the stated value


class BlindTravel:
    """Dead reckoning of the first joint from the commands alone, as if it were free but for dry friction."""

    def __init__(self, problem: Problem, bound: float) -> None:
        """`bound` is the input's range, in u's units."""
        plant, linear, self._period = problem.plant, problem.plant.linear(), problem.period
        unstated = 0.0 if plant.imposes_motion else _UNSTATED * bound
        self.absorbed = max(_STATIC * plant.lost_input, plant.lost_input + unstated)
        decay = min(float(linear.A[1, 1]) * self._period, -1e-9)
        self.keep, self.gain = math.exp(decay), abs(linear.B[1, 0]) * self._period * math.expm1(decay) / decay
        self._speed = self._distance = 0.0

    def update(self, u: float, is_blind: bool) -> float:
        """Take in a period's command, and return the distance in m since it was last not blind."""
        net = math.copysign(max(abs(u) - self.absorbed, 0.0), u)
        self._speed = (self.keep * self._speed + self.gain * net) * is_blind
        self._distance = (self._distance + self._speed * self._period) * is_blind
        return abs(self._distance)
