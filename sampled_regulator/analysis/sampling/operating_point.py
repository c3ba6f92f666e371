"""The linear loop that runs, at one operating point: a plant, a delay, the hold's frequencies and a sensor rate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sampled_regulator.analysis.frequency_grid import peak, resolving
from sampled_regulator.analysis.sampling.compact import sample_compactly, split_delay
from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, sample
from sampled_regulator.analysis.sampling.loop import ClosedLoop, close, input_waveform, loop_matrix, mean_input
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.designs.compensation import Compensation
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.runtime.stages.inner_loop import InnerLoop, history_length

_NO_HOLD = Hold(np.zeros((0, 0)), np.zeros((1, 0)))
_MOST_READINGS = 24  # in a period, over all sensors. The work for margins grows with their cube.
_DEVIATION_STATES = ("deviation", "deviation_speed", "load")
_MODEL_STATES = ("position", "speed", "coupling", "coupling_rate")


@dataclass(frozen=True, eq=False)
class Staircase(Hold):
    """The waveform behind an inner loop, whose segment is simply u in each substep of `step` seconds."""

    step: float

    def output(self, elapsed: float) -> Array:
        """Return the row that picks the substep in which `elapsed` lies."""
        return np.eye(1, self.segment_size, int(elapsed / self.step + 1e-9))


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """All of a loop but its law, in scaled units. With drift, `hold` has the frequencies of the moment.

    Attributes:
        to_readings: (q, q): gives the sensors' readings, in their own units, from the scaled y.
        input_units: (m,): u in its own units, per scaled u.
        compensation: The inner loop against friction, if there is one. It gets a reading every `gap` substeps.
    """

    plant: LinearPlant
    timing: Timing
    hold: Hold
    to_readings: Array
    input_units: Array
    compensation: Compensation | None = None
    gap: int = 1

    @classmethod
    def of(
        cls, scaled: ScaledProblem, hold: Hold, compensation: Compensation | None = None, gap: int = 1
    ) -> "OperatingPoint":
        """Return the point at which the plant and the delay are the problem's own."""
        to_readings = np.linalg.solve(scaled.problem.plant.outputs(), np.diag(scaled.scaling.outputs))
        timing = scaled.timing.with_substeps(scaled.problem.commands_per_period) if compensation else scaled.timing
        return cls(scaled.plant, timing, hold, to_readings, scaled.scaling.inputs, compensation, gap)

    @classmethod
    def inner_loop_alone(cls, joint: LinearPlant, compensation: Compensation, gap: int) -> "OperatingPoint":
        """Return the point, in the `joint`'s own units, that `close(None)` turns into the inner loop with no law."""
        timing = Timing(gap * compensation.step, compensation.delay, gap)
        return cls(joint, timing, _NO_HOLD, np.eye(len(joint.C)), np.ones(1), compensation, gap)

    def with_plant(self, plant: LinearPlant, delay: float) -> "OperatingPoint":
        """Return the same regulator's point on another scaled `plant`, with a true `delay` in s."""
        return replace(self, plant=plant, timing=self.timing.with_delay(delay))

    @property
    def readings(self) -> int:
        """At how many evenly spaced instants of a period the sensors may be read."""
        return self._steps // math.gcd(self._steps, self.gap) if self.compensation else 1

    @cached_property
    def waveform(self) -> Hold:
        """What turns a segment of the closed loop into the plant's input."""
        if self.compensation:
            return Staircase(np.zeros((self._steps - 1,) * 2), np.zeros((1, self._steps - 1)), self.compensation.step)
        return self.hold

    @property
    def input_timing(self) -> Timing:
        """The timing with that part of the delay which the closed loop has before the plant's state."""
        return self.timing if self.compensation else split_delay(self.plant, self.hold, self.timing)[0]

    @cached_property
    def sampled(self) -> SampledPlant:
        """The plant as the law alone sees it: compact, with a state that still gives the mean and the shape of u."""
        shown = np.vstack([mean_input(self.hold, self.timing.period), *input_waveform(self.hold, self.timing)])
        return sample_compactly(self.plant, self.hold, self.timing, shown)

    def close(self, controller: Controller | None) -> ClosedLoop:
        """Return the closed loop over one period. Its state starts with the plant's x."""
        if self.compensation:
            return self._lifted(self.compensation, controller)
        assert controller, "only an inner loop can run without a law"
        return close(self.sampled, controller)

    def sensitivity(self, loop: ClosedLoop, angles: Array) -> Array:
        """Return the gain from a sinusoid that is added to u to the same sinusoid in the sum, at each of `angles`.

        An inner loop acts above the law's Nyquist frequency too, so it gets the largest gain among the aliases.
        """
        if not self.compensation:
            return loop.input_sensitivity(mean_input(self.hold, self.timing.period), angles)
        steps = np.arange(self._steps)
        through = loop.form.response(loop.to_segment, loop.from_input, np.exp(1j * angles)) + loop.input_to_segment
        waves = np.exp(1j * (angles[:, None] + math.tau * steps)[:, None] * steps[:, None] / len(steps))
        return np.abs(1 + (waves.conj() * (through @ waves)).mean(axis=1)).max(axis=1)

    def peak_sensitivity(self, loop: ClosedLoop) -> float:
        """Return the largest `sensitivity` of a stable loop, over all frequencies."""
        return peak(lambda angles: self.sensitivity(loop, angles), loop.form.poles, resolving(loop.form.poles)).value

    @property
    def _steps(self) -> int:
        return self.timing.substeps or 1

    def _lifted(self, compensation: Compensation, law: Controller | None) -> ClosedLoop:
        """Run a period of plant, inner loop and law on rows of a matrix in place of numbers.

        The inner loop is the runtime's own code. Without a law its model stands still.
        """
        h, steps, q, unit = compensation.step, self._steps, len(self.to_readings), self.input_units[0]
        plant = sample(self.plant, _NO_HOLD, Timing(h, self.timing.delay, 1))
        names = _DEVIATION_STATES + (_MODEL_STATES if law else ())
        law_sizes = [len(law.Az), len(law.hold.F)] if law else [0, 0]
        sizes = [len(plant.A), len(names), history_length(compensation), *law_sizes]
        order, columns = sum(sizes), np.cumsum([*sizes, self.readings * q])
        x, states, history, z, zeta, errors, added = np.split(np.eye(columns[-1] + steps), columns)
        to_outputs, errors = plant.C @ x, errors.reshape(self.readings, q, -1)
        u: Any = np.zeros_like(added)
        if law:
            y = to_outputs + errors[0]
            v = law.Kz @ z + law.Lz @ y
            u = unit * np.vstack([law.hold.output(step * h) for step in range(steps)]) @ np.vstack([v[:1], zeta])
            z, zeta = law.Az @ z + law.Bz @ y, v[1:]
        inner, commands = InnerLoop(compensation), []
        vars(inner).update(zip(names, states, strict=True), history=list(history))
        for step in range(steps):
            if step % self.gap == 0:
                reading = self.to_readings @ (plant.C @ x + errors[step * self.readings // steps])
                inner.correct(list(reading), self.gap * h, 0.0)
            correction = inner.correction()
            inner.advance(u[step], correction)
            commands.append((u[step] + correction) / unit)
            x = plant.A @ x + plant.B @ (commands[-1] + added[step])[None]
        after = np.vstack([x, *(getattr(inner, name) for name in names), *inner.history, z, zeta])
        A, from_sensors, from_input = np.split(after, columns[-2:], axis=1)
        C, D, input_to_segment = np.split(np.array(commands), columns[-2:], axis=1)
        return ClosedLoop(A, from_sensors, from_input, to_outputs[:, :order], C, D, C[:0], D[:0], input_to_segment)


class Case(NamedTuple):
    """One of the loops that a design may run: a scaled law at its operating point.

    With drift, `at` holds the fundamentals, in rad/s.
    """

    point: OperatingPoint
    law: Controller
    at: tuple[float, ...] = ()

    def on(self, plant: LinearPlant, delay: float) -> "Case":
        """Return the same regulator on another scaled `plant`, with a true `delay` in s."""
        return self._replace(point=self.point.with_plant(plant, delay))

    def close(self) -> ClosedLoop:
        """Return the closed loop."""
        return self.point.close(self.law)

    def matrix(self) -> Array:
        """Return a state matrix with the closed loop's poles, which costs less than all of the loop."""
        point = self.point
        if point.compensation:
            return self.close().A
        return loop_matrix(sample_compactly(point.plant, point.hold, point.timing), self.law)


def cases_of(
    scaled: ScaledProblem, law: Controller, compensation: Compensation | None = None, at: tuple[float, ...] = ()
) -> list[Case]:
    """Return the loop of a scaled `law`. With an inner loop there are two: a reading each substep, and each period.

    With very many substeps, the first has a reading every few of them.
    """
    steps, sensors = scaled.problem.commands_per_period, len(scaled.plant.C)
    fitting = (gap for gap in range(1, steps) if steps % gap == 0 and steps // gap * sensors <= _MOST_READINGS)
    gaps = sorted({next(fitting, steps), steps}) if compensation else [1]
    return [Case(OperatingPoint.of(scaled, law.hold, compensation, gap), law, at) for gap in gaps]
