"""The certificate's pictures: response, poles, sensitivity and tolerated model error."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from sampled_regulator.analysis.demand import scaled_tones
from sampled_regulator.analysis.drift.model import frozen_controller, points_in
from sampled_regulator.analysis.frequency_grid import resolving
from sampled_regulator.analysis.model_error import tolerated_error
from sampled_regulator.analysis.response import Response
from sampled_regulator.analysis.sampling.loop import mean_input
from sampled_regulator.analysis.sampling.operating_point import cases_of
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.certificate import RESONANCE
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.signals import numbered
from sampled_regulator.plots import new_figure, save

_DRIFT_POINTS = 9
_PLOT_STEP = 0.03  # finer than a peak needs, for a smooth curve


def _draw_model_error(panel: Any, design: Design, scaled: ScaledProblem) -> None:
    """Draw the least error that the loops tolerate at each frequency, and the relative part of a stated bound."""
    problem, laws = design.problem, [scaled.scaling.controller(design.controller)]
    if design.tracking:
        laws += [frozen_controller(scaled, design.tracking, at) for at in points_in(problem.exosystem, _DRIFT_POINTS)]
    frequencies, errors = tolerated_error([case for law in laws for case in cases_of(scaled, law, design.compensation)])
    hertz = frequencies / math.tau
    panel.loglog(hertz, errors, label="tolerated, at one frequency at a time")
    if problem.uncertainty and problem.uncertainty.response:
        stated = problem.uncertainty.response_at(frequencies)[0]
        for name, column in zip(numbered("stated", stated.shape[1]), stated.T, strict=True):
            panel.loglog(hertz, column, "--", label=name)
    else:
        panel.axhline(RESONANCE, color="C1", linestyle="--", label="an ordinary resonance")
    panel.axvline(0.5 / problem.period, color="grey", linewidth=0.8, label="Nyquist frequency")
    panel.set(title="Model error", xlabel="frequency (Hz)", ylabel="error over the model's response")
    panel.set_ylim(top=min(panel.get_ylim()[1], 400 * RESONANCE))
    panel.legend(fontsize="small")


def plot_certificate(design: Design, path: str | Path) -> None:
    """Draw the response to the simulated disturbance, the poles, the sensitivity and the tolerated model error."""
    scaled, period = ScaledProblem.of(design.problem), design.problem.period
    controller, errors = scaled.scaling.controller(design.controller), len(scaled.plant.Ce)
    response = Response(scaled.plant, controller, scaled.timing)
    loop, names = response.loop, numbered("e", errors)
    figure, axes = new_figure(2, 2, (12, 8))
    in_time, in_plane, in_frequency, for_errors = np.ravel(axes)

    settled = max(design.certificate.settling_time, design.certificate.transient_time or 0)
    periods = int(np.clip(1.5 * settled / period, 20, 3000))
    e = response.switched_on(scaled_tones(scaled), periods)[:, :, :errors] * scaled.scaling.outputs[:errors]
    times = (np.arange(periods)[:, None] * period + response.instants).ravel()
    for column, name in zip(e.reshape(-1, errors).T, names, strict=True):
        in_time.plot(times, column, linewidth=1, label=name)
    in_time.set(title="Response when the disturbance starts", xlabel="time (s)", ylabel="error")
    in_time.legend()

    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 300))
    modes = np.exp(1j * period * np.outer([1, -1], scaled.modes).ravel())
    in_plane.plot(circle.real, circle.imag, color="grey", linewidth=0.8)
    in_plane.plot(loop.form.poles.real, loop.form.poles.imag, "x", label="closed loop")
    in_plane.plot(modes.real, modes.imag, "o", fillstyle="none", label="exosystem")
    in_plane.set(title="Poles", aspect="equal")
    in_plane.legend(loc="upper left", fontsize="small")

    rejected = np.abs(np.angle(modes))
    angles = np.union1d(resolving(loop.form.poles, _PLOT_STEP)[1:], rejected[rejected > 0])
    to_u = mean_input(controller.hold, period)
    in_frequency.loglog(angles / period, loop.input_sensitivity(to_u, angles), label="at the input")
    feedback = loop.form.response(loop.to_outputs[:errors], loop.from_sensors[:, :errors], np.exp(1j * angles))
    for index, name in enumerate(names):
        in_frequency.loglog(angles / period, np.abs(1 + feedback[:, index, index]), label=f"at {name}")
    in_frequency.set(title="Sensitivity", xlabel="frequency (rad/s)")
    in_frequency.set_ylim(bottom=1e-3)
    in_frequency.legend()
    _draw_model_error(for_errors, design, scaled)
    save(figure, path)
