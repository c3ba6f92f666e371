"""The control law for frequencies that drift. `Tracking` gives its equations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.tracking import Tracking
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime.law_matrices import InputLimit, limit_for
from sampled_regulator.runtime.tracking.estimator import EstimatorState, FrequencyEstimator
from sampled_regulator.runtime.tracking.loops import admissible
from sampled_regulator.runtime.tracking.tuner import Tuner

_MEASUREMENT_SECONDS, _MEASUREMENT_PERIODS = 2.0, 20  # a measured frequency stands for the longer of these


def measurement_lifetime(period: float) -> int:
    """Return for how many periods a measured frequency replaces the estimate."""
    return max(math.ceil(_MEASUREMENT_SECONDS / period), _MEASUREMENT_PERIODS)


def moving_limit(problem: Problem, controller: Controller) -> InputLimit | None:
    """Return the input limit, with a grid and a bulge that serve up to the highest frequencies."""
    if problem.usable_input is None:
        return None
    highest = problem.exosystem.modes_at([known.high for known in problem.exosystem.fundamentals])
    hold = controller.hold.retuned([mode for mode in highest if mode])
    return limit_for(hold, problem.period, problem.substeps, problem.usable_input)


class _State(NamedTuple):
    """`observers` (2, z) has a row for the law's own observer, and one for the observer of the residual."""

    observers: Array
    estimate: EstimatorState
    saturated: bool


class TrackingLaw:
    """Turns each sample y into the segment [v_u; zeta], as `ControlLaw` does, and estimates what it should play.

    eta holds the input itself, so a change of frequency alters how fast u turns, and never its value.

    Attributes:
        frequencies: What the last segment plays, in rad/s: one for each of `Exosystem.tracked`.
        fundamentals: The same for each of `Exosystem.fundamentals`.
        to_u: (commands per period, m, segment): from that segment to u in each substep. It changes in place.
        weight: The share of each segment that is sent, from 0 to 1. The observers know what is held back.
    """

    def __init__(self, problem: Problem, controller: Controller, tracking: Tracking) -> None:
        self._exosystem, self._controller, self._tracking = problem.exosystem, controller, tracking
        self.estimator = FrequencyEstimator(problem.exosystem, tracking, problem.period)
        limit, commands = moving_limit(problem, controller), problem.commands_per_period
        times = np.arange(commands) * problem.period / commands if limit is None else limit.times
        self.tuner = Tuner(problem.exosystem, tracking, controller.hold, problem.period, times)
        self._limit = None if limit is None else replace(limit, on_grid=self.tuner.outputs)
        self.to_u = self.tuner.outputs[:commands]
        self._m, self._size = controller.hold.L.shape
        self._plant_part = slice(len(tracking.gain) - len(tracking.transition), None)
        self._prediction, self._corrections = controller.prediction.T, np.zeros((2, len(tracking.gain)))
        self._to_zeta = np.eye(len(tracking.gain), self._m + self._size, self._m)
        self._to_v_u = np.pad(tracking.feedback, ((0, self._size), (self._plant_part.start, 0)))
        if limit:  # |u| / bound is at most this times |segment|, which mostly spares the check on the grid
            swing = np.hypot(controller.hold.L, controller.hold.L @ np.sign(controller.hold.F)) + limit.bulge
            self._peak_load = np.hstack([np.eye(self._m), swing]) / limit.bounds[:, None]
        self._lifetime, self._measured_for = measurement_lifetime(problem.period), 0
        self._measured = self.fundamentals = self.estimator.start().fundamentals
        self.frequencies = list(problem.exosystem.tracked)
        self.cut: Array = np.zeros(self._m)  # what the limit added to v_u, when `saturated`
        self._innovation: Array = np.zeros(len(controller.prediction))
        self.weight = 1.0
        self.reset()

    @property
    def saturated(self) -> bool:
        """Whether the limit changed the last segment."""
        return self._now.saturated

    @property
    def status(self) -> str:
        """`measured`, `tracking` if the last sample could move an estimate, and otherwise `holding`."""
        if self._measured_for:
            return "measured"
        is_free = not self.saturated and any(lock.confidence for lock in self._now.estimate.locks)
        return "tracking" if is_free else "holding"

    @property
    def tones(self) -> Array:
        """The internal model's state eta, as a view."""
        return self._now.observers[0, : self._size]

    def reset(self) -> None:
        """Forget the past, and return to the listed frequencies unless a measurement stands."""
        self._now = self._before = _State(np.zeros_like(self._corrections), self.estimator.start(), False)

    def measure(self, values: Sequence[float]) -> bool:
        """Use measured frequencies from the next period on, until none has come for `measurement_lifetime` periods.

        Args:
            values: In rad/s: one for each fundamental, ascending. Or one for each of `frequencies`, or for each
                frequency that the problem lists, of which only the fundamentals' are read.

        Returns:
            Whether they were used as they are. Otherwise they were moved into their ranges.

        Raises:
            InputError: The count is wrong, or a value is not finite. The law goes on as it was.
        """
        if self._exosystem.orders:
            raise InputError("frequencies: those of `orders` follow the joint's own speed, and cannot be set.")
        exosystem, nominal = self._exosystem, [known.nominal for known in self._exosystem.fundamentals]
        forms = (nominal, list(exosystem.tracked), list(exosystem.frequencies or exosystem.modes))
        form = next((form for form in forms if len(form) == len(values)), None)
        if form is None or not all(map(math.isfinite, values)):
            listed = ", ".join(f"{frequency:.6g}" for frequency in nominal)
            found = f"{len(values)} values" if form is None else "a value that is not finite"
            raise InputError(
                f"frequencies: expected one in rad/s for each fundamental, near [{listed}], found {found}."
            )
        wanted = [float(values[form.index(frequency)]) for frequency in nominal]
        self._measured, self._measured_for = admissible(exosystem, wanted), self._lifetime
        return self._measured == wanted

    def tune(self, fundamentals: list[float]) -> None:
        """Play these fundamentals, in rad/s. With `orders` there is no estimator, and the caller gives the speed."""
        if fundamentals != self.fundamentals:
            self.tuner.tune(fundamentals)
            self.fundamentals, self.frequencies = fundamentals, list(self.tuner.modes[-len(self.frequencies) :])

    def step(self, y: Array, is_lost: bool = False) -> Array:
        """Return this period's segment."""
        tracking, tuner, m = self._tracking, self.tuner, self._m
        before = observers, estimate, _ = self._now
        errors = y - observers.dot(self._prediction)
        self._innovation, residual = errors[0], errors[1]
        if not self._exosystem.orders:
            estimate = self._estimate(before, tracking.whitening.dot(residual).tolist(), is_lost)

        tuner.gain.dot(self._innovation, self._corrections[0])
        tracking.residual_gain.dot(residual, self._corrections[1])
        after = observers.dot(tuner.transition.T) + self._corrections
        expected = observers.dot(self._to_zeta)  # the segment [0; eta], which each observer takes to cancel the load
        segment = expected[0] + self._to_v_u.dot(after[0])
        if self.weight < 1:
            segment *= self.weight
        limited = None
        if self._limit and max(self._peak_load.dot(abs(segment)).tolist()) > 1:
            limited = self._limit.limited(segment)
        if limited is not None:
            self.cut, segment = (limited - segment)[:m], limited
        after[:, self._plant_part] += (segment - expected).dot(tuner.from_segment.T)
        self._before, self._now = before, _State(after, estimate, limited is not None)
        return segment

    def coast(self) -> Array:
        """Return the segment of a period whose sample was lost. The estimates hold still."""
        return self.step(self.expected(), is_lost=True)

    def expected(self) -> Array:
        """Return the next sample as the controller predicts it."""
        return self._controller.prediction @ self._now.observers[0]

    def innovation(self) -> Array:
        """Return the last sample less its prediction."""
        return self._innovation

    def shift(self, change: Array) -> None:
        """Tell both observers that the plant's state has changed by a known amount."""
        self._now.observers[:] += self._controller.start @ change

    def undo(self) -> None:
        """Take back the last step, so that a late sample can replace a predicted one."""
        self._now = self._before

    def _estimate(self, before: _State, residual: list[float], is_lost: bool) -> EstimatorState:
        """Move the frequencies, and the law's matrices with them."""
        estimate, may_move = before.estimate, not (is_lost or before.saturated or self._measured_for)
        if self._measured_for:
            estimate, self._measured_for = estimate.moved_to(self._measured), self._measured_for - 1
        estimate = self.estimator.step(estimate, residual, may_move)
        self.tune(estimate.fundamentals)
        return estimate
