"""The linear loop of plant, inner loop and law over one period, opened at the plant's input."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sampled_regulator.analysis.sampling.discretize import Timing, sample
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.runtime.stages.inner_loop import InnerLoop, history_length

_NO_HOLD = Hold(np.zeros((0, 0)), np.zeros((1, 0)))
_STATES = ("position", "speed", "deviation", "deviation_speed", "load", "coupling", "coupling_rate")
_MODEL_STATES = ("position", "speed", "coupling", "coupling_rate")
_FREQUENCIES = 120


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """state <- A state + B p, and c = C state + D p.

    p holds the plant's input in each substep of `step` seconds, and c what the regulator commands for it.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    step: float

    def radius(self, gain: complex = 1.0) -> float:
        """Return the spectral radius of the loop p = gain * c."""
        return spectral_radius(self.A + gain * self.B @ np.linalg.solve(np.eye(len(self.D)) - gain * self.D, self.C))

    def peak_sensitivity(self) -> float:
        """Return the largest gain from a sinusoid d to the same sinusoid in p = c + d, for a stable loop."""
        steps = len(self.D)
        through = np.linalg.inv(np.eye(steps) - self.D)
        A, B, C = self.A + self.B @ through @ self.C, self.B @ through, through @ self.C
        angles = np.geomspace(1e-3 / steps, np.pi, _FREQUENCIES)  # in a substep
        waves = np.exp(1j * np.outer(angles, np.arange(steps)))
        turns = np.exp(1j * angles * steps)[:, None, None] * np.eye(len(A))
        states = np.linalg.solve(turns - A, (waves @ B.T)[..., None])[..., 0]
        return float(np.abs(((states @ C.T + waves @ through.T) * waves.conj()).mean(axis=1)).max())


def open_loop(
    plant: LinearPlant,
    sensors: Array,
    delay: float,
    compensation: Compensation,
    steps: int,
    gap: int,
    law: tuple[Controller, Array] | None = None,
) -> OpenLoop:
    """Return the loop around `plant`, whose true delay is `delay` and whose reading is `sensors` @ x.

    A period has `steps` substeps, with a reading every `gap` of them.

    `law` is the controller with the matrix that forms y from a reading. Without it the model stands still, which
    leaves the inner loop alone. The inner loop is the runtime's own, run on rows of a matrix in place of numbers.
    """
    h = compensation.step
    sampled = sample(plant, _NO_HOLD, Timing(h, delay, 1))
    names = [name for name in _STATES if law or name not in _MODEL_STATES]
    law_sizes = [len(law[0].Az), len(law[0].hold.F)] if law else [0, 0]
    sizes = [len(sampled.A), len(names), history_length(compensation), *law_sizes]
    x, states, history, z, zeta, inputs = np.split(np.eye(sum(sizes) + steps), np.cumsum(sizes))
    u: Any = np.zeros_like(inputs)
    if law:
        controller, y = law[0], law[1] @ sensors @ x[: len(plant.A)]
        v = controller.Kz @ z + controller.Lz @ y
        u = np.vstack([controller.hold.output(step * h) for step in range(steps)]) @ np.vstack([v[:1], zeta])
        z, zeta = controller.Az @ z + controller.Bz @ y, v[1:]
    inner = InnerLoop(compensation)
    vars(inner).update(zip(names, states, strict=True), history=list(history))
    commands = []
    for step in range(steps):
        if step % gap == 0:
            inner.correct(list(sensors @ x[: len(plant.A)]), gap * h, 0.0)
        correction = inner.correction()
        commands.append(u[step] + correction)
        inner.advance(u[step], correction)
        x = sampled.A @ x + sampled.B @ inputs[step : step + 1]
    after, order = np.vstack([x, *(getattr(inner, name) for name in names), *inner.history, z, zeta]), sum(sizes)
    commanded = np.array(commands)
    return OpenLoop(after[:, :order], after[:, order:], commanded[:, :order], commanded[:, order:], h)
