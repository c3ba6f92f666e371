"""A chosen fit with its bound, in the units of the signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sampled_regulator.errors import InputError
from sampled_regulator.identify.linear.bound import BROAD_DAMPING, LEAST_ERROR, Bound
from sampled_regulator.identify.linear.fit import Fit
from sampled_regulator.identify.linear.structure import MOST_STATES
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.matrix import LinearPlant

KNOWN = 0.3
"""The relative error within which the response counts as known."""
_DOUBTFUL = 0.5  # the relative error from which a frequency is hard to regulate
_UNKNOWN = 1.5  # and that from which the gain's sign is in doubt: it is then within two standard errors of zero
_PASSES_CONSTANT = 0.02  # of the median gain


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A linear model.

    Attributes:
        best: The model that the data support best, which may have more states.
        bound: About `fit`.
        time_unit: Of the fit's spectra, in s.
        u_scale, y_scale: The signals' values for a 1 in the spectra.
        tones: The frequencies that the plant does not explain, in rad per `time_unit`.
    """

    fit: Fit
    best: Fit
    bound: Bound
    time_unit: float
    u_scale: Array
    y_scale: Array
    tones: tuple[float, ...] = ()

    def plant(self) -> LinearPlant:
        """Return the plant, with each mode's input and output of equal size. Its first outputs are the errors."""
        modes, inputs, is_discrete = (
            self.fit.modes[self.fit.modes.driven],
            len(self.u_scale),
            self.fit.spectra.is_discrete,
        )
        B = self.fit.B[self.fit.modes.driven[self.fit.modes.owner], :inputs]
        sizes = np.linalg.norm(modes.as_complex(B.T), axis=0) / np.linalg.norm(modes.shapes, axis=0)
        balance = np.sqrt(sizes)[modes.owner]
        A, B, C = modes.A, B / balance[:, None] / self.u_scale, modes.C * balance * self.y_scale[:, None]
        if is_discrete:
            return LinearPlant(A + np.eye(len(A)), B, C[:inputs], C[inputs:], dt=self.time_unit)
        return LinearPlant(A / self.time_unit, B / self.time_unit, C[:inputs], C[inputs:])

    def uncertainty(self) -> dict[str, Any]:
        """Return that section of a problem file."""
        tables = self.bound.tables(self.time_unit, self.u_scale, self.y_scale)
        return {"response": tables[0] if len(tables) == 1 else tables}

    def regulable(self, wanted: Sequence[float]) -> tuple["FittedModel", list[float], list[str]]:
        """Return the model, those frequencies at which it is known well enough to regulate, and warnings."""
        bound, kept, warnings = self.bound, [], []
        for frequency in wanted:
            what = f"the tone of {frequency / self.time_unit:.6g} rad/s" if frequency else "a constant"
            remedy = f"Record again with more input {'around that frequency' if frequency else 'at low frequencies'}."
            if bound.relative_at(frequency) > _DOUBTFUL:
                if self._gradual.relative_at(frequency) > _UNKNOWN:
                    warnings.append(f"The response to {what} is not known, so it cannot be regulated. {remedy}")
                    continue
                warnings.append(f"The response to {what} is extrapolated, and the bound may be too low there. {remedy}")
            bound = bound.limited(max(frequency, bound.frequencies[0]), _DOUBTFUL)
            kept.append(frequency)
        return replace(self, bound=bound), kept, warnings

    @cached_property
    def _gradual(self) -> Bound:
        """The bound about `best`, if the plant has no sharp resonance that it lacks."""
        return Bound.of(self.best, BROAD_DAMPING)

    @property
    def is_known(self) -> bool:
        """Whether there is any frequency at which it could be regulated."""
        return bool(self.bound.relative.min() < 1 - 2 * LEAST_ERROR)

    @property
    def best_known(self) -> float:
        """The frequency of the least relative error."""
        return float(self.bound.frequencies[self.bound.relative.argmin()])

    def band_note(self) -> str:
        """Return the sentence that says where the response is known."""
        errors = LEAST_ERROR + self.bound.relative
        known = self.bound.frequencies[errors <= max(KNOWN, errors.min())] / self.time_unit
        return (
            f"The response is known to {errors.min():.0%} at best, and to {max(KNOWN, errors.min()):.0%} at "
            f"frequencies from {known[0]:.3g} to {known[-1]:.3g} rad/s. A design keeps its gain down elsewhere."
        )

    def passes_constant(self) -> bool:
        """Return whether a constant input moves the errors."""
        response = self.fit.response(np.append(1e-9, self.bound.frequencies))[: len(self.u_scale)]
        gains = np.linalg.svd(response.transpose(2, 0, 1), compute_uv=False)[:, -1]
        return bool(gains[0] > _PASSES_CONSTANT * np.median(gains[1:]))

    def fastest_motion(self) -> float:
        """Return the highest frequency of the plant's own that a regulator must keep up with."""
        rates = self.fit.spectra.rates(self.fit.modes.poles[self.fit.modes.driven])
        slowest = np.abs(rates[np.abs(rates) > self.bound.frequencies[0]]).min(initial=math.inf)
        known = self.bound.frequencies[self.bound.relative <= max(KNOWN, self.bound.relative.min())]
        # Beside the slowest pole, a resonance needs a third as many samples, and an unstable pole three times.
        resonances = np.abs(rates[np.abs(rates.imag) > 2 * np.abs(rates.real)]) / 3
        return float(max([min(slowest, known[-1]), *(3 * np.abs(rates[rates.real > 0])), *resonances]))


def check_order(order: int | None) -> None:
    """Refuse a number of states that cannot be fitted."""
    if order is not None and not 1 <= order <= MOST_STATES:
        raise InputError(f"expected an order from 1 to {MOST_STATES}, found {order}.")
