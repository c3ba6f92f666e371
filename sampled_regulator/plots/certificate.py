"""The certificate's pictures: response, poles and sensitivity."""

from pathlib import Path

import numpy as np

from sampled_regulator.analysis.demand import scaled_tones
from sampled_regulator.analysis.response import Response
from sampled_regulator.analysis.sampling.loop import mean_input
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.signals import numbered
from sampled_regulator.plots import new_figure, save


def plot_certificate(design: Design, path: str | Path) -> None:
    """Draw the response to the simulated disturbance, the closed loop's poles, and its sensitivity."""
    scaled, period = ScaledProblem.of(design.problem), design.problem.period
    controller, errors = scaled.scaling.controller(design.controller), len(scaled.plant.Ce)
    response = Response(scaled.plant, controller, scaled.timing)
    loop, names = response.loop, numbered("e", errors)
    figure, (in_time, in_plane, in_frequency) = new_figure(1, 3, (14, 4.2))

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
    angles = np.union1d(loop.form.angles(600), rejected[rejected > 0])
    to_u = mean_input(controller.hold, period)
    in_frequency.loglog(angles / period, loop.input_sensitivity(to_u, angles), label="at the input")
    feedback = loop.form.response(loop.to_outputs[:errors], loop.from_sensors[:, :errors], np.exp(1j * angles))
    for index, name in enumerate(names):
        in_frequency.loglog(angles / period, np.abs(1 + feedback[:, index, index]), label=f"at {name}")
    in_frequency.set(title="Sensitivity", xlabel="frequency (rad/s)")
    in_frequency.set_ylim(bottom=1e-3)
    in_frequency.legend()
    save(figure, path)
