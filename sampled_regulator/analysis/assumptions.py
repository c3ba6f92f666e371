"""The paper's assumptions: their margins, or a refusal that names the cause and a remedy.

Margins are smallest singular values in natural units.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import svdvals

from sampled_regulator.analysis.sampling.delta_form import delta_matrices, exponents, input_pencil
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.certificate import Assumption

PERIOD = "period not pathological"
SAFE_PERIOD_MARGIN = 0.3
_SINGULAR = 1e-9
_PATHOLOGICAL = 1e-4
_MOST_STATES = 700


def spelled(value: complex, dt: float | None = None) -> str:
    """Return the eigenvalue of the mode exp(value t) as text, with rounding noise dropped. `dt` is the plant's."""
    value = np.exp(value * dt) if dt else value
    real, imaginary = (part if abs(part) > 1e-9 * abs(value) + 1e-14 else 0.0 for part in (value.real, value.imag))
    return f"{real:.5g} +- {abs(imaginary):.5g}i" if imaginary else f"{real:.5g}"


def _slow_modes(scaled: ScaledProblem, rate: float) -> Array:
    """Return the plant's eigenvalues that decay by no more than `rate` a period."""
    period = scaled.timing.period
    values: Array = np.linalg.eigvals(delta_matrices(scaled.plant)[0])
    # Rounding splits a repeated eigenvalue widely, but leaves the cluster's mean accurate.
    near = np.abs(values[:, None] - values) * period < 1e-4
    values = exponents(scaled.plant, np.unique(np.concatenate([values, near @ values / near.sum(axis=1)])))
    return values[values.real * period >= -rate - 1e-9]


def _weakest(matrix: Callable[[complex], Array], points: Iterable[complex]) -> tuple[float, complex]:
    margins = [(float(svdvals(matrix(point))[-1]), point) for point in points if point.imag >= 0]
    return min(margins, key=lambda pair: pair[0], default=(1.0, complex(np.nan)))


def _pencils(scaled: ScaledProblem) -> tuple[Callable[[complex], Array], Callable[[complex, Array], Array]]:
    plant, step = scaled.plant, scaled.timing.period * scaled.stride
    return (
        lambda s: input_pencil(plant, s) * step,
        lambda s, C: np.vstack([input_pencil(plant, s)[:, : len(plant.A)] * step, C]),
    )


def _period_margin(values: Array, period: float) -> tuple[float, complex, complex]:
    """Return how far, in radians, sampling is from folding two distinct modes onto each other."""
    gaps = (values[:, None] - values) * period
    turns = np.maximum(np.round(np.abs(gaps.imag) / (2 * np.pi)), 1)
    distances = np.hypot(gaps.real, np.abs(gaps.imag) - 2 * np.pi * turns)
    first, second = np.unravel_index(distances.argmin(), distances.shape)
    return float(distances[first, second]), complex(values[first]), complex(values[second])


def _foldable(scaled: ScaledProblem) -> Array:
    """Return the modes that must stay distinct. Stable ones may fold, as they need no control."""
    return np.concatenate([_slow_modes(scaled, 0.0), np.outer([1j, -1j], scaled.modes).ravel()])


def good_period(scaled: ScaledProblem) -> float:
    """Return a nearby period that is far from pathological, the shorter one first."""
    values = _foldable(scaled)
    factors = [1 + sign * percent / 100 for percent in range(2, 100) for sign in (-1, 1)]
    periods = [scaled.period_near(scaled.timing.period * factor) for factor in factors]
    good = (period for period in periods if _period_margin(values, period)[0] > 2 * SAFE_PERIOD_MARGIN)
    return next(good, scaled.period_near(1 / np.abs(values).max()))


def _check_period(scaled: ScaledProblem) -> Assumption:
    period = scaled.timing.period
    margin, first, second = _period_margin(_foldable(scaled), period)
    where = f"modes {first:.5g} and {second:.5g}".replace("j", "i")
    if margin < _PATHOLOGICAL:
        raise DesignError(
            f"period: {period:.6g} s is pathological. Sampling cannot tell the {where} apart, since they "
            f"differ by a multiple of 2 pi i / T. Try `period: {good_period(scaled)}`."
        )
    return Assumption(PERIOD, margin, where if margin < np.pi else "")


def _check_resonance(scaled: ScaledProblem) -> Assumption:
    plant, (driven, seen) = scaled.plant, _pencils(scaled)
    errors, inputs, dt = len(plant.Ce), plant.B.shape[1], plant.dt
    if errors > inputs:
        raise DesignError(
            f"plant: resonance at every frequency, since {errors} errors cannot be held at zero by {inputs} "
            "input(s). Move rows from Ce to Cm, or add inputs."
        )
    points = [1j * frequency for frequency in scaled.modes]
    below = np.hstack([plant.Ce, np.zeros((errors, inputs))])
    margin, point = _weakest(lambda s: np.vstack([driven(s), below]), points)
    if margin < _SINGULAR:
        remedy = scaled.problem.plant.resonance_remedy(point.imag)
        raise DesignError(
            f"exosystem: resonance at frequency {point.imag:.6g} rad/s. The plant has a zero from u to e at "
            f"the eigenvalue {spelled(point, dt)}, so no input can cancel a disturbance there. {remedy}"
        )
    hidden, mode = _weakest(lambda s: seen(s, plant.Ce), points)
    if hidden < _SINGULAR:
        raise DesignError(
            f"plant: the mode at {spelled(mode, dt)} lies at an exosystem frequency and shows only in y_m, so the "
            "washout hides it: it is not detectable. Move a row that sees it from Cm to Ce, or drop that frequency."
        )
    return Assumption("non-resonance", min(margin, hidden), f"{(point if margin < hidden else mode).imag:.6g} rad/s")


def _check_size(scaled: ScaledProblem) -> None:
    if scaled.order > _MOST_STATES:
        raise DesignError(
            f"the augmented system would have {scaled.order} states, and the limit is {_MOST_STATES}. "
            "Use fewer frequencies or outputs, or a delay of fewer periods."
        )


def _check_discrete(scaled: ScaledProblem, dt: float) -> None:
    if scaled.problem.output.mode == "emulation":
        raise DesignError(
            "output.mode: emulation samples a continuous design, but this plant is discrete. "
            "Use `mode: hold` or `mode: multirate`."
        )
    if max(scaled.modes) * dt >= np.pi:
        raise DesignError(
            f"exosystem: {max(scaled.modes):.6g} rad/s is not below pi / dt = {np.pi / dt:.6g} rad/s, the highest "
            "frequency that this discrete model describes. Drop that frequency, or use a model with a shorter `dt`."
        )


def check_assumptions(scaled: ScaledProblem) -> tuple[Assumption, ...]:
    """Return each assumption's margin, or raise DesignError."""
    _check_size(scaled)
    if dt := scaled.plant.dt:
        _check_discrete(scaled, dt)
    driven, seen = _pencils(scaled)
    tests = (
        ("stabilizable", driven, "no input moves it", "Add an input that does, or check A and B."),
        ("detectable", lambda s: seen(s, scaled.plant.C), "no output sees it", "Add a row to Cm that does."),
    )
    found = []
    for name, matrix, cause, remedy in tests:
        margin, mode = _weakest(matrix, _slow_modes(scaled, 0.0))
        if margin < _SINGULAR:
            raise DesignError(
                f"plant: not {name}. The mode at eigenvalue {spelled(mode, dt)} does not decay, and {cause}. {remedy}"
            )
        found.append(Assumption(name, margin, "" if np.isnan(mode) else f"eigenvalue {spelled(mode, dt)}"))
        if scaled.required_rate:
            margin, mode = _weakest(matrix, _slow_modes(scaled, scaled.required_rate))
            if margin < _SINGULAR:
                shortest = scaled.required_rate / scaled.timing.period / -mode.real
                raise DesignError(
                    f"stabilizer.settling_time: the mode at eigenvalue {spelled(mode, dt)} is slower, and {cause}. "
                    f"Ask for {1.05 * shortest * (scaled.problem.stabilizer.settling_time or 0):.3g} s or more."
                )
    return (*found, _check_resonance(scaled), _check_period(scaled))
