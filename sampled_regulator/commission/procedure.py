"""The steps of commissioning, in their order: home, excite, fit, sweep, design, and try the design."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sampled_regulator.commission.excitation import Excitation
from sampled_regulator.commission.model import RigModel
from sampled_regulator.commission.request import Request, saved_parameters
from sampled_regulator.commission.results import Results
from sampled_regulator.commission.rig_tests import InnerLoopTest, StepperTest
from sampled_regulator.commission.shaking import Calming, Sweep
from sampled_regulator.commission.stage import FirstStage, Stage
from sampled_regulator.commission.trial import Outcome, Trial
from sampled_regulator.commission.tuning import REMEDY, back_off, design_within
from sampled_regulator.errors import RegulatorError
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.cart.homing import END_MARGIN, Homing
from sampled_regulator.runtime.cart.probe import DriveFacts
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import Loop
from sampled_regulator.runtime.manoeuvre import Manoeuvre
from sampled_regulator.runtime.parameters import limits_from
from sampled_regulator.runtime.safety import Supervisor
from sampled_regulator.runtime.start import start_regulator
from sampled_regulator.simulation.offline import simulate

# Accelerations, over gravity. The small one is about what balancing uses, and leaves a belt's play its full effect.
_SWEEPS = {"sweep_small.csv": (0.15, False), "sweep_large.csv": (0.4, True)}
_TRIALS = 3
_STEADY = 0.25  # the last share of the simulated check, over which the error is measured


class Procedure:
    """`stages` yields each motion, and goes on once that is over and its recording is saved.

    Args:
        values: Of `request.PARAMETERS`.

    Raises:
        InputError: A limit is out of range, or a stepper has no `track_limits`.
    """

    def __init__(self, request: Request, values: Mapping[str, Any], results: Results) -> None:
        self._request, self._values, self._results, self._limits = request, values, results, limits_from(values)
        drive, loads = DriveFacts(request.drive, request.input_limit), request.frequencies or ()
        self._homing = Homing(drive, self._limits.track, loads, touch_ends=values["touch_ends"])

    def stages(self) -> Iterator[Stage]:
        """Yield the stages. Raises `RegulatorError` if the rig gives no design that is fit to run."""
        request, results, homing = self._request, self._results, self._homing
        results.reset()
        self._model: RigModel | None = None
        self._calibration = Calibration(track=self._limits.track)
        yield FirstStage("homing.csv", self._loop(homing), request.period)
        assert homing.found
        self._calibration = homing.found
        results.save_rig({**saved_parameters(self._values), **homing.found.parameters()})

        yield Stage("recording.csv", self._loop(Excitation(homing)))
        self._model = model = RigModel(request, results, self._track(1))
        if model.cart.imposes_motion:
            yield Stage("", self._loop(test := StepperTest(model.cart, model.usable_input)))
            model.limit_acceleration(test.tested, test.slipped_at)
        for name, (size, glides) in _SWEEPS.items():
            yield Stage(name, self._loop(Sweep(model.cart, model.usable_input, size, glides)))
        model.measure(list(_SWEEPS))

        design = yield from self._tried_design(model)
        results.report("Design", design.report())
        self._check_in_simulation(design)
        design.save(results.folder / "design.json")

    def _loop(self, manoeuvre: Manoeuvre, track: tuple[float, float] | None = None) -> Loop:
        """Return a loop with what is known of the rig by now."""
        cart, limit = CartPendulum(1.0, 1.0, 1.0, drive=self._request.drive), self._request.input_limit
        if self._model:  # until then, any cart gives the kinds of sensors and drive
            cart, limit = self._model.cart, self._model.input_limit
        supervisor = Supervisor(replace(self._limits, track=track or self._calibration.track), cart.sensors)
        return Loop(supervisor, cart.make_drive([limit]), self._request.period, 0.0, [manoeuvre], self._calibration)

    def _tried_design(self, model: RigModel) -> Generator[Stage, None, Design]:
        """Try designs on the rig, backing off after each failure, and return the first that passes."""
        results, balance = self._results, self._request.balance
        for number in range(1, _TRIALS + 1):
            design = design_within(model, results, will_balance=balance)
            if balance:
                yield (trial := Trial(start_regulator(design, results.folder / "rig.yaml", swing_up=True)))
                outcome = trial.outcome()
            elif design.compensation:
                test = InnerLoopTest(model.cart, model.usable_input, design.compensation)
                yield (stage := Stage("", self._loop(test), [Fault.OSCILLATION]))
                outcome = Outcome(stage.fault, "With the pole hanging, the inner loop did not ring.", test.ringing)
            else:
                return design
            results.report(
                f"Trial {number} on the rig", f"FAILED: {outcome.failure}" if outcome.failure else outcome.text
            )
            # A failed trial can leave the cart beyond its limits, and this brings it back.
            yield Stage(
                "", self._loop(Calming(model.cart, model.usable_input), self._track(2 if outcome.failure else 0))
            )
            if not outcome.failure:
                return design
            if number < _TRIALS and outcome.has_run:
                results.report("Backing off", back_off(model, outcome.ringing))
        remedy = f"The report's table shows how far the rig departs from its model. {REMEDY}"
        raise RegulatorError(f"no design passed {_TRIALS} trials on the rig. The last one: {outcome.failure} {remedy}")

    def _track(self, margins: int) -> tuple[float, float]:
        """Return the track's limits, widened by so many of the margins that homing leaves to each end."""
        assert self._calibration.track
        low, high = self._calibration.track
        margin = margins * END_MARGIN / (1 - 2 * END_MARGIN) * (high - low)
        return round(low - margin, 6), round(high + margin, 6)

    def _check_in_simulation(self, design: Design) -> None:
        """Swing up and regulate on the fitted nonlinear model. A failure counts unless the rig has shown better."""
        from sampled_regulator.plots.trace import plot_trace

        notices: list[str] = []
        trace = simulate(design, swing_up=True, say=notices.append)
        steady = trace.e[trace.t >= (1 - _STEADY) * trace.t[-1]]
        result = f"It then held the cart to {1e3 * np.sqrt(np.mean(steady**2)):.2g} mm rms against a simulated load."
        verdict = f"FAILED: {trace.fault}" if trace.fault else f"From hanging, {notices[-1]}. {result}"
        self._results.report("Check on the fitted nonlinear model", verdict)
        plot_trace(trace, self._results.folder / "check.png", "swing-up and regulation on the fitted model")
        if trace.fault and not self._request.balance:
            raise RegulatorError(f"the design fails on the fitted model: {trace.fault}")
