"""The form in which the C code holds the controller, chosen so that float rounds it little."""

from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller, Hold

_CANCELLED = 4 * np.finfo(float).eps  # a sum this small beside its terms is zero, but for rounding
_NEGLIGIBLE = 16 * np.finfo(float).eps  # of its row: what the design's solvers leave in place of a zero


def in_float(values: Array) -> Array:
    """Return `values` rounded to float, as doubles."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


@dataclass(frozen=True, eq=False)
class Realization:
    """[change of z; v_u; v_zeta] = `law` @ [z; y - `prediction` @ z]: the innovation form, in increments.

    In Az, the internal model's and the washout's rotations are sums with 1 and with the estimator's gains, and
    rounding those sums would detune them. Here each rotation stands alone, less the identity.
    """

    law: Array
    prediction: Array

    @classmethod
    def of(cls, controller: Controller) -> "Realization":
        """Return the same controller in this form."""
        on_z, on_y = np.vstack([controller.Az, controller.Kz]), np.vstack([controller.Bz, controller.Lz])
        change = on_z - np.eye(*on_z.shape) + on_y @ controller.prediction
        change[np.abs(change) < _CANCELLED * (np.abs(on_y) @ np.abs(controller.prediction))] = 0.0
        change[np.abs(change) < _NEGLIGIBLE * np.abs(change).max(axis=1, keepdims=True, initial=0)] = 0.0
        return cls(np.hstack([change, on_y]), controller.prediction)


def rounded(controller: Controller) -> Controller:
    """Return the controller that the C tables describe when they are float."""
    exact, order = Realization.of(controller), len(controller.Az)
    (change, on_y), prediction = np.split(in_float(exact.law), [order], axis=1), in_float(exact.prediction)
    on_z = np.eye(*change.shape) + change - on_y @ prediction
    hold = Hold(in_float(controller.hold.F), in_float(controller.hold.L))
    return replace(controller, hold=hold, Az=on_z[:order], Bz=on_y[:order], Kz=on_z[order:], Lz=on_y[order:])
