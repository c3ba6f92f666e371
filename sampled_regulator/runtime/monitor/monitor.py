"""Decides when the readings contradict the model, and names the likely cause."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.base import Quantity
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.faults import HOME_AGAIN, Fault, Finding
from sampled_regulator.runtime.feedback import Feedback
from sampled_regulator.runtime.monitor.estimator import EstimatorResponse
from sampled_regulator.runtime.monitor.hypotheses import Hypotheses
from sampled_regulator.runtime.monitor.jumps import JumpCheck, Verdict
from sampled_regulator.runtime.monitor.oscillation import OscillationCheck
from sampled_regulator.runtime.monitor.pole_check import PoleCheck
from sampled_regulator.runtime.monitor.stillness import StillnessCheck

HARD = 0.5  # of the input's range: more than dry friction or a dead zone can swallow
FULL = 0.99  # of that range: friction compensation can reach the limit while the law does not
_SUDDEN = 0.1  # innovation over scale, which a slowly changing load does not cause
WOUND_UP = 2.0  # how many times |u| must have grown since a failure's onset
_NEVER_WORKED = 12.0  # the same since the first settling time, where no onset tells a failure from a growing load
_FORGOTTEN = 2  # settling times, after which the estimator's first transient is gone
_PERSISTS = 0.3  # of its peak, which e keeps if the drive has never worked
_EXPLAINED = 0.4  # the share of the innovation that a hypothesis may leave, to be a fault
_PLAUSIBLE = 0.7  # the same once a joint's drive is stuck at its limit, and to be named as a likely cause
_CONFIRM = 5  # periods in a row, which outlasts a push that happens to cancel u
_HINT = 3  # periods of evidence that are enough to name a cause
_LATE_MEMORY = 3  # rise times of the estimator, for which a late command can pass for a dead drive
_SIGN_PARAMETERS = {Quantity.POSITION: "`position_sign`", Quantity.TILT: "`angle_sign`"}


class Monitor:
    """Watches an engaged regulator. A `tolerance` above 1 loosens every check by that factor."""

    def __init__(self, design: Design, tolerance: float) -> None:
        problem, self._tolerance = design.problem, tolerance
        self._response = response = EstimatorResponse(design)
        self._sensors, self._period = problem.plant.sensors, problem.period
        # With no range for u, any push is large. Only the regulator's failure to remove it shows a fault.
        self._confirm = tolerance * (response.settling if response.bounds is None else _CONFIRM)
        self._has_joints, self._losses = bool(problem.plant.joints), problem.plant.lost_input
        self._jumps = JumpCheck(problem, response, tolerance)
        self._stillness = StillnessCheck(design, response, tolerance)
        self._hypotheses = Hypotheses(problem.plant, response)
        bound = None if response.bounds is None else float(response.bounds[0])
        self._oscillation = OscillationCheck(design, bound, response.growth, tolerance)
        # A load on the pole passes for slip if the cart accelerates to cancel it, as it does to regulate the angle.
        can_slip = problem.plant.imposes_motion and problem.plant.tracks_reference and response.growth
        self.slipping_pole = getattr(problem.plant, "pole", None) if can_slip else None
        hold, self._inputs = design.controller.hold, len(design.controller.hold.L)
        self._to_u = hold.output(0.0)[0]
        self._wave_shares = hold.L**2 @ (np.eye(len(hold.F)) + np.abs(np.sign(hold.F)))
        self._bounds = np.ones(self._inputs) if response.bounds is None else response.bounds
        self._errors, self._fade = len(problem.plant.linear().Ce), 0.5 ** (1 / response.settling)
        self._clear()

    def _clear(self) -> None:
        self._peak_effort = self._first_effort = self._peak_error = self._recent_error = 0.0
        self._suspect = self._saturated = 0  # periods
        # Near a limit the linear model fails, and with it the hypothesis that fitted best a moment before.
        self._recent_fits: deque[tuple[int, float]] = deque(maxlen=round(self._stillness.fewest))
        self._has_worked = False  # whether the drive has been seen to act
        self._since_late = math.inf  # periods
        self._pole_check = PoleCheck(self.slipping_pole, True, self._tolerance) if self.slipping_pole else None
        self._oscillation.start()

    def start(self, time: int, reading: Array, rates: Array) -> None:
        """Begin at the sample that engaged the regulator."""
        self._jumps.start(time, reading.tolist())
        self._stillness.start(reading.tolist())
        self._hypotheses.start(reading, rates)
        self._commanded_at = time
        self._clear()

    def screen(self, time: int, reading: Sequence[float]) -> Verdict:
        """Judge each finite sample as it comes. After `Verdict.JUMP`, `jump` describes it."""
        return self._jumps.judge(time, reading, self._peak_effort)

    def watch(self, now: int, u: float) -> Finding | None:
        """Take in each command on the first input as it is sent. Return the fault if the loop rings."""
        gap, self._commanded_at = (now - self._commanded_at) / SECOND, now
        return self._oscillation.update(u, gap)

    @property
    def jump(self) -> Finding:
        """The last jump."""
        name, size = self._sensors[self._jumps.sensor].name, self._jumps.size
        return Fault.JUMP, f"{name} moved by {size:.3g} at once. Was its encoder reset, or did it slip?"

    def review(
        self, sample: Sequence[float] | None, feedback: Feedback, segment: Array, sent: float | None, late: bool = False
    ) -> Finding | None:
        """Take in a period: its sample as read, or None if it was lost, and what the law made of it.

        `sent` is the last command on the first input, with any compensation, or None if the drive plays the segment.
        `late` says that a command of this period went out late, or not at all.
        """
        response, innovation = self._response, feedback.law.innovation()
        wanted = float(self._to_u.dot(segment))
        u = wanted if sent is None else sent
        effort = self._effort(segment, u)
        largest = max(np.abs(innovation / response.scale).tolist())
        reading = None if sample is None else np.array(sample)
        added = u - wanted if self._losses else 0.0
        self._hypotheses.update(reading, innovation, segment, added, self._peak_effort)
        self._remember(
            effort, max(np.abs(feedback.y / response.scale)[: self._errors].tolist()), feedback.law.saturated
        )
        self._since_late = 0 if late else self._since_late + 1
        if sample is None:
            return None
        if slip := self._slip():
            return slip
        if self._stillness.frozen(sample, innovation, u, effort) or self._winds_up_on_still_readings(effort):
            return self._oscillation.hint() or self._frozen(
                max(history.periods for history in self._stillness.histories) / 2
            )
        self._suspect = self._suspect + 1 if not self._was_late and self._has_no_effect(effort, largest) else 0
        if effort > HARD:
            self._recent_fits.append(self._hypotheses.best(_HINT))
        elif self._recent_fits:
            self._recent_fits.popleft()
        if self._suspect < self._confirm:
            return None
        return self._oscillation.hint() or self._frozen(_HINT) or self._explanation()

    def likely_cause(self) -> Finding | None:
        """Return what best explains the last moments, for a fault that a limit has raised."""
        return self._oscillation.hint() or self._frozen(self._stillness.fewest) or self._explanation()

    @property
    def _was_late(self) -> bool:
        return self._since_late < _LATE_MEMORY * self._stillness.fewest

    def _slip(self) -> Finding | None:
        time, reading = self._jumps.newest
        finding = self._pole_check.update(time / SECOND, *reading) if self._pole_check else None
        return finding if finding and finding[0] is Fault.SLIP else None

    def _effort(self, segment: Array, u: float) -> float:
        """Return the size of u over its range. On a joint it is the force now, less the stated losses.

        Elsewhere it is |v_u| plus the hold's amplitude, which a sinusoid leaves steady.
        """
        if self._has_joints:
            return float(max(abs(u) - self._losses, 0.0) / (self._bounds[0] - self._losses))
        size = np.abs(segment[: self._inputs]) + np.sqrt(self._wave_shares.dot(segment[self._inputs :] ** 2))
        return float(max((size / self._bounds).tolist()))

    def _remember(self, effort: float, error: float, saturated: bool) -> None:
        self._recent_error, self._peak_error = max(self._recent_error * self._fade, error), max(self._peak_error, error)
        self._peak_effort = max(self._peak_effort, effort)
        if self._hypotheses.age(0) <= self._response.settling:
            self._first_effort = self._peak_effort
        elif not self._has_worked and self._hypotheses.age(0) > _FORGOTTEN * self._response.settling:
            self._has_worked = self._hypotheses.lasting_share() > _PLAUSIBLE
        self._saturated = (
            self._saturated + 1 if saturated or (self._losses and effort > FULL) else max(self._saturated - 1, 0)
        )

    def _has_no_effect(self, effort: float, innovation: float) -> bool:
        """Return whether the plant moves as if u were absent or reversed, and nothing harmless explains that.

        A good regulator cancels a slow load, so u has no visible effect then either. Nor has it within dry friction.
        """
        hypotheses, fewest, has_scale = self._hypotheses, self._stillness.fewest, self._response.bounds is not None
        column, left = hypotheses.best(fewest)
        stuck_at_limit = self._saturated > fewest
        # Dry friction goes on acting after a joint's drive has died, and so leaves more unexplained.
        if not left < (_PLAUSIBLE if stuck_at_limit and self._has_joints else _EXPLAINED) / self._tolerance:
            return False
        if self._has_joints and column < len(hypotheses.reversals) - 1:  # no force on a joint flips one sensor
            return True
        knows_onset = self._has_joints or column >= hypotheses.lasting
        if knows_onset and has_scale:
            return stuck_at_limit or (effort > HARD and innovation > self._tolerance * _SUDDEN)
        if knows_onset:
            return effort > WOUND_UP * hypotheses.efforts[column]
        if self._recent_error < _PERSISTS * self._peak_error or self._has_worked:
            return False
        return stuck_at_limit if has_scale else effort > _NEVER_WORKED * self._first_effort

    def _winds_up_on_still_readings(self, effort: float) -> bool:
        has_scale, histories = self._response.bounds is not None, self._stillness.histories
        periods = self._stillness.fewest if has_scale else self._tolerance * self._response.settling
        last = min(histories, key=lambda history: history.periods)
        wound_up = effort > max(HARD * has_scale, WOUND_UP * last.effort_before) or self._saturated > periods
        return wound_up and last.periods >= periods

    def _frozen(self, periods: float) -> Finding | None:
        histories = zip(self._sensors, self._stillness.histories, strict=True)
        still = {sensor.name: history.periods for sensor, history in histories if history.periods >= periods}
        if not still:
            return None
        detail = f"{' and '.join(still)} did not change for {min(still.values()) * self._period:.3g} s"
        if len(still) == len(self._sensors):
            return Fault.FROZEN_SENSOR, f"{detail}. Or the machine is stuck, or its drive is dead."
        if self._hypotheses.best(_HINT)[1] < _EXPLAINED:  # the other sensors show no effect of u either
            return self._explanation()
        also = ". Or the drive is dead" if self._has_joints and self._sensors[0].name in still else ""
        if self.slipping_pole and not also:
            also = ". Or the motor has stalled"
        elif self._has_joints and not also:
            also = ". Or the pivot sticks: free it, or raise `model_tolerance`"
        return Fault.FROZEN_SENSOR, f"{detail}. Check that sensor and its cable{also}."

    def _explanation(self) -> Finding | None:
        column, left = min([self._hypotheses.best(_HINT), *self._recent_fits], key=lambda fit: fit[1])
        blames_sensor = left < _PLAUSIBLE and column < len(self._hypotheses.reversals) - 1
        if self._was_late and not blames_sensor:  # a late u looks like an absent or a reversed one
            return Fault.LATE, "this computer sent them after they were due. Is it too busy?"
        if not left < _PLAUSIBLE:
            return None
        if column >= len(self._hypotheses.reversals):
            detail = "the plant does not answer u. Is the drive powered, its controller active, the machine free?"
            return Fault.DEAD_DRIVE, detail
        sensors = [self._sensors[index] for index in self._hypotheses.reversals[column]]
        what = "the drive pushes" if len(sensors) == len(self._sensors) else f"{sensors[0].name} counts"
        remedy = " and ".join(_SIGN_PARAMETERS.get(sensor.quantity, f"the sign of {sensor.name}") for sensor in sensors)
        # A hanging pole whose zero is half a turn off answers as an upright one does with the wrong sign.
        rehome = f" {HOME_AGAIN}" if any(sensor.quantity is Quantity.TILT for sensor in sensors) else ""
        return Fault.REVERSED_SIGN, f"{what} the wrong way. Flip {remedy}.{rehome}"
