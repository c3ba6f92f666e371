"""The systems of python-control and scipy.signal, read without importing either."""

from typing import Any

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.transfer import FEEDTHROUGH_REMEDY, Matrices, realize, realize_matrix
from sampled_regulator.model.values.matrices import array
from sampled_regulator.model.values.refusal import expected, under
from sampled_regulator.model.values.scalars import whole


def is_frequency_data(system: Any) -> bool:
    """Return whether `system` is a `FrequencyResponseData` of python-control."""
    return hasattr(system, "omega") and not hasattr(system, "A") and not hasattr(system, "den")


def system_matrices(system: Any) -> tuple[Matrices, float | None]:
    """Return (A, B, C) and dt of a state-space system, a transfer function, or zeros and poles."""
    dt = getattr(system, "dt", None)
    if dt is True:
        raise expected("a step in seconds", "True, which leaves it open", "Build the system with dt=0.01, say.", "dt")
    if all(hasattr(system, name) for name in "ABCD"):
        check_no_feedthrough(system.D)
        with under("C"):
            return (system.A, system.B, np.atleast_2d(array(system.C))), dt or None
    if hasattr(system, "to_tf") and hasattr(system, "to_zpk"):  # scipy.signal, which has one input.
        if hasattr(system, "gain"):  # Its own conversion drops coefficients under 1e-14, whatever their scale.
            num, den = system.gain * np.atleast_1d(np.poly(system.zeros)), np.atleast_1d(np.poly(system.poles))
        else:
            num, den = system.num, system.den
        return realize(array(num), array(den), bool(dt)), dt or None
    if hasattr(system, "num") and hasattr(system, "den"):
        return realize_matrix(system.num, system.den, bool(dt)), dt or None
    wanted = "a LinearPlant, a CartPendulum, an Axis, or a linear system of python-control or scipy.signal"
    raise expected(wanted, type(system).__name__, "Linearize a nonlinear system. Give frequency data to `Problem`.")


def check_no_feedthrough(D: Any) -> None:
    """Refuse a D that is not zero."""
    with under("D"):
        if array(D).any():
            raise expected("zeros", "a non-zero D, which is feedthrough", FEEDTHROUGH_REMEDY)


def split_outputs(C: Array, inputs: int, errors: Any) -> tuple[Array, Array]:
    """Return Ce and Cm. By default there is an error for each input, since no more can be regulated."""
    with under("errors"):
        count = min(len(C), inputs) if errors is None else whole(1, len(C))(errors)
    return C[:count], C[count:]
