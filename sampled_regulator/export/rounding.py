"""Verification of the loop as float runs it. It needs no C compiler."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sampled_regulator.analysis.drift.coverage import Coverage
from sampled_regulator.analysis.drift.model import Point, frozen_controller, listed_point, points_in
from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, sample, tone_flow
from sampled_regulator.analysis.sampling.forcing import Tone, disturbance_of, silence
from sampled_regulator.analysis.sampling.loop import close, loop_matrix
from sampled_regulator.analysis.sampling.operating_point import cases_of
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
        spectral_radius: Of the loop whose tables are rounded, with any inner loop and over the whole of a drift.
        error: The most by which e differs from the exact loop's at a sample, as a share of the peak of |e|. It is
            the worse of a run in float arithmetic and the steady state of the rounded tables. With drift it is
            searched: at the ends, the middle and the least stable point of the ranges.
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


def _in_float(controller: Controller, only_hold: bool) -> Controller:
    tables = rounded(controller)
    return replace(controller, hold=tables.hold) if only_hold else tables


def _error(design: Design, controller: Controller, tones: list[Tone], only_hold: bool) -> tuple[float, float]:
    """Return `Rounding`'s error and peak for one controller, whose rounded loop is stable."""
    problem, in_float = design.problem, _in_float(controller, only_hold)
    linear, timing = problem.plant.linear(), Timing.of(problem)
    plant, float_plant = sample(linear, controller.hold, timing), sample(linear, in_float.hold, timing)
    errors, turns = len(linear.Ce), np.exp(1j * problem.period * np.array([tone.frequency for tone in tones]))
    pushes = [tone_flow(linear, tone.on_state(problem.plant), tone.frequency, problem.period)[1] for tone in tones]
    on_state = np.pad(pushes, ((0, 0), (0, len(plant.A) - len(linear.A))))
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
    return float(max(run, steady) / peak) if np.isfinite(run) else np.inf, peak


def verify_rounding(design: Design, only_hold: bool = False) -> Rounding:
    """Return the worst that float does to `design`'s loop. With `only_hold`, the law stays double, as in the node."""
    scaled, exosystem, tracking = ScaledProblem.of(design.problem), design.problem.exosystem, design.tracking

    def controller(at: Point) -> Controller:
        exact = tracking and scaled.scaling.inverse().controller(frozen_controller(scaled, tracking, at))
        return exact or design.controller

    def loops(at: Point) -> list[Array]:
        law, inner = _in_float(controller(at), only_hold), design.compensation
        alone = loop_matrix(sample(design.problem.plant.linear(), law.hold, scaled.timing), law)
        whole = cases_of(scaled, scaled.scaling.controller(law), inner) if inner else []
        return [alone, *(case.matrix() for case in whole)]

    def tones(at: Point) -> list[Tone]:
        moved = dict(zip(exosystem.modes, exosystem.modes_at(at), strict=True))
        return [replace(tone, frequency=moved.get(tone.frequency, tone.frequency)) for tone in _tones(design.problem)]

    with np.errstate(all="ignore"):  # what overflows is reported as unstable
        listed = listed_point(scaled)
        is_finite = np.isfinite(_in_float(controller(listed), only_hold).hold.L).all()
        radius, points = max(map(spectral_radius, loops(listed))) if is_finite else np.inf, [listed]
        if tracking and radius < 1:
            coverage = Coverage(exosystem, tracking, loops)
            radius = max(map(max, coverage.radii.values()))
            points = list(dict.fromkeys([*coverage.least_stable(), *points_in(exosystem, 3)]))
        if not radius < 1:
            return Rounding(radius, np.inf, np.nan)
        return Rounding(radius, *max(_error(design, controller(at), tones(at), only_hold) for at in points))
