"""Verification of the loop as float runs it. It needs no C compiler."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from sampled_regulator.analysis.drift.model import frozen_controller, points_in
from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, sample
from sampled_regulator.analysis.sampling.forcing import Tone, disturbance_of, silence
from sampled_regulator.analysis.sampling.loop import close, loop_matrix
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.sampling.scaling import natural_units
from sampled_regulator.export.realization import Realization, rounded
from sampled_regulator.model.arrays import Array, spectral_radius
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.designs.design import Design
from sampled_regulator.model.problem.problem import Problem

TARGET = 1e-4  # of the peak of |e|: beyond it, export recommends double
_SETTLING_TIMES = 6
_PERIODS = (300, 20_000)  # the fewest and the most that are run


@dataclass(frozen=True)
class Rounding:
    """What float does to the linear loop, under the problem's simulated disturbance.

    Attributes:
        spectral_radius: Of the loop whose tables are rounded.
        error: The most by which e differs from the exact loop's at a sample, as a share of the peak of |e|. It is
            the worse of a run in float arithmetic and the steady state of the rounded tables.
        peak: Of |e|, in e's units.
    """

    spectral_radius: float
    error: float
    peak: float

    @property
    def is_stable(self) -> bool:
        """Whether the rounded tables give a stable loop, and the run in float stays near the exact one."""
        return self.spectral_radius < 1 and self.error < 1


def _tones(problem: Problem) -> list[Tone]:
    """Return the problem's disturbance, or if it has none, each of its frequencies on the input."""
    tones = [tone for tone in disturbance_of(problem) if tone.on_state(problem.plant).any() or tone.output.any()]
    size = natural_units(problem.plant.linear(), problem.period).inputs
    quiet = [silence(problem, frequency) for frequency in problem.exosystem.modes]
    return tones or [Tone(tone.frequency, size, tone.direct, tone.output) for tone in quiet]


def _over_a_period(problem: Problem, tone: Tone, order: int) -> Array:
    """Return the phasor that `tone` adds in one period to a sampled state of length `order`, which starts with x."""
    plant, on_state = problem.plant.linear(), tone.on_state(problem.plant)
    n, size = len(plant.A), np.abs(on_state).max() * problem.period or 1.0  # keeps its units out of expm's scaling
    pole = np.exp(1j * tone.frequency * plant.dt) if plant.dt else 1j * tone.frequency
    whole = np.block([[plant.A, on_state[:, None] / size], [np.zeros((1, n)), np.array([[pole]])]])
    step = np.linalg.matrix_power(whole, round(problem.period / plant.dt)) if plant.dt else expm(whole * problem.period)
    return np.pad(step[:n, n] * size, (0, order - n))


def _law_in(real: type, controller: Controller) -> Callable[[Array], Array]:
    """Return a step from y to [v_u; v_zeta] with the arithmetic of `c/law.c`, in the type `real`."""
    form, order = Realization.of(controller), len(controller.Az)
    law: Array = form.law.astype(real)
    prediction: Array = form.prediction.astype(real)
    operand: Array = np.zeros(law.shape[1], real)
    z, dropped = operand[:order], operand[:order].copy()

    def step(y: Array) -> Array:
        operand[order:] = y.astype(real) - prediction.dot(z)
        result = law.dot(operand)
        change = result[:order] + dropped
        total = z + change
        dropped[:] = change - (total - z)
        z[:] = total
        return result[order:]

    return step


def _run(plant: SampledPlant, step: Callable[[Array], Array], on_state: Array, on_output: Array) -> Array:
    """Return y at each sample, from rest. The last two arguments have a row for each period."""
    state, y = np.zeros(len(plant.A)), on_output.copy()
    for sampled, push in zip(y, on_state, strict=True):
        sampled += plant.C.dot(state)
        state = plant.A.dot(state) + plant.B.dot(step(sampled)) + push
    return y


def _steady(plant: SampledPlant, controller: Controller, turn: complex, on_state: Array, on_output: Array) -> Array:
    """Return the phasor of y under one tone, which turns by the factor `turn` each period."""
    loop = close(plant, controller)
    source = np.pad(on_state, (0, len(controller.Az))) + loop.from_sensors @ on_output
    return loop.to_outputs @ np.linalg.solve(turn * np.eye(len(source)) - loop.A, source) + on_output


def _verify_loop(design: Design, controller: Controller, tones: list[Tone], only_hold: bool) -> Rounding:
    problem = design.problem
    linear, timing = problem.plant.linear(), Timing.of(problem)
    with np.errstate(all="ignore"):  # what overflows is reported as unstable
        in_float = rounded(controller)
        if only_hold:
            in_float = replace(controller, hold=in_float.hold)
        if not np.isfinite(in_float.hold.L).all():
            return Rounding(np.inf, np.inf, np.nan)
        plant, float_plant = sample(linear, controller.hold, timing), sample(linear, in_float.hold, timing)
        radius = spectral_radius(loop_matrix(float_plant, in_float))
        if not radius < 1:
            return Rounding(radius, np.inf, np.nan)

        errors = len(linear.Ce)
        turns = np.exp(1j * problem.period * np.array([tone.frequency for tone in tones]))
        on_state = np.array([_over_a_period(problem, tone, len(plant.A)) for tone in tones])
        on_output = np.array([tone.output for tone in tones])
        periods = int(np.clip(_SETTLING_TIMES * design.certificate.settling_time / problem.period, *_PERIODS))
        phases = turns ** np.arange(periods)[:, None]
        forcing = (phases @ on_state).real, (phases @ on_output).real
        exact = _run(plant, _law_in(np.float64, controller), *forcing)[:, :errors]
        law = _law_in(np.float64 if only_hold else np.float32, controller)
        run = np.abs(_run(float_plant, lambda y: law(y).astype(np.float32), *forcing)[:, :errors] - exact).max()
        steady = sum(
            np.abs(_steady(float_plant, in_float, *tone) - _steady(plant, controller, *tone))[:errors].max()
            for tone in zip(turns, on_state, on_output, strict=True)
        )
        peak = float(np.abs(exact).max())
        return Rounding(radius, float(max(run, steady) / peak) if np.isfinite(run) else np.inf, peak)


def _frozen_loops(design: Design) -> Iterator[tuple[Controller, list[Tone]]]:
    """Yield the controller and its disturbance. With drift, do so at the middle and the corners of the ranges."""
    problem, tones = design.problem, _tones(design.problem)
    if design.tracking is None:
        yield design.controller, tones
        return
    scaled, exosystem = ScaledProblem.of(problem), problem.exosystem
    for point in points_in(exosystem, 3):
        moved = dict(zip(exosystem.modes, exosystem.modes_at(point), strict=True))
        controller = scaled.scaling.inverse().controller(frozen_controller(scaled, design.tracking, point))
        yield controller, [replace(tone, frequency=moved.get(tone.frequency, tone.frequency)) for tone in tones]


def verify_rounding(design: Design, only_hold: bool = False) -> Rounding:
    """Return the worst that float does to `design`'s loop. With `only_hold`, the law stays double, as in the node."""
    found = [_verify_loop(design, controller, tones, only_hold) for controller, tones in _frozen_loops(design)]
    worst = max(found, key=lambda rounding: rounding.error)
    return replace(worst, spectral_radius=max(rounding.spectral_radius for rounding in found))
