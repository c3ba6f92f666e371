"""How well a linear model is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.identify.linear.fit import Model, mean_squares, normal_equations
from sampled_regulator.identify.linear.modes import response
from sampled_regulator.identify.linear.pieces import Piece
from sampled_regulator.identify.scatter import Scatter, correlation_length
from sampled_regulator.model.arrays import Array

_DIRECTIONS = 2  # of the largest doubt, each of which gives two other models
_POINTS = 120
_GAUGE = 1e-11  # the damping that holds each mode's scale between b and c, which the data do not fix
_WEAK = 0.1  # of the median gain in the band: below that, errors count against this floor


@dataclass(frozen=True, eq=False)
class Doubt:
    """The uncertainty of a model's frequency response, up to the highest frequency that matters.

    Attributes:
        frequencies: In rad per sample.
        spread: At each, the half-width of the interval as a fraction of the response.
        gain: The relative half-width of a factor on the whole response.
        others: Models at the ends of the directions in which the response is least certain.
    """

    frequencies: Array
    spread: Array
    gain: float
    others: tuple[Model, ...]


def doubt_about(model: Model, pieces: Sequence[Piece], highest: float) -> Doubt:
    """Return the doubt that the pieces leave, at frequencies up to `highest` in rad per sample."""
    residual = model.residual(pieces)
    hessians, gradients = normal_equations(model, pieces, mean_squares(residual))
    scatter = Scatter.of(hessians, gradients, max(correlation_length(each) for each in residual.T), _GAUGE)

    lowest = min(np.pi / max(len(piece.u) for piece in pieces) * 4, highest / 2)
    frequencies = np.geomspace(lowest, highest, _POINTS)
    nominal = response(model.plant(), frequencies).reshape(_POINTS, -1)
    sizes = np.linalg.norm(nominal, axis=1, keepdims=True)
    sizes = np.maximum(sizes, _WEAK * np.median(sizes))

    def at(change: Array) -> Model:
        return replace(model, modes=model.modes.moved(change))

    def relative(change: Array) -> Array:
        return ((response(at(change).plant(), frequencies).reshape(_POINTS, -1) - nominal) / sizes).ravel()

    steps = np.diag(1e-4 / np.sqrt(np.diag(hessians.sum(axis=0)) + 1.0))
    slopes = np.array([(relative(step) - relative(-step)) / (2 * step.sum()) for step in steps]).T
    parts = np.vstack([slopes.real, slopes.imag])
    covariance = max(scatter.between_blocks, scatter.from_misfit, key=lambda each: np.sum(parts @ each * parts))
    variances = np.sum(parts @ covariance * parts, axis=1).reshape(2, _POINTS, -1).sum(axis=(0, 2))
    strengths, shapes = _leading(parts, covariance)
    others = []
    for strength, shape in zip(strengths[::-1][:_DIRECTIONS], shapes.T[::-1], strict=False):
        change = scatter.factor * covariance @ parts.T @ shape / np.sqrt(max(strength, 1e-300))
        # The parameters are far from linear where modes are close, so the step is cut until it does what it should.
        for sign in (1, -1):
            wanted = np.linalg.norm(slopes @ change)
            share = next(
                (s for s in 0.7 ** np.arange(30) if np.linalg.norm(relative(sign * s * change)) < 1.5 * wanted), 0
            )
            others.append(at(sign * share * change))
    along = (nominal / sizes).ravel()
    gain = scatter.half_width((along.conj() @ slopes).real / np.vdot(along, along).real)
    return Doubt(frequencies, scatter.factor * np.sqrt(np.abs(variances)), gain, tuple(others))


def _leading(parts: Array, covariance: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and vectors of parts covariance parts', without forming it."""
    basis, triangle = np.linalg.qr(parts)
    strengths, shapes = np.linalg.eigh(triangle @ covariance @ triangle.T)
    return strengths, basis @ shapes
