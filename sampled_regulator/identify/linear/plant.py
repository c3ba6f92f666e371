"""From recordings to a discrete linear plant and its problem file."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording, Stretch
from sampled_regulator.identify.data import Data, pool
from sampled_regulator.identify.excitation import RICH_INPUT, check_input
from sampled_regulator.identify.linear import checks
from sampled_regulator.identify.linear.doubt import Doubt, doubt_about
from sampled_regulator.identify.linear.fit import Model, refine
from sampled_regulator.identify.linear.modes import Modes, response
from sampled_regulator.identify.linear.pieces import Piece, pieces_of, richest, scales
from sampled_regulator.identify.linear.structure import MOST_STATES, Chooser
from sampled_regulator.identify.linear.subspace import has_feedback
from sampled_regulator.identify.noise import white_noise
from sampled_regulator.identify.result import Identified, Validation, fit_percent
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.values import limits

_LEAST_GAIN_ERROR, _MOST_GAIN_ERROR = 0.02, 0.9
_NO_MODEL = 10.0  # percent of fit
_IN_BAND = 0.9  # of the modelled output's power
_PERIOD = 0.5  # rad of the fastest motion that matters
_REST_SAMPLES = 2


def identify_linear(recordings: Sequence[Recording], inputs: int = 1, order: int | None = None) -> Identified:
    """Fit a discrete `LinearPlant` and a delay to recordings made in open or closed loop.

    The plant has no feedthrough, and its signals are departures from an operating point. As many outputs as there
    are inputs become the errors to regulate, and the others extra measurements.

    Args:
        recordings: One or more. Their first `inputs` signals are inputs, and the others outputs.
        inputs: How many there are.
        order: The number of states, or None to choose it.

    Raises:
        InputError: The data cannot give a model. The message names the cause and the experiment to run.
    """
    if order is not None and not 1 <= order <= MOST_STATES:
        raise InputError(f"expected an order from 1 to {MOST_STATES}, found {order}.")
    stepped = [_with_step(recording, inputs) for recording in recordings]
    data = pool(stepped, inputs)
    check_input(data, "the gain, the poles and the delay")
    for name, size in zip(data.names[inputs:], scales(data)[1], strict=True):
        if not size > 1e-12 * np.abs(data.y).max():
            raise InputError(
                f"the output {name} never changes, so no gain can be found. Check the name and the sensor."
            )
    pieces = pieces_of(data)
    chosen_on = richest(pieces)
    trained = Chooser(chosen_on, has_feedback(chosen_on)).best(order)
    if len(chosen_on) < len(pieces):
        trained = refine(trained, [piece for piece in pieces if piece.used.any()], 2)
    validation = _validate(data, pieces, trained)
    pieces = [replace(piece, used=np.ones_like(piece.used)) for piece in pieces]
    model = refine(trained, pieces, 20 if len(chosen_on) == len(pieces) else 2)
    highest = _bandwidth(model, chosen_on)
    doubt = doubt_about(model, pieces, highest)
    if max(validation.fits) < _NO_MODEL or np.min(doubt.spread) > 1:
        raise InputError(
            f"the data do not show how {' and '.join(data.names[:inputs])} act on {' and '.join(validation.names)}: "
            f"the held-out fit is {max(validation.fits):.0f}%, and the gain is known only to "
            f"+-{np.min(doubt.spread):.0%}. Check the names, or record {RICH_INPUT}, well above the noise. "
            "Under feedback, add them to the input or to the set point."
        )
    warnings = [
        *checks.warnings(data, richest(pieces), model, doubt),
        *validation.warnings("The plant may be far from linear."),
    ]
    if any(new is not old for new, old in zip(stepped, recordings, strict=True)):
        warnings.append(
            "The input is constant, so it is taken as a step from 0 at the first sample, with the plant at rest. "
            "If it was not 0 before, the gain is wrong: record a few samples before the step."
        )
    return _describe(data, pieces, model, doubt, validation, tuple(warnings))


def _with_step(recording: Recording, inputs: int) -> Recording:
    """Return a step test whose recording starts with the step, with the rest before it put in."""
    first = recording.stretches[0].values
    u = np.vstack([stretch.values[:, :inputs] for stretch in recording.stretches])
    if np.ptp(u, axis=0).any() or not u.any():
        return recording
    rest = np.tile(np.append(np.zeros(inputs), first[0, inputs:]), (_REST_SAMPLES, 1))
    return replace(recording, stretches=(Stretch(0.0, np.vstack([rest, first])), *recording.stretches[1:]))


def _validate(data: Data, pieces: Sequence[Piece], model: Model) -> Validation:
    """Simulate through the held-out blocks. Where feedback makes that meaningless, predict one step ahead."""
    method, samples = "simulated from the input alone", max(len(piece.u) for piece in pieces)
    if not model.predicts:
        return _held_out(data, pieces, model, method)
    why = "the plant is unstable"
    if np.abs(np.linalg.eigvals(model.plant()[0])).max() < 1 + 1 / samples:
        simulated = _held_out(data, pieces, replace(model, modes=Modes.of(*model.plant()), predicts=False), method)
        if not simulated.warnings(""):
            return simulated
        why = f"a simulation, which lacks the disturbances that the feedback fought, gets {min(simulated.fits):.0f}%"
    return _held_out(data, pieces, model, f"predicted one sample ahead, since {why}")


def _held_out(data: Data, pieces: Sequence[Piece], model: Model, method: str) -> Validation:
    times, measured, simulated, deviations, y_scale = [], [], [], [], scales(data)[1]
    for piece in (piece for piece in pieces if not piece.used.all()):
        # A piece that starts in a held-out block gives its start and its offset from its first half.
        known = piece.used if piece.used[0] and piece.used.mean() > 0.1 else np.arange(len(piece.u)) < len(piece.u) / 2
        errors = model.errors(replace(piece, used=known)) * y_scale
        held = np.flatnonzero(~piece.used & ~known)
        for rows in np.split(held, 1 + np.flatnonzero(np.diff(held) > 1)) if len(held) else ():
            times.append((piece.start + rows) * data.dt)
            measured.append(data.y[piece.start + rows])
            simulated.append(measured[-1] - errors[rows])
            deviations.append((piece.y[rows] - piece.y.mean(axis=0)) * y_scale)
    fits = fit_percent(np.vstack(measured) - np.vstack(simulated), np.vstack(deviations))
    return Validation(data.names[data.u.shape[1] :], method, tuple(times), tuple(measured), tuple(simulated), fits)


def _bandwidth(model: Model, pieces: Sequence[Piece]) -> float:
    """Return the highest frequency that a regulator must deal with, in rad per sample."""
    poles = np.log(np.linalg.eigvals(model.plant()[0]) + 1e-12j)
    y = max((piece.y for piece in pieces), key=len)
    frequencies = np.fft.rfftfreq(len(y))[1:] * math.tau
    power = np.abs(np.fft.rfft((y - y.mean(axis=0)) * np.hanning(len(y))[:, None], axis=0)[1:]) ** 2
    power = np.maximum(power - 3 * np.median(power, axis=0), 0).sum(axis=1)  # what stands above the noise
    by_motion = frequencies[np.searchsorted(power.cumsum(), _IN_BAND * power.sum()) % len(power)]
    slowest = np.abs(poles[np.abs(poles) > frequencies[0]]).min(initial=math.pi)
    return min(max(by_motion, slowest, *np.abs(poles[poles.real > 0]), *model.lines), 0.9 * math.pi)


def _matrices(data: Data, model: Model) -> dict[str, Array]:
    """Return the plant's keys in the recording's units."""
    (A, B, C), (u_scale, y_scale) = Modes.of(*model.plant()).matrices(), scales(data)
    C = C * y_scale[:, None]
    return {"A": A, "B": B / u_scale, "Ce": C[: len(u_scale)], "Cm": C[len(u_scale) :]}


def _frequencies(model: Model, doubt: Doubt, inputs: int) -> tuple[list[float], str]:
    """Return the exosystem in rad per sample, and why. A constant is left out if the plant does not pass one."""
    gains = np.linalg.svd(response(model.plant(), np.append(1e-9, doubt.frequencies))[:, :inputs], compute_uv=False)
    passes_constant = gains[0, -1] > 0.02 * np.median(gains[1:, -1])
    found = [0.0] * bool(passes_constant) + sorted(model.lines)
    if not found:
        return [
            float(doubt.frequencies[gains[1:, -1].argmax()])
        ], "none was seen, so this is the plant's peak: put yours"
    return found, ", and ".join(
        ["a constant"] * bool(passes_constant) + ["lines that the plant does not explain"] * bool(model.lines)
    )


def _describe(
    data: Data, pieces: Sequence[Piece], model: Model, doubt: Doubt, validation: Validation, warnings: tuple[str, ...]
) -> Identified:
    dt, (inputs, y_scale) = rounded(data.dt, 6), (data.u.shape[1], scales(data)[1])
    frequencies, why = _frequencies(model, doubt, inputs)
    steps = max(int(_PERIOD / doubt.frequencies[-1]), math.ceil(model.delay / 10), 1)
    steps = min(steps - steps % 4 if steps > 4 else steps, limits.SUBSTEPS)
    errors = [model.errors(piece) * y_scale for piece in pieces[:8]]
    noise = [max(white_noise([each[:, k] for each in errors]), 1e-5 * y_scale[k]) for k in range(len(y_scale))]
    others = [{key: value for key, value in _matrices(data, other).items() if value.size} for other in doubt.others]
    means = ", ".join(
        f"{name} = {mean:.4g}" for name, mean in zip(data.names, [*data.u.mean(0), *data.y.mean(0)], strict=True)
    )
    loop = (
        "The input depends on the outputs, so the prediction"
        if model.predicts
        else "No feedback was seen, so the simulation"
    )
    return Identified(
        LinearPlant(**_matrices(data, model), dt=dt),
        rounded(model.delay * dt, 12),
        tuple(rounded(each, 2) for each in noise),
        {"input_gain": rounded(min(max(doubt.gain, _LEAST_GAIN_ERROR), _MOST_GAIN_ERROR), 2), "models": others},
        tuple(rounded(each / dt) for each in frequencies),
        rounded(steps * dt, 12),
        validation,
        data.sources,
        notes=(f"{loop} error was minimized. Signals are departures from an operating point; the means were {means}.",),
        warnings=warnings,
        remarks={
            "plant": f"x[k+1] = A x + B u, from {', '.join(data.names[:inputs])} to {', '.join(validation.names)}",
            "exosystem.frequencies": f"rad/s: {why}",
            "period": "s; proposed. It must be a multiple of dt.",
            "delay": "s, beyond the model's one step",
            "sensor_noise": "rms",
            "uncertainty": "99% intervals from the scatter between stretches of the data",
            "uncertainty.models": "the ends of the two directions in which the response is least certain",
        },
    )
