"""The closed loop at the sampling instants."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, flow
from sampled_regulator.analysis.sampling.norms import SchurForm
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.controller import Controller, Hold

_INSTANTS = 5
_WORTH_SEPARATING = 40  # states
_ROUNDING = 1e-12  # of A's largest entry
_ZOOM = np.linspace(0, 1, 9)[1:-1]  # places between the two neighbours of a peak on a grid
_PEAKS = 3  # the highest ones, which are looked at closely


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """state <- A state + from_sensors n + from_input d, with state = [X; z].

    n adds to the sample y, and d adds to v_u. The true y is to_outputs @ state, and the controller's
    segment [v_u; zeta] is to_segment @ state + sensors_to_segment @ n + input_to_segment @ d. A compact state holds
    only a part of zeta. All of the next one is to_next @ state + sensors_to_next @ n. `split` is set by `separated`.

    With an inner loop, n has each reading of the period, d adds to each substep, and the segment is u in each.
    """

    A: Array
    from_sensors: Array
    from_input: Array
    to_outputs: Array
    to_segment: Array
    sensors_to_segment: Array
    to_next: Array
    sensors_to_next: Array
    input_to_segment: Array | float = 0.0
    split: int = 0

    @cached_property
    def form(self) -> SchurForm:
        """The Schur form of A."""
        return SchurForm(self.A, self.split)

    def separated(self) -> "ClosedLoop":
        """Return the loop with an estimate in the state's second half replaced by its error, if that decouples it.

        By the separation principle it does for LQG, and the poles then cost a quarter of the work.
        """
        half, odd = divmod(len(self.A), 2)
        if odd or len(self.A) < _WORTH_SEPARATING:
            return self
        loop = replace(self, split=half)

        def on_new_state(rows: Array) -> Array:
            return np.hstack([rows[:, :half] + rows[:, half:], -rows[:, half:]])

        A = on_new_state(loop.from_states(self.A))
        if np.abs(A[half:, :half]).max() > _ROUNDING * np.abs(A).max():
            return self
        into = {name: loop.from_states(getattr(self, name)) for name in ("from_sensors", "from_input")}
        out = {name: on_new_state(getattr(self, name)) for name in ("to_outputs", "to_segment", "to_next")}
        return replace(loop, A=A, **into, **out)  # type: ignore[arg-type]

    def from_states(self, columns: Array) -> Array:
        """Return columns [X; z] in this loop's coordinates."""
        first, second = columns[: self.split], columns[self.split :]
        return np.vstack([first, first - second]) if self.split else columns

    def segments(self, angles: Array, states: int = 0) -> Array:
        """Return the response from n to the whole segment at each of `angles`, after that of the first `states`."""
        now, points = len(self.to_segment) - len(self.to_next), np.exp(1j * angles)
        rows = np.vstack([np.eye(states, len(self.A)), self.to_segment[:now], self.to_next])
        response = self.form.response(rows, self.from_sensors, points)
        response[:, states:] += np.vstack([self.sensors_to_segment[:now], self.sensors_to_next])
        response[:, states + now :] /= points[:, None, None]
        return response

    def input_sensitivity(self, to_u: Array, angles: Array) -> Array:
        """Return the largest gain from d to the total input, to_u @ segment + d, at each of `angles`."""
        response = self.form.response(to_u @ self.to_segment, self.from_input, np.exp(1j * angles))
        total = np.eye(len(to_u)) + response
        return np.abs(total[:, 0, 0]) if len(to_u) == 1 else np.linalg.norm(total, 2, axis=(1, 2))

    def peak_near(self, to_u: Array, angles: Array, sizes: Array) -> float:
        """Return the largest `input_sensitivity` around the peaks of its `sizes` at `angles`. It is for searches."""
        padded = np.concatenate([[0], sizes, [0]])
        tops = np.argsort(sizes * (sizes >= padded[:-2]) * (sizes >= padded[2:]))[-_PEAKS:]
        low, high = angles[np.maximum(tops - 1, 0)], angles[np.minimum(tops + 1, len(angles) - 1)]
        closer = self.input_sensitivity(to_u, (low[:, None] + np.outer(high - low, _ZOOM)).ravel())
        return float(max(sizes.max(), closer.max()))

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
    top = np.concatenate([plant.A + plant.B @ (controller.Lz @ plant.C), plant.B @ controller.Kz], axis=1)
    return np.concatenate([top, np.concatenate([controller.Bz @ plant.C, controller.Az], axis=1)])


def close(plant: SampledPlant, controller: Controller) -> ClosedLoop:
    """Connect a controller to a sampled plant."""
    A = loop_matrix(plant, controller)
    m, nz = len(controller.hold.L), len(controller.Az)
    to_commands = np.hstack([controller.Lz @ plant.C, controller.Kz])
    feedthrough = np.zeros_like(controller.Lz)
    feedthrough[:m] = controller.Lz[:m]
    return ClosedLoop(
        A=A,
        from_sensors=np.vstack([plant.B @ controller.Lz, controller.Bz]),
        from_input=np.vstack([plant.B[:, :m], np.zeros((nz, m))]),
        to_outputs=np.hstack([plant.C, np.zeros((len(plant.C), nz))]),
        to_segment=np.vstack([to_commands[:m], plant.zeta_basis @ np.eye(len(A))[plant.zeta]]),
        sensors_to_segment=feedthrough,
        to_next=to_commands[m:],
        sensors_to_next=controller.Lz[m:],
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
