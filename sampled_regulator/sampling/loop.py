"""The closed loop at the sampling instants."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampled_regulator.arrays import Array
from sampled_regulator.designs.controller import Controller, Hold
from sampled_regulator.sampling.discretize import SampledPlant, Timing, flow
from sampled_regulator.sampling.norms import SchurForm

_INSTANTS = 5


@dataclass(frozen=True, eq=False)
class Loop:
    """state <- A state + from_sensors n + from_input d, with state = [X; z].

    n adds to the sample y, and d adds to v_u. The true y is to_outputs @ state, and the controller's
    segment [v_u; zeta] is to_segment @ state + sensors_to_segment @ n.
    """

    A: Array
    from_sensors: Array
    from_input: Array
    to_outputs: Array
    to_segment: Array
    sensors_to_segment: Array

    @cached_property
    def form(self) -> SchurForm:
        """The Schur form of A."""
        return SchurForm(self.A)

    def input_sensitivity(self, to_u: Array, angles: Array) -> Array:
        """Return the largest gain from d to the total input, to_u @ segment + d, at each of `angles`."""
        response = self.form.response(to_u @ self.to_segment, self.from_input, np.exp(1j * angles))
        return np.linalg.norm(np.eye(len(to_u)) + response, 2, axis=(1, 2))

    def noise_variances(self, waveform: Array, noise: Array) -> tuple[Array, Array]:
        """Return the variance of each input and of each output, for n = noise @ (unit white noise).

        `waveform` is from `input_waveform`. The mean of u would hide a force that swings within a period.
        """
        to_u = np.concatenate(waveform)
        variances = self.form.variances(np.vstack([to_u @ self.to_segment, self.to_outputs]), self.from_sensors @ noise)
        on_inputs = variances[: len(to_u)] + np.sum((to_u @ self.sensors_to_segment @ noise) ** 2, axis=1)
        return on_inputs.reshape(len(waveform), -1).mean(axis=0), variances[len(to_u) :]


def loop_matrix(plant: SampledPlant, controller: Controller) -> Array:
    """Return the closed loop's state matrix."""
    top = np.hstack([plant.A + plant.B @ (controller.Lz @ plant.C), plant.B @ controller.Kz])
    return np.vstack([top, np.hstack([controller.Bz @ plant.C, controller.Az])])


def close(plant: SampledPlant, controller: Controller) -> Loop:
    """Connect a controller to a sampled plant."""
    A = loop_matrix(plant, controller)
    m, nz = len(controller.hold.L), len(controller.Az)
    to_v_u = np.hstack([controller.Lz[:m] @ plant.C, controller.Kz[:m]])
    feedthrough = np.zeros_like(controller.Lz)
    feedthrough[:m] = controller.Lz[:m]
    return Loop(
        A=A,
        from_sensors=np.vstack([plant.B @ controller.Lz, controller.Bz]),
        from_input=np.vstack([plant.B[:, :m], np.zeros((nz, m))]),
        to_outputs=np.hstack([plant.C, np.zeros((len(plant.C), nz))]),
        to_segment=np.vstack([to_v_u, np.eye(len(A))[plant.zeta]]),
        sensors_to_segment=feedthrough,
    )


def mean_input(hold: Hold, period: float) -> Array:
    """Return the matrix that maps a segment to the mean of u over its period."""
    m = len(hold.L)
    integral = flow(np.zeros((m, m)), hold.L, hold.F, period)[1]
    return np.hstack([np.eye(m), integral / period])


def input_waveform(hold: Hold, timing: Timing) -> Array:
    """Return the matrices that map a segment to u at a few instants, spread evenly over a period."""
    count = min(timing.substeps or _INSTANTS, _INSTANTS)
    shares = (np.arange(count) + 0.5) / count
    if timing.substeps:
        shares = np.floor(shares * timing.substeps) / timing.substeps
    return np.array([hold.output(share * timing.period) for share in shares])
