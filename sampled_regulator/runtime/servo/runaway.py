"""Notices a correction that makes a servo's error worse."""

import math

from sampled_regulator.model.problem.problem import Problem

SMALL = 0.25
"""While the correction stays within this share of its bound, the error stands for that of the servo alone."""
WORSE = 2.0
"""An error this many times that, with the correction at its bound, is the correction's doing."""
CYCLES = 3
"""For how many cycles of the lowest tone in a row that must be so."""


class RunawayCheck:
    """Where the servo's phase is more than 90 degrees from its model's, the correction grows to its bound.

    A ripple that is too large also takes it there, but the error then falls. Give `step` each period in which the law
    acts, and read `finding`, which is empty while all is well.

    Attributes:
        periods: In one cycle of the lowest listed tone.
        tolerance: Loosens `WORSE`. 0 turns the check off.
    """

    def __init__(self, problem: Problem) -> None:
        lowest = next((mode for mode in problem.exosystem.modes if mode), 1.0)
        self.periods, self.tolerance = math.ceil(math.tau / lowest / problem.period), 1.0
        self._small = SMALL * (problem.input_limit or (math.inf,))[0]
        self.start()

    def start(self) -> None:
        """Forget the past, as the regulator engages."""
        self._alone: float | None = None  # the largest rms of a cycle that stood for the servo alone
        self._bad_cycles, self.finding = 0, ""
        self._begin_cycle()

    def _begin_cycle(self) -> None:
        self._count, self._squares, self._largest, self._was_saturated = 0, 0.0, 0.0, False

    def step(self, error: float, correction: float, is_saturated: bool) -> None:
        """Take in a period's error, and the last correction that was sent."""
        self._count += 1
        self._squares += error * error
        self._largest, self._was_saturated = max(self._largest, abs(correction)), self._was_saturated or is_saturated
        if self._count < self.periods:
            return
        rms = math.sqrt(self._squares / self._count)
        if self._alone is None or self._largest <= self._small:
            self._alone = max(self._alone or 0.0, rms)
        is_worse = self._was_saturated and self.tolerance and rms > WORSE * self.tolerance * self._alone
        self._bad_cycles = self._bad_cycles + 1 if is_worse else 0
        if self._bad_cycles >= CYCLES:
            self.finding = (
                f"the correction is at `input_limit`, and the error has grown from {self._alone:.2g} to {rms:.2g} rms. "
                "The servo differs from its model at a tone: check `delay`, or fit it with `identify --model servo`."
            )
        self._begin_cycle()
