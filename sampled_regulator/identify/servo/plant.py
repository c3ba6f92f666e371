"""From a recording of a servo's commands and positions to its problem file."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording
from sampled_regulator.identify.data import Data, pool
from sampled_regulator.identify.linear.bound import LEAST_ERROR, Bound
from sampled_regulator.identify.linear.model import FittedModel
from sampled_regulator.identify.linear.plant import fit_data, steps_per_period, validation_of
from sampled_regulator.identify.linear.replay import Replay
from sampled_regulator.identify.noise import encoder_step, white_noise
from sampled_regulator.identify.result import Identified
from sampled_regulator.identify.servo.ripple import Ripple, find_ripple
from sampled_regulator.identify.servo.transfer import servo_model
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array

_EXPERIMENT = "Record the joint over its range of speeds, with small random steps added to its commands."
_GAINS = (0.7, 1.4)  # the range of a servo's steady gain
_MOST_ERROR = 0.85  # relative, at a frequency that is to be regulated
_ASSUMED, _HALF_POWER = 0.5, 0.7  # a servo is taken to be within 50% of its model while its gain is over 0.7
_HEADROOM = 3.0  # the proposed limit, over the correction that the recorded ripple needs
_SLOW = 0.2  # s: the travel over so long shows what the command is


def identify_servo(recordings: Sequence[Recording], frequencies: Sequence[float] | None = None) -> Identified:
    """Fit a `Servo` to recordings of (command, position), and find the orders or else the frequencies of its ripple.

    Args:
        recordings: One or more. The command is held from each sample to the next, and the position is unwrapped.
            Whether the command is a position or a velocity is seen from how the joint follows it.
        frequencies: Those to regulate, in rad/s, in place of what is found.

    Raises:
        InputError: The data cannot give a model, or show no ripple. The message names the experiment to run.
    """
    raw = pool(recordings, 1, 1)
    command = _command(raw)
    data = _as_speeds(raw, command)
    if not np.ptp(data.u) > 1e-6 * np.abs(data.u).max():
        raise InputError(f"the commanded speed never changes, so the servo's response cannot be found. {_EXPERIMENT}")
    model, stretches = _fit(data)
    rows = [each.rows for each in stretches]
    left = [(each.y - each.plant)[0] * model.y_scale[0] * data.dt for each in stretches]
    ripple, tones = find_ripple(left, [raw.y[each, 0] for each in rows], data.dt), model.tones
    if ripple:
        speeds = data.y.copy()
        speeds[np.r_[tuple(rows)], 0] -= sum(ripple.waves) / data.dt
        model, stretches = _fit(replace(data, y=speeds))
    if frequencies:
        ripple, tones = None, tuple(sorted(abs(each) * data.dt for each in frequencies if each))
    servo, delay, bound = servo_model(model, command)
    measured, bound = bound, _following(bound)
    ripple, kept, warnings = _regulable(bound, ripple, tones, data.dt)
    tones = tuple(kept)

    fastest = ripple.orders[-1] * ripple.speeds[1] * data.dt if ripple else tones[-1]
    slowest = ripple.orders[0] * ripple.speeds[0] * data.dt if ripple else tones[0]
    change = np.asarray(sum(ripple.waves)) if ripple else np.concatenate(left)
    if max(map(measured.relative_at, np.geomspace(slowest, fastest, 100))) > _MOST_ERROR:
        warnings.append(
            f"The data leave the response open at the ripple's frequencies, so the bound assumes {_ASSUMED:.0%} within "
            "the servo's bandwidth. Record again with larger steps."
        )
    validation = validation_of(data, model, stretches)
    return Identified(
        servo,
        delay,
        (rounded(_noise(raw, stretches, model), 2),),
        {"response": bound.relative_table(data.dt)},
        () if ripple else tuple(rounded(tone / data.dt, 7) for tone in tones),
        rounded(steps_per_period(fastest, delay / data.dt) * model.time_unit, 12),
        validation,
        raw.sources,
        notes=(replace(model, bound=bound).band_note(), f"The servo takes a {command}. The fit is of its speed."),
        warnings=tuple(warnings),
        remarks={
            "plant.servo.bandwidth": "rad/s",
            "exosystem.orders": "cycles for each 2 pi of the position",
            "exosystem.speeds": "as recorded; write the range that you need",
            "exosystem.frequencies": "rad/s: tones that do not follow the angle",
            "period": "s; proposed",
            "delay": "s, from the recorded command to the readings",
            "input_limit": f"the largest correction: {_HEADROOM:g} times what the recorded ripple needs",
            "sensor_noise": "rms",
        },
        input_limit=rounded(_HEADROOM * _correction(change, bound, (slowest, fastest), command, data.dt), 2),
        orders=ripple.orders if ripple else (),
        speeds=tuple(rounded(each, 3) for each in ripple.speeds) if ripple else (),
    )


def _command(raw: Data) -> str:
    """Return "position" if the joint's speed is more like the command's rate than like the command itself."""
    width = max(round(_SLOW / raw.dt), 1)

    def likeness(command: str) -> float:
        data = _as_speeds(raw, command)
        u, y = (uniform_filter1d(each[:, 0], width) for each in (data.u, data.y))
        lagged = correlate(y, u)[len(u) - 1 :][: 2 * width]
        return float(np.abs(lagged).max() / (np.linalg.norm(u) or 1))

    return max(("position", "velocity"), key=likeness)


def _as_speeds(raw: Data, command: str) -> Data:
    """Return the commanded and the measured speed over the step before each sample. Long travel would swamp a fit."""

    def rate(signal: Array) -> Array:
        return np.vstack([np.pad(np.diff(part, axis=0), ((1, 0), (0, 0)), "edge") for part in raw.split(signal)])

    u = (rate(raw.u) + np.pi) % (2 * np.pi) - np.pi  # a commanded angle may wrap as the position does
    return replace(raw, u=u / raw.dt if command == "position" else raw.u, y=rate(raw.y) / raw.dt)


def _fit(data: Data) -> tuple[FittedModel, list[Replay]]:
    model, stretches = fit_data(data, None, None, _EXPERIMENT, is_reduced=False)
    lowest = np.argmax(model.bound.relative <= 2 * model.bound.relative.min() + LEAST_ERROR)  # that is known well
    gain = (model.bound.centre[0, 0, lowest] * model.y_scale / model.u_scale).item()
    if not _GAINS[0] < abs(gain) * np.sign(gain.real) < _GAINS[1]:
        raise InputError(
            f"{data.names[1]} does not follow {data.names[0]}: the gain is {gain.real:.3g}, where a servo's is 1. "
            "Give the same joint's command and position, in the same units."
        )
    return model, stretches


def _following(bound: Bound) -> Bound:
    """Return the bound, narrowed within the servo's bandwidth. There the ripple itself may hide how well it follows."""
    gain = np.abs(bound.centre)
    follows = np.minimum.accumulate(gain, axis=2) > _HALF_POWER
    return replace(bound, width=np.where(follows, np.minimum(bound.width, _ASSUMED * gain), bound.width))


def _regulable(
    bound: Bound, ripple: Ripple | None, tones: Sequence[float], dt: float
) -> tuple[Ripple | None, list[float], list[str]]:
    """Return the orders, or with none the tones, at which the response is known, and warnings about the others."""
    if not ripple and not tones:
        raise InputError(
            "no ripple stands out of the joint's error, against its angle or in time. Record more turns, under the "
            "load that makes the ripple."
        )
    if ripple:
        bands = {f"order {order:g}": np.multiply(ripple.speeds, order * dt) for order in ripple.orders}
    else:
        bands = {f"the tone of {tone / dt:.6g} rad/s": np.array([tone, tone]) for tone in tones}
    known = [max(map(bound.relative_at, np.geomspace(low, high, 100))) < _MOST_ERROR for low, high in bands.values()]
    warnings = [
        f"The servo's response is not known at {name}, which reaches {band[1] / dt:.3g} rad/s. "
        f"Either it is too fast for the servo, or the commands were too smooth. {_EXPERIMENT}"
        for (name, band), is_known in zip(bands.items(), known, strict=True)
        if not is_known
    ]
    if not any(known):
        raise InputError(warnings[0])
    if not ripple:
        return None, list(compress(tones, known)), warnings
    return (
        Ripple(tuple(compress(ripple.orders, known)), ripple.speeds, tuple(compress(ripple.waves, known))),
        [],
        warnings,
    )


def _correction(change: Array, bound: Bound, band: tuple[float, float], command: str, dt: float) -> float:
    """Return the peak of the command that would undo this change of the error, within a band in rad per sample."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(change))
    inside = (frequencies > 0.8 * band[0]) & (frequencies < 1.2 * band[1])
    gain = np.interp(frequencies[inside], bound.frequencies, np.abs(bound.centre[0, 0]))
    spectrum = np.zeros(len(frequencies), complex)
    spectrum[inside] = np.fft.rfft(change)[inside] / gain / (1j * frequencies[inside] if command == "position" else dt)
    return float(np.quantile(np.abs(np.fft.irfft(spectrum, len(change))), 0.99))


def _noise(raw: Data, stretches: Sequence[Replay], model: FittedModel) -> float:
    """Return the rms noise of the position."""
    left = [np.cumsum((each.y - each.held_out)[0]) * model.y_scale[0] * raw.dt for each in stretches]
    return max(white_noise(left), encoder_step(raw.split(raw.y[:, 0])) / np.sqrt(12))
