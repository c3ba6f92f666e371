"""What identification gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sampled_regulator.identify import text
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.base import Plant

_POOR_FIT = 50.0  # percent


@dataclass(frozen=True, eq=False)
class Validation:
    """A model that was fitted without some of the data, run on those data.

    Attributes:
        names: Of the outputs.
        method: How the model was run, in words.
        times: For each piece, in s from the first sample, with the recordings end to end. For a frequency response,
            its frequencies in rad/s.
        measured, simulated: For each piece, (samples, outputs). A frequency response is complex.
        fits: For each output, `fit_percent`.
    """

    names: tuple[str, ...]
    method: str
    times: tuple[Array, ...]
    measured: tuple[Array, ...]
    simulated: tuple[Array, ...]
    fits: tuple[float, ...]

    def warnings(self, remedy: str) -> list[str]:
        """Return a warning, which ends with `remedy`, for each output that the model follows badly."""
        return [
            f"The model fits only {fit:.0f}% of {name} on data that it did not use, so every parameter is in doubt. "
            + remedy
            for name, fit in zip(self.names, self.fits, strict=True)
            if not fit >= _POOR_FIT
        ]


def fit_percent(errors: Array, deviations: Array) -> tuple[float, ...]:
    """Return 100 (1 - |y - simulated y| / |y - mean y|) for each column: 100 is exact, and the mean gets 0."""
    spread = np.maximum(np.linalg.norm(deviations, axis=0), np.finfo(float).tiny ** 0.25)
    return tuple((100 * (1 - np.linalg.norm(errors, axis=0) / spread)).tolist())


@dataclass(frozen=True, eq=False)
class Identified:
    """A fitted plant, with all that a problem file needs.

    Attributes:
        plant: A `CartPendulum`, an `Axis`, a `Servo` or a `LinearPlant`, fitted to all the data.
        delay: From the recorded input to its effect on the readings, in s.
        sensor_noise: Rms, for each output.
        uncertainty, simulation: Those sections of a problem file.
        frequencies: The proposed exosystem, in rad/s.
        period: The proposed sampling period, in s.
        input_limit: The proposed one, if any.
        validation: The fit on held-out data.
        sources: The recordings.
        notes: Sentences on what was found and assumed.
        warnings: Sentences on what the data do not tell, each with the experiment to run.
        remarks: Comments on the problem file's keys, by their dotted paths.
        angle_sign, angle_zero: For a cart, theta = angle_sign * (reading - angle_zero) in the first recording.
        orders, speeds: For a servo, those keys of the exosystem, in place of `frequencies`.
    """

    plant: Plant
    delay: float
    sensor_noise: tuple[float, ...]
    uncertainty: Mapping[str, Any]
    frequencies: tuple[float, ...]
    period: float
    validation: Validation
    sources: tuple[str, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    remarks: Mapping[str, str] = field(default_factory=dict)
    simulation: Mapping[str, Any] = field(default_factory=dict)
    input_limit: float | None = None
    angle_sign: float = 1.0
    angle_zero: float = 0.0
    orders: tuple[float, ...] = ()
    speeds: tuple[float, ...] = ()

    def problem_text(
        self, period: float | None = None, frequencies: Sequence[float] | None = None, input_limit: float | None = None
    ) -> str:
        """Return a commented problem file. An argument replaces what was proposed for its key.

        Raises:
            InputError: An argument does not suit the plant, as a period that is no multiple of its dt.
        """
        return text.problem_text(self, period, frequencies, input_limit)

    def report(self) -> str:
        """Return the parameters with their uncertainty, the held-out fit and the notes. The warnings are apart."""
        return text.report(self)
