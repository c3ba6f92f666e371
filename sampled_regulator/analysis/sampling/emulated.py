"""The discrete equivalent of a continuous regulator that is fed samples and whose output is held."""

import numpy as np

from sampled_regulator.analysis.sampling.discretize import flow
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import ContinuousController, Controller, Hold


def discrete_equivalent(
    continuous: ContinuousController, period: float, from_input: Array, prediction: Array, start: Array
) -> Controller:
    """Return x_c <- expm(Ac T) x_c + (integral of expm(Ac r) dr) Bc y, u = Cc x_c, with no hold state.

    `from_input` is how a change of u enters dx_c/dt. The last two arguments are as in `Controller`.
    """
    (m, _), q = continuous.Cc.shape, continuous.Bc.shape[1]
    Az, inputs = flow(continuous.Ac, np.hstack([continuous.Bc, from_input]), np.zeros((q + m, q + m)), period)
    no_hold = Hold(np.zeros((0, 0)), np.zeros((m, 0)))
    return Controller(no_hold, Az, inputs[:, :q], continuous.Cc, np.zeros((m, q)), prediction, inputs[:, q:], start)
