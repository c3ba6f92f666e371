"""From a measured frequency response to a continuous linear plant."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.linear.bound import Bound, smallest_fit
from sampled_regulator.identify.linear.model import FittedModel, check_order
from sampled_regulator.identify.linear.replay import held_out_change
from sampled_regulator.identify.linear.spectra import Spectra
from sampled_regulator.identify.linear.structure import best_fit, of_order
from sampled_regulator.identify.result import Identified, Validation, fit_percent
from sampled_regulator.identify.text import rounded
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.matrix import LinearPlant

_FEWEST_POINTS, _MOST_POINTS = 10, 4000
_LONGEST_DELAY = 30  # half cycles of the last frequency
_PERIOD = 0.5  # rad of the fastest motion that matters


def identify_response(
    frequencies: Array, response: Array, order: int | None = None, source: str = "arrays", tones: Sequence[float] = ()
) -> Identified:
    """Fit a continuous `LinearPlant` and a delay to a measured frequency response.

    Args:
        frequencies: In rad/s, in any order.
        response: Complex: (frequencies,), or (outputs, inputs, frequencies).
        order: The number of states, or None to choose it.
        source: Where it came from, for the problem file.
        tones: The frequencies to regulate in rad/s, if they are known. The period is proposed to suit them.

    Raises:
        InputError: There are too few frequencies, or no model fits them.
    """
    check_order(order)
    frequencies, response = _usable(np.asarray(frequencies, float), np.asarray(response, complex))
    spectra, unit, u_scale, y_scale = response_spectra(frequencies, response)
    best, wanted = best_fit(spectra), [tone * unit for tone in tones]
    fit = of_order(best, order) if order else smallest_fit(best, [tone for tone in wanted if tone])
    model = FittedModel(fit, best, Bound.of(best).around(fit), unit, u_scale, y_scale)
    if not model.is_known:
        raise InputError(
            "no linear model fits this frequency response. Check that the columns are what their names say, and "
            "whether the phase is in degrees or rad. Leave out frequencies at which there is only noise."
        )
    default = 0.0 if model.passes_constant() else model.best_known
    model, kept, warnings = model.regulable(wanted or [default])
    validation, delay = _validation(model, frequencies, response), rounded(fit.delay * unit, 4)
    return Identified(
        model.plant(),
        delay,
        (),
        model.uncertainty(),
        tuple(rounded(each / unit) for each in kept or [model.best_known]),
        rounded(max(_PERIOD * unit / max([model.fastest_motion(), *wanted]), delay / 10), 1),
        validation,
        (source,),
        notes=(model.band_note(), "A frequency response shows neither tones nor noise: add yours, and `sensor_noise`."),
        warnings=(*warnings, *validation.warnings("Leave out the frequencies at which there is only noise.")),
        remarks={
            "plant": "dx/dt = A x + B u",
            "exosystem.frequencies": "rad/s: put yours",
            "period": "s; proposed",
            "delay": "s, as measured. Add what your loop has beyond it.",
        },
    )


def fit_frequency_data(data: Any) -> tuple[LinearPlant, float, Any]:
    """Return the plant, the delay and `uncertainty.response` for a `FrequencyResponseData` of python-control."""
    frequencies = np.asarray(data.omega, float)
    response = np.asarray(data.frdata if hasattr(data, "frdata") else data.fresp)
    if isinstance(data.dt, float) and data.dt:  # a discrete response includes its hold, and the regulator has its own
        below = frequencies <= math.pi / data.dt
        frequencies, half = frequencies[below], frequencies[below] * data.dt / 2
        response = response[..., below] * np.exp(1j * half) / np.sinc(half / math.pi)
    found = identify_response(frequencies, response)
    return found.plant.linear(), found.delay, found.uncertainty["response"]


def _usable(frequencies: Array, response: Array) -> tuple[Array, Array]:
    """Return the finite points above frequency 0, in order, with the response as (outputs, inputs, frequencies)."""
    if response.ndim not in (1, 3) or frequencies.shape != response.shape[-1:]:
        raise InputError(f"expected a response at each of {frequencies.size} frequencies, found {response.shape}.")
    response = response.reshape(1, 1, -1) if response.ndim == 1 else response
    is_usable = np.isfinite(frequencies) & (frequencies > 0) & np.isfinite(response).all(axis=(0, 1))
    kept = np.flatnonzero(is_usable & response.any(axis=0).all(axis=0))
    if (count := len(np.unique(frequencies[kept]))) < _FEWEST_POINTS:
        raise InputError(f"expected a response at {_FEWEST_POINTS} or more frequencies above 0, found {count}.")
    if not response[..., kept].any(axis=(1, 2)).all():
        raise InputError("an output's response is zero at every frequency. Leave it out.")
    kept = kept[np.argsort(frequencies[kept])]
    if len(kept) > _MOST_POINTS:  # the first are kept, since evenly spaced points are sparse there
        kept = kept[np.unique(np.geomspace(1, len(kept), _MOST_POINTS).round().astype(int)) - 1]
    return frequencies[kept], response[..., kept]


def response_spectra(frequencies: Array, response: Array) -> tuple[Spectra, float, Array, Array]:
    """Return the spectra of a response, their unit of time in s, and the scales of the inputs and outputs.

    Each input at each frequency is a point, sized so that its response is 1. So errors count as relative ones.
    """
    unit, inputs = math.pi / frequencies[-1], response.shape[1]
    y_scale = np.linalg.norm(response, axis=1).mean(axis=1)
    u_scale = 1 / np.linalg.norm(response / y_scale[:, None, None], axis=0).mean(axis=1)
    y = (response / y_scale[:, None, None] * u_scale[:, None]).reshape(len(response), -1)
    u, sizes = np.repeat(np.eye(inputs), len(frequencies), axis=1) + 0j, np.linalg.norm(y, axis=0)
    points = np.tile(frequencies * unit, inputs)
    no_stretches, resolution = np.zeros((0, len(points))), points[0] / 100
    spectra = Spectra(points, u / sizes, y / sizes, no_stretches, np.ones(len(points)), resolution, _LONGEST_DELAY)
    return spectra, unit, u_scale, y_scale


def _validation(model: FittedModel, frequencies: Array, response: Array) -> Validation:
    fit = model.fit
    errors = (fit.errors - held_out_change(fit)) / np.abs(fit.spectra.u).sum(axis=0)
    errors = errors.reshape(response.shape) * model.y_scale[:, None, None] / model.u_scale[:, None]
    measured, errors = (each.reshape(-1, len(frequencies)).T for each in (response, errors))
    names = [f"y{i + 1}/u{j + 1}" for i, j in np.ndindex(response.shape[:2])]
    method = "each frequency by a model that was fitted without it"
    return Validation(
        tuple(names), method, (frequencies,), (measured,), (measured - errors,), fit_percent(errors, measured)
    )
