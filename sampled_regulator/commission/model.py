"""What commissioning knows of the rig: the rigid model, and how far the rig departs from it."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sampled_regulator.commission.request import Request
from sampled_regulator.commission.results import Results
from sampled_regulator.errors import InputError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.identify import identify_cart
from sampled_regulator.identify.cart.lag import Lag, fit_lag
from sampled_regulator.identify.cart.rig import cart_departures
from sampled_regulator.identify.data import pool
from sampled_regulator.identify.joint.bound import response_bound
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.drives.kinds import DRIVES
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.problem.problem import Problem

_RECORDING = "recording.csv"
_SIGNIFICANT = 2.5  # standard errors


class RigModel:
    """Fits the saved recording, and keeps `problem.yaml` up to date with all that is learned afterwards.

    Args:
        ends: Of the track, in m.

    Attributes:
        input_limit: The request's, or less if a stepper has failed its test.

    Raises:
        InputError: The recording gives no model.
    """

    def __init__(self, request: Request, results: Results, ends: tuple[float, float]) -> None:
        from sampled_regulator.plots.fit import plot_fit

        self._request, self._results, self.input_limit = request, results, request.input_limit
        self._found = found = identify_cart([results.recording(_RECORDING)], request.drive, request.mass)
        if found.angle_sign < 0 or self.cart.motor_gain < 0:
            raise InputError("the fit and homing disagree about a sign. Check the encoders' cables, and run again.")
        # The response is measured against the fitted model, so its bound covers the parameters' errors too.
        self._box = {key: value for key, value in found.uncertainty.items() if key != "response"}
        warnings = (f"warning: {warning}" for warning in found.warnings)
        results.report("Fit", "\n".join([replace(found, uncertainty=self._box).report(), *warnings]))
        plot_fit(found, results.folder / "fit.png")
        self._update(
            # Balancing adds noise that the recording need not show, such as jitter in the stamps at speed.
            sensor_noise=tuple(np.maximum(found.sensor_noise, self.cart.typical_noise()).tolist()),
            remarks={
                **found.remarks,
                "sensor_noise": "rms: as measured, or that of usual sensors if that is more",
                "uncertainty": "",
            },
            simulation={**found.simulation, "track": list(ends)},
            uncertainty={"response": found.uncertainty["response"]},
        )

    @property
    def cart(self) -> CartPendulum:
        """The rigid model."""
        assert isinstance(self._found.plant, CartPendulum)
        return self._found.plant

    @property
    def usable_input(self) -> float:
        """The largest |u| that may be asked for, beyond the dead zone."""
        return self.input_limit - max(map(abs, self.cart.dead_zone_edges))

    @property
    def bound(self) -> list[list[list[float]]]:
        """`uncertainty.response`: for each sensor, rows of a frequency in rad/s and a relative error."""
        return list(self._found.uncertainty["response"])

    @bound.setter
    def bound(self, tables: list[list[list[float]]]) -> None:
        self._update(uncertainty={"response": tables})

    def limit_acceleration(self, tested: float, slipped_at: float) -> None:
        """Let a stepper never be asked for more than the `tested` acceleration, in m/s^2."""
        if DRIVES[self.cart.drive].SETS_SPEED:
            self._update(plant=replace(self.cart, max_acceleration=rounded(tested, 3)))
        else:
            self.input_limit = min(self.input_limit, rounded(tested / self.cart.motor_gain, 3))
            self._update()
        text = f"It followed {tested:.3g} m/s^2, and will never be asked for more."
        if slipped_at:
            text += (
                f"\nwarning: It slipped at {slipped_at:.3g}. If the position is a count of steps, the cart may now be "
                "some centimetres from where that says. Put it in the middle, and arm with `home: true`."
            )
        self._results.report("Stepper", text)

    def measure(self, sweeps: Sequence[str]) -> None:
        """Take in the saved `sweeps`, smallest first: state the departure from the rigid model, and fit the lag."""
        found, data = self._found, pool([self._results.recording(name) for name in (_RECORDING, *sweeps)], 1, 2)
        loads = [*found.frequencies, *(self._request.frequencies or ())]
        departures = cart_departures(data, self.cart, found.delay, loads)
        self.bound = response_bound(departures)
        lines = [
            "The most by which the response to u differed from the model's, at a small and a large amplitude:",
            f"{'Hz':>6} {'position':>9} {'angle':>9}",
            *(f"{w / math.tau:6.2g} {q:9.0%} {theta:9.0%}" for (w, q), (_, theta) in zip(*self.bound, strict=True)),
        ]
        if not self.cart.imposes_motion:
            lines.append(self._with_lag(fit_lag(departures[-1], found.delay)))
        self._results.report("Departure from the rigid model", "\n".join(lines))

    def problem(self) -> Problem:
        """Return what `problem.yaml` says."""
        return load_problem(self._results.folder / "problem.yaml")

    def _with_lag(self, found: Lag) -> str:
        """Put the lag into the problem file's simulation, and return the report's sentence."""
        if found.lag < _SIGNIFICANT * found.standard_error:
            return "No lag of the motor could be told apart from the delay."
        lag, delay = rounded(found.lag, 2), round(found.delay, 4)
        self._update(
            simulation={**self._found.simulation, "motor_lag": lag, "delay": delay},
            remarks={**self._found.remarks, "delay": "s; it stands for the loop's delay and the motor's lag together"},
        )
        return (
            f"The motor lags by {1e3 * lag:g} +- {1e3 * _SIGNIFICANT * found.standard_error:.1f} ms, beside a pure "
            f"delay of {1e3 * delay:g} ms.\nThe design takes both as one delay, and the table has what that leaves."
        )

    def _update(self, **changes: Any) -> None:
        self._found, request = replace(self._found, **changes), self._request
        # A rig always has a constant load: its track is not level, and its angle's zero is not exact.
        frequencies = None if request.frequencies is None else sorted({0.0, *request.frequencies})
        comment = f"# The fit's own uncertainty, which `response` covers: {json.dumps(self._box)}\n"
        text = self._found.problem_text(request.period, frequencies, self.input_limit)
        self._results.write("problem.yaml", text + comment)
