"""The paper's assumptions over whole ranges of frequency. They fail at single frequencies, which a grid would miss."""

import itertools
import math

import numpy as np
from scipy.linalg import eigvals

from sampled_regulator.analysis.assumptions import check_assumptions
from sampled_regulator.analysis.drift.model import FrozenProblem, TrackingModel, listed_point
from sampled_regulator.analysis.sampling.delta_form import delta_matrices, exponents, poles
from sampled_regulator.analysis.sampling.scaled_problem import SETTLED, ScaledProblem
from sampled_regulator.errors import DesignError
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.exosystem import Fundamental

_LIGHT_DAMPING = 0.05  # at a zero with less, the input that cancels a load grows tenfold and reverses
_ON_AXIS = 1e-4  # rad per period: the distance within which sampling folds two modes onto each other


def _named(fundamental: Fundamental, order: float) -> str:
    nominal, low, high = (order * value for value in fundamental[:3])
    return f"exosystem.drift: the range of {nominal:.6g} rad/s, from {low:.6g} to {high:.6g},"


def _check_zeros(
    scaled: ScaledProblem, model: TrackingModel, fundamental: Fundamental, index: int, order: float
) -> None:
    plant, (n, errors) = scaled.plant, scaled.plant.Ce.T.shape
    cosines, sines = np.flatnonzero(model.mode_of == index).reshape(-1, 2)[:errors].T
    directions = model.hold.L[:, cosines] + 1j * model.hold.L[:, sines]
    A, B = delta_matrices(plant)
    system = np.block([[A, B @ directions], [plant.Ce, np.zeros((errors, errors))]])
    low, high = order * fundamental.low, order * fundamental.high
    zeros = eigvals(system, np.diag([1.0] * n + [0.0] * errors))
    for zero in exponents(plant, zeros[np.isfinite(zeros)]):
        if low <= zero.imag <= high and abs(zero.real) < min(_LIGHT_DAMPING * zero.imag, (high - low) / 2):
            raise DesignError(
                f"{_named(fundamental, order)} crosses a zero of the plant at {zero.imag:.6g} rad/s, where the input "
                "has next to no effect on e. Lower the drift, or move the range to one side of the zero."
            )


def _check_folding(scaled: ScaledProblem, own: Array, fundamental: Fundamental, order: float) -> None:
    """Refuse a tone that can differ from another mode by a multiple of the sampling frequency.

    `own` are the plant's poles, in 1/s.
    """
    exosystem, period = scaled.problem.exosystem, scaled.timing.period
    drifting = [index for other in exosystem.fundamentals for index in other.harmonics]
    fixed = [mode for index, mode in enumerate(exosystem.modes) if index not in drifting]
    fixed += np.abs(own.imag[np.abs(own.real) * period < _ON_AXIS]).tolist()
    # Each rival is at (a multiple of this fundamental) + (anything from its second to its third number).
    rivals: list[tuple[float, float, float]] = [(0, mode, mode) for mode in fixed]
    for other in exosystem.fundamentals:
        orders = other.harmonics.values()
        rivals += [(k, 0.0, 0.0) if other is fundamental else (0, k * other.low, k * other.high) for k in orders]
    sampling = 2 * math.pi / period
    for (multiple, least, most), sign in itertools.product(rivals, (1, -1)):
        slope, offsets = order + sign * multiple, sorted((sign * least, sign * most))
        turns = max(math.ceil((slope * fundamental.low + offsets[0]) / sampling), 1)
        if slope > 0 and turns * sampling <= slope * fundamental.high + offsets[1]:
            frequency = order * max((turns * sampling - offsets[1]) / slope, fundamental.low)
            shorter = 0.9 * math.pi / max(exosystem.modes_at([f.high for f in exosystem.fundamentals]) + tuple(fixed))
            raise DesignError(
                f"{_named(fundamental, order)} crosses {frequency:.6g} rad/s, where the period of {period:.6g} s is "
                f"pathological: sampling cannot tell it from another mode. "
                f"Lower the drift, or try `period: {shorter:.2g}`."
            )


def check_ranges(scaled: ScaledProblem) -> None:
    """Raise `DesignError` for what tracking cannot do, or with the frequency if a range holds one with no regulator."""
    problem = scaled.problem
    if problem.output.mode == "emulation":
        raise DesignError("exosystem.drift: emulation has no hold to retune. Use `mode: multirate` or `mode: hold`.")
    if problem.stabilizer.method not in (None, "lqg"):
        raise DesignError("stabilizer.method: with `exosystem.drift` the stabilizer is LQG. Leave `method` out.")
    lowest = min(order * each.low for each in problem.exosystem.fundamentals for order in each.harmonics.values())
    if scaled.required_rate > lowest * problem.period:  # a resonator that is made faster becomes overdamped
        raise DesignError(
            f"stabilizer.settling_time: a tone of {lowest:.6g} rad/s, which `exosystem.drift` allows, cannot be "
            f"learned in under {SETTLED / lowest:.3g} s. Ask for twice that, or lower the drift."
        )
    listed = listed_point(scaled)
    model, own = TrackingModel(scaled, listed), poles(scaled.plant)
    for number, fundamental in enumerate(scaled.problem.exosystem.fundamentals):
        for index, order in fundamental.harmonics.items():
            _check_folding(scaled, own, fundamental, order)
            _check_zeros(scaled, model, fundamental, index, order)
            for frequency in (own.imag / order).tolist():  # the washout would hide a mode that only y_m shows
                if fundamental.low <= frequency <= fundamental.high:
                    try:
                        check_assumptions(
                            FrozenProblem.at(scaled, [*listed[:number], frequency, *listed[number + 1 :]])
                        )
                    except DesignError as error:
                        raise DesignError(
                            f"{_named(fundamental, order)} includes a frequency that fails: {error}"
                        ) from error
