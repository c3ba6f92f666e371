"""The steps of commissioning, in their order: home, excite, fit, sweep, design, and try the design."""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sampled_regulator.commission.excitation import Excitation
from sampled_regulator.commission.model import RigModel
from sampled_regulator.commission.request import Request, saved_parameters
from sampled_regulator.commission.results import Results
from sampled_regulator.commission.shaking import Calming, Shaking, StepperTest, Sweep
from sampled_regulator.commission.stage import FirstStage, Stage
from sampled_regulator.commission.trial import Outcome, Trial
from sampled_regulator.commission.tuning import REMEDY, back_off, design_within
from sampled_regulator.errors import RegulatorError
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.runtime.calibration import Calibration
from sampled_regulator.runtime.cart.homing import END_MARGIN, Homing
from sampled_regulator.runtime.cart.probe import DriveFacts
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
        self._limit = request.input_limit
        unknown = CartPendulum(1.0, 1.0, 1.0, drive=request.drive)  # for its kinds of sensors and drive only
        yield FirstStage(
            "homing.csv", self._loop(homing, unknown, Calibration(track=self._limits.track)), request.period
        )
        assert homing.found and homing.found.track
        self._calibration, (low, high) = homing.found, homing.found.track
        results.save_rig({**saved_parameters(self._values), **homing.found.parameters()})
        margin = END_MARGIN / (1 - 2 * END_MARGIN) * (high - low)
        self._ends = round(low - margin, 4), round(high + margin, 4)

        yield Stage("recording.csv", self._loop(Excitation(homing), unknown, self._calibration))
        self._model = model = RigModel(request, results, self._ends)
        if model.cart.imposes_motion:
            yield self._shaking("", test := StepperTest(model.cart, model.usable_input))
            model.limit_acceleration(test.tested, test.slipped_at)
            self._limit = model.input_limit
        for name, (size, glides) in _SWEEPS.items():
            yield self._shaking(name, Sweep(model.cart, model.usable_input, size, glides))
        model.measure(list(_SWEEPS))

        design = (yield from self._balanced()) if request.balance else design_within(model, results, False)
        results.report("Design", design.report())
        self._check_in_simulation(design)
        design.save(results.folder / "design.json")

    def _loop(self, manoeuvre: Manoeuvre, cart: CartPendulum, calibration: Calibration) -> Loop:
        supervisor = Supervisor(replace(self._limits, track=calibration.track), cart.sensors)
        drive = cart.make_drive([self._limit])
        return Loop(supervisor, drive, self._request.period, 0.0, [manoeuvre], calibration)

    def _shaking(self, name: str, manoeuvre: Shaking) -> Stage:
        return Stage(name, self._loop(manoeuvre, self._model.cart, self._calibration))

    def _balanced(self) -> Generator[Stage, None, Design]:
        """Try designs on the rig, backing off after each failure, and return the first that holds."""
        model, results = self._model, self._results
        for number in range(1, _TRIALS + 1):
            design = design_within(model, results, True)
            yield (trial := Trial(start_regulator(design, results.folder / "rig.yaml", swing_up=True)))
            outcome = trial.outcome()
            results.report(f"Trial {number} on the rig", _verdict(outcome))
            whole = replace(self._calibration, track=self._ends)  # a failed trial can leave the cart near an end
            yield Stage("", self._loop(Calming(model.cart, model.usable_input), model.cart, whole))
            if not outcome.failure:
                return design
            if number < _TRIALS:
                results.report("Backing off", back_off(model, outcome))
        remedy = f"The report's table shows how far the rig departs from its model. {REMEDY}"
        raise RegulatorError(f"no design held the pole in {_TRIALS} trials. The last one: {outcome.failure} {remedy}")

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


def _verdict(outcome: Outcome) -> str:
    if outcome.failure:
        return f"FAILED: {outcome.failure}"
    return (
        f"It swung up, held the cart to {1e3 * outcome.position:.2g} mm and the pole to "
        f"{math.degrees(outcome.angle):.2g} degrees rms with u at {outcome.effort:.0%} of its limit, and then moved."
    )
