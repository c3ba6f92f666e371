"""What follows the experiment: the recording, the fit, the design and its check. Each is written as it is ready."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.analysis.robustness import robustness
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.commission.experiment import COLUMNS, Experiment, Request
from sampled_regulator.errors import InputError
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.files.recordings import read_recording
from sampled_regulator.files.replacing import replacing
from sampled_regulator.identify import Identified, identify_cart
from sampled_regulator.model.designs.design import Design
from sampled_regulator.runtime.calibration import parameter_file
from sampled_regulator.runtime.cart.homing import END_MARGIN
from sampled_regulator.simulation.offline import simulate
from sampled_regulator.simulation.trace import Trace
from sampled_regulator.synthesis.pipeline import design, quietly

_FILES = (
    "homing.csv",
    "recording.csv",
    "rig.yaml",
    "problem.yaml",
    "design.json",
    "report.txt",
    "fit.png",
    "check.png",
)
_RIG_HEADER = (
    "# Found by `commission`. The offsets hold until the encoders lose power: after that, set `home: true`.\n"
    "# Add `swing_up: true` to raise the pole on arming.\n"
)
_ENOUGH_ROOM = 2.0  # times the fit's uncertainty, over which a design that was not tuned for it must be stable
_STEADY = 0.25  # the last share of the check, over which the error is measured


class Results:
    """The output folder. Call `save_experiment`, and if that has finished, `fit` and then `design_and_check`.

    Args:
        say: Is given each section of the report, as it is added to `report.txt`.
    """

    def __init__(self, folder: Path, request: Request, say: Callable[[str], None] = lambda text: None) -> None:
        self._folder, self._request, self._say = folder, request, say
        self._sections: list[str] = []
        self._ends = (0.0, 0.0)

    def report(self, title: str, text: str) -> None:
        """Add a section to the report."""
        self._sections.append(f"== {title} ==\n{text.rstrip()}\n")
        self._write("report.txt", "\n".join(self._sections))
        self._say(self._sections[-1])

    def save_experiment(self, experiment: Experiment, parameters: Mapping[str, Any]) -> None:
        """Write as much as was recorded and found. `parameters` go into `rig.yaml` beside the calibration.

        An earlier run's files get the suffix .old, so that its design is not taken for this rig's.
        """
        for path in (self._folder / name for name in _FILES):
            if path.is_file():
                path.replace(f"{path}.old")
        for name, rows in (("recording.csv", experiment.rows), ("homing.csv", experiment.homing_rows)):
            if rows:
                with replacing(self._folder / name) as scratch:
                    np.savetxt(scratch, rows, "%.10g", ",", header=",".join(COLUMNS), comments="")
        if (found := experiment.homing.found) and found.track:
            text = parameter_file({**parameters, **found.parameters()})
            self._write("rig.yaml", _RIG_HEADER + text)
            margin = END_MARGIN / (1 - 2 * END_MARGIN) * (found.track[1] - found.track[0])
            self._ends = round(found.track[0] - margin, 4), round(found.track[1] + margin, 4)
            self.report("Rig", f"{(experiment.rows or experiment.homing_rows)[-1][0]:.0f} s of motion gave\n{text}")

    def fit(self) -> Identified:
        """Fit the recording, and write the problem file. Raises `InputError` if the data give no model."""
        request = self._request
        path, (time, u, position, angle) = self._folder / "recording.csv", COLUMNS
        recording = read_recording(path, [u, position, angle], time=time, held=(u,), angles=(angle,))
        found = identify_cart([recording], drive=request.drive, total_mass=request.total_mass)
        if found.angle_sign < 0 or getattr(found.plant, "motor_gain", 1.0) < 0:
            raise InputError("the fit and homing disagree about a sign. Check the encoders' cables, and run again.")
        # Balancing adds noise that the recording need not show, such as jitter in the stamps at speed.
        noise = tuple(np.maximum(found.sensor_noise, found.plant.typical_noise()).tolist())  # type: ignore[arg-type]
        remarks = {**found.remarks, "sensor_noise": "rms: as measured, or that of usual sensors if that is more"}
        simulation = {**found.simulation, "track": list(self._ends)}
        found = replace(found, sensor_noise=noise, remarks=remarks, simulation=simulation)
        self._write_problem(found)
        self.report("Fit", "\n".join([found.report(), *(f"warning: {warning}" for warning in found.warnings)]))
        return found

    def design_and_check(self, found: Identified) -> tuple[Design, Trace]:
        """Design from the problem file, and swing up and regulate on its nonlinear model. See `Trace.fault`."""
        made, notices = self._design(found), list[str]()
        made.save(self._folder / "design.json")
        self.report("Design", made.report())
        trace = simulate(made, swing_up=True, say=notices.append)
        steady = trace.e[trace.t >= (1 - _STEADY) * trace.t[-1]]
        result = f"It then held the cart to {1e3 * np.sqrt(np.mean(steady**2)):.2g} mm rms against a simulated load."
        verdict = f"FAILED: {trace.fault}" if trace.fault else f"From hanging, {notices[-1]}. {result}"
        self.report("Check on the fitted nonlinear model", verdict)
        return made, trace

    def _design(self, found: Identified) -> Design:
        """Tune for the fit's uncertainty only if that is needed, since tuning pays for room with precision."""
        problem = load_problem(self._folder / "problem.yaml")
        untuned, scaled = design(replace(problem, uncertainty=None)), ScaledProblem.of(problem)
        with quietly():
            room = robustness(scaled, scaled.scaling.controller(untuned.controller)).scale
        if room < _ENOUGH_ROOM:
            return design(problem)
        verdict = f"Without tuning, the law is stable over {room:.2g} times the fit's uncertainty (sampled)."
        section = f"# {verdict}\n# To tune for it all the same:\n# uncertainty: {json.dumps(dict(found.uncertainty))}\n"
        self._write_problem(replace(found, uncertainty={}), section)
        self.report("Uncertainty", verdict)
        return untuned

    def _write_problem(self, found: Identified, comment: str = "") -> None:
        request = self._request
        # A rig always has a constant load: its track is not level, and its angle's zero is not exact.
        frequencies = None if request.frequencies is None else sorted({0.0, *request.frequencies})
        self._write("problem.yaml", found.problem_text(request.period, frequencies, request.input_limit) + comment)

    def _write(self, name: str, text: str) -> None:
        with replacing(self._folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
