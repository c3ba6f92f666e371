"""From recordings to a discrete linear plant and its problem file."""

import math
from collections.abc import Sequence

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import Recording
from sampled_regulator.identify.data import Data, pool, with_rest
from sampled_regulator.identify.excitation import RICH_INPUT, check_input, clipping_warnings, is_one_step
from sampled_regulator.identify.linear.bound import Bound, smallest_fit
from sampled_regulator.identify.linear.checks import input_warnings
from sampled_regulator.identify.linear.fit import Fit, refine, solve
from sampled_regulator.identify.linear.model import KNOWN, FittedModel, check_order
from sampled_regulator.identify.linear.replay import Replay, replays, rough_start, tones
from sampled_regulator.identify.linear.spectra import RecordedSpectra
from sampled_regulator.identify.linear.structure import best_fit, of_order
from sampled_regulator.identify.noise import encoder_step, white_noise
from sampled_regulator.identify.result import Identified, Validation, fit_percent
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits

_MOST_STRETCHES = 12
_LONGEST_DELAY = 1000  # samples, and at most a tenth of a stretch
_SEARCH_BINS, _FINAL_BINS = 1500, 10_000  # up to which no bin is left out
_REMEDY = (
    f"Check the names, or record {RICH_INPUT}, well above the noise. "
    "Under feedback, add them to the input or to the set point."
)
_FINAL_STEPS = 5
_PERIOD = 0.5  # rad of the fastest motion that matters


def identify_linear(
    recordings: Sequence[Recording],
    inputs: int = 1,
    order: int | None = None,
    frequencies: Sequence[float] | None = None,
) -> Identified:
    """Fit a discrete `LinearPlant` and a delay to recordings made in open or closed loop.

    The plant has no feedthrough, and its signals are departures from an operating point. As many outputs as there
    are inputs become the errors to regulate, and the others extra measurements.

    Args:
        recordings: One or more. Their first `inputs` signals are inputs, and the others outputs.
        inputs: How many there are.
        order: The number of states, or None to choose it.
        frequencies: Those to regulate, in rad/s, in place of a constant and the tones that are found.

    Raises:
        InputError: The data cannot give a model. The message names the cause and the experiment to run.
    """
    check_order(order)
    recordings, warnings = with_rest(recordings, inputs)
    data = pool(recordings, inputs)
    model, stretches = fit_data(data, order, frequencies)
    validation = validation_of(data, model, stretches)
    warnings += clipping_warnings(data)
    if all(map(is_one_step, data.split(data.u))):
        warnings.append(
            "A single step shows neither fast poles nor whether the gain depends on the level. Record more."
        )
    else:
        warnings += input_warnings(data.names[:inputs], stretches, model.fit)
    if model.bound.relative.min() > KNOWN / 3:  # otherwise a poor fit only says that the disturbances were large
        warnings += validation.warnings("The plant may be far from linear, or the disturbances large.")
    has_constant = 0 in frequencies if frequencies else model.passes_constant()
    model, kept, doubts = model.regulable([0.0] * has_constant + list(model.tones))
    return _describe(data, model, stretches, validation, kept, warnings + doubts)


def fit_data(
    data: Data, order: int | None, frequencies: Sequence[float] | None, remedy: str = _REMEDY, is_reduced: bool = True
) -> tuple[FittedModel, list[Replay]]:
    """Return the model of `data`, and what it makes of each stretch that was used.

    With no `order` it is the smallest that serves, or unless `is_reduced` the one that the data support best.

    Raises:
        InputError: The data cannot give a model. The message ends with `remedy`.
    """
    check_input(data, "the gain, the poles and the delay")
    inputs, outputs = data.names[: data.u.shape[1]], data.names[data.u.shape[1] :]
    u_scale, y_scale = (
        np.vstack([x - x.mean(axis=0) for x in data.split(each)]).std(axis=0) for each in (data.u, data.y)
    )
    for name, size, output in zip(outputs, y_scale, data.y.T, strict=True):
        if not size > 1e-12 * np.abs(output).max():
            raise InputError(
                f"the output {name} never changes, so no gain can be found. Check the name and the sensor."
            )
    signals = _signals(data, u_scale, y_scale)
    longest_delay = min(min(u.shape[1] for u, _ in signals.values()) // 10, _LONGEST_DELAY)
    best = best_fit(RecordedSpectra.of(signals, longest_delay, _SEARCH_BINS))

    def final(fit: Fit, skipped: int) -> Fit:
        spectra = RecordedSpectra.of(signals, max(round(fit.delay), skipped), _FINAL_BINS)
        return refine(solve(spectra, fit.modes, fit.delay, fit.noise_at(spectra.frequencies)), _FINAL_STEPS)

    # The search left the start out, to allow for any delay. Now it is used, unless the machine was starting up.
    whole = final(best, 0)
    if skipped := min(rough_start(whole), longest_delay):
        whole = final(best, skipped)
    found = [abs(each) * data.dt for each in frequencies if each] if frequencies else tones(list(replays(whole)))
    fit = final(of_order(best, order) if order else smallest_fit(best, found), skipped) if is_reduced else whole
    model = FittedModel(fit, whole, Bound.of(whole).around(fit), rounded(data.dt, 6), u_scale, y_scale, tuple(found))
    if not model.is_known:
        names = f"{' and '.join(inputs)} act on {' and '.join(outputs)}"
        raise InputError(f"the data do not show how {names}: the gain is not known at any frequency. {remedy}")
    return model, list(replays(fit))


def _signals(data: Data, u_scale: Array, y_scale: Array) -> dict[int, tuple[Array, Array]]:
    """Return the longest stretches, scaled. The rest before a single step is drawn out, to tell it from a decay."""
    signals = {}
    for end, u, y in zip(data.edges[1:], data.split(data.u / u_scale), data.split(data.y / y_scale), strict=True):
        if is_one_step(u):
            before = slice(1 + int(np.argmax(np.diff(u, axis=0).any(axis=1))))
            u, y = (np.vstack([np.tile(each[before].mean(axis=0), (len(each) // 3, 1)), each]) for each in (u, y))
        signals[end] = u.T, y.T
    longest = sorted(signals, key=lambda end: -signals[end][0].size)[:_MOST_STRETCHES]
    return {end: signals[end] for end in sorted(longest) if 10 * signals[end][0].size >= signals[longest[0]][0].size}


def validation_of(data: Data, model: FittedModel, stretches: Sequence[Replay]) -> Validation:
    """Return how the model follows the data at frequencies that it was fitted without."""
    measured, simulated = ([getattr(each, key).T * model.y_scale for each in stretches] for key in ("y", "held_out"))
    edges = np.cumsum([len(each) for each in measured])
    return Validation(
        data.names[data.u.shape[1] :],
        "simulated from the input, at each frequency by a model that was fitted without it",
        tuple(np.split(np.arange(edges[-1]) * data.dt, edges[:-1])),
        tuple(measured),
        tuple(simulated),
        fit_percent(np.vstack(measured) - np.vstack(simulated), np.vstack(measured)),
    )


def _sensor_noise(data: Data, model: FittedModel, stretches: Sequence[Replay]) -> tuple[float, ...]:
    """Return the rms noise of each output, from what the model leaves and from the steps of the readings."""
    noise = []
    for index, scale in enumerate(model.y_scale):
        left = white_noise([(each.y - each.held_out)[index] * scale for each in stretches])
        noise.append(rounded(max(left, encoder_step(data.split(data.y[:, index])) / math.sqrt(12), 1e-5 * scale), 2))
    return tuple(noise)


def steps_per_period(fastest: float, delay: float) -> int:
    """Return the proposed period in samples, for a motion in rad per sample and a delay in samples."""
    steps = max(int(_PERIOD / fastest), math.ceil(delay / 10), 1)
    return min(steps - steps % 4 if steps > 4 else steps, limits.SUBSTEPS)


def _describe(
    data: Data,
    model: FittedModel,
    stretches: Sequence[Replay],
    validation: Validation,
    frequencies: list[float],
    warnings: list[str],
) -> Identified:
    dt, inputs = model.time_unit, data.u.shape[1]
    why = "the constant and the tones that the plant does not explain" if frequencies else "none was seen: put yours"
    frequencies = frequencies or [model.best_known]
    means = zip(data.names, [*data.u.mean(axis=0), *data.y.mean(axis=0)], strict=True)
    return Identified(
        model.plant(),
        rounded(model.fit.delay * dt, 12),
        _sensor_noise(data, model, stretches),
        model.uncertainty(),
        tuple(rounded(each / dt, 7) for each in frequencies),
        rounded(steps_per_period(max(model.fastest_motion(), *frequencies), model.fit.delay) * dt, 12),
        validation,
        data.sources,
        notes=(
            model.band_note(),
            "The fit holds with or without feedback in the recording. Signals are departures from an operating point; "
            f"the means were {', '.join(f'{name} = {mean:.4g}' for name, mean in means)}.",
        ),
        warnings=tuple(warnings),
        remarks={
            "plant": f"x[k+1] = A x + B u, from {', '.join(data.names[:inputs])} to {', '.join(validation.names)}",
            "exosystem.frequencies": f"rad/s: {why}",
            "period": "s; proposed. It must be a multiple of dt.",
            "delay": "s, beyond the model's one step",
            "sensor_noise": "rms",
        },
    )
