"""The rigs with dry friction, beside rivals that get the same compensation, and rigs drawn at random."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.rigs import RIGS, contenders, field_problem
from sampled_regulator import CartPendulum, Design, Problem, design, load_problem, simulate
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.simulation.friction_trials import without_compensation
from sampled_regulator.synthesis.friction.compensate import inner_loop_for

_SECONDS = 60
_RANDOM_RIGS = 12
_STATED = (1.2, 1.0, 0.8)  # the stated friction over the true one
_HEADER = [
    "No friction",
    "Not compensated",
    *(f"Stated x{factor:g}" for factor in _STATED),
    "One reading a period",
    "Worst ratio",
    "Rms of u (%)",
    "Rms step of u (%)",
]


def rough(problem: Problem) -> Problem:
    """Return `problem` on a rigid rig with dry friction of a tenth of its limit, sticking, and fast readings."""
    (limit,) = problem.input_limit or ()
    scenario = replace(problem.simulation, static_friction_ratio=1.3, sensor_rate=4 / problem.period)
    plant = replace(problem.plant, coulomb_friction=0.1 * limit, transmission="rigid")  # type: ignore[type-var]
    return replace(problem, plant=plant, simulation=scenario)


def steady_rms(found: Design, seconds: float, scenario: Simulation) -> tuple[float, float, float]:
    """Return the rms of e, of u, and of u's change between substeps, over the last two thirds of a run."""
    trace, problem = simulate(found, seconds, scenario), found.problem
    if trace.fault:
        return math.inf, math.inf, math.inf
    step = problem.period / problem.commands_per_period
    u = trace.u[np.searchsorted(trace.t, np.arange(seconds / 3 + step / 4, seconds - step, step))]
    error, size, change = (np.sqrt(np.mean(x**2)) for x in (trace.e[trace.t >= seconds / 3], u, np.diff(u, axis=0)))
    return float(error), float(size), float(change)


def _cells(found: Design) -> list[object]:
    """Return the columns of `_HEADER` for a compensated design. Errors are in mm, or mrad."""
    problem, ignoring = found.problem, without_compensation(found)
    friction, (limit,) = getattr(problem.plant, "coulomb_friction", 0.0), problem.input_limit or ()

    def run(regulator: Design, **changes: object) -> tuple[float, float, float]:
        return steady_rms(regulator, _SECONDS, replace(problem.simulation, **changes))  # type: ignore[arg-type]

    smooth = run(ignoring)
    ignored = run(ignoring, coulomb_friction=friction, dead_zone=problem.plant.dead_zone_edges)
    runs = [run(found, coulomb_friction=friction / factor) for factor in _STATED]
    errors = [1e3 * result[0] for result in (smooth, ignored, *runs, run(found, sensor_rate=None))]
    efforts = [f"{100 * runs[1][index] / limit:.0f} ({100 * smooth[index] / limit:.0f})" for index in (1, 2)]
    return [*errors, max(runs)[0] / smooth[0], *efforts]


def _rig_rows() -> Iterator[list[object]]:
    for name in RIGS:
        for label, smooth in contenders(name).items():
            found = replace(smooth, problem=rough(smooth.problem))
            yield [name, label, *_cells(replace(found, compensation=inner_loop_for(found)))]


def _preset_rows() -> Iterator[list[object]]:
    for name in ("pwm_cart", "robot_joint"):
        yield [name, *_cells(design(load_problem(PROBLEMS / f"{name}.yaml")))]


def _random_rows() -> Iterator[list[object]]:
    random = np.random.RandomState(0)
    for _ in range(_RANDOM_RIGS):
        mass, share, length = np.exp(random.uniform(np.log([0.3, 0.05, 0.12]), np.log([10, 1.0, 0.6]))).tolist()
        rod, damping = share * mass * length**2 / 3, random.uniform(0, 8) * mass
        cart = CartPendulum(mass, share * mass, length, rod, damping, regulate="position")
        yield [mass, share * mass, length, *_cells(design(rough(field_problem(cart))))]


def main() -> None:
    """Print the rms errors in mm. The rms of u is of the input limit, with the frictionless one in brackets."""
    table("Rigs with dry friction", ["Rig", "Controller", *_HEADER], _rig_rows())
    table("Presets with dry friction", ["Preset", *_HEADER], _preset_rows())
    table("Random rigs with dry friction", ["Cart (kg)", "Pole (kg)", "Length (m)", *_HEADER], _random_rows())
