"""The library's speed, each figure beside the bare computation that it cannot avoid."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks import PROBLEMS, best_times, table
from sampled_regulator import Design, Exosystem, LinearPlant, Problem, design, load_problem, simulate
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.scenario import Simulation
from sampled_regulator.runtime.law import ControlLaw
from sampled_regulator.runtime.law_matrices import law_matrices
from sampled_regulator.simulation.offline import event_by_event

Row = list[object]


def _law(found: Design, label: str) -> Row:
    controller, problem = found.controller, found.problem
    law = ControlLaw(law_matrices(controller, problem.period, problem.substeps, problem.input_limit))
    matrix = np.block([[controller.Az, controller.Bz], [controller.Kz, controller.Lz]])
    vector, y = np.ones(matrix.shape[1]), np.zeros(controller.Bz.shape[1])
    ours, bare = best_times(lambda: law.step(y), lambda: matrix @ vector, rounds=30, calls=2000)
    return [f"One step of the law, {label}", f"{1e6 * ours:.2f} us", f"{1e6 * bare:.2f} us", f"{ours / bare:.1f}x"]


def _by_solver(found: Design, periods: int) -> None:
    """Integrate the paper's loop period by period, with ten output points in each, as `simulate` gives."""
    c, plant, period = found.controller, found.problem.plant.linear(), found.problem.period
    x, z, zeta = np.array([0, 0, 0.01, 0]), np.zeros(len(c.Az)), np.zeros(2)
    column, row, points = plant.B[:, 0], c.hold.L[0], np.linspace(0, period, 11)

    def rates(s: float, x: Array, start: float, v_u: float, zeta: Array) -> Array:
        cosine, sine = np.cos(5 * s), np.sin(5 * s)
        u = row[0] * (cosine * zeta[0] + sine * zeta[1]) + v_u
        return plant.A @ x + column * (u + 0.5 * np.sin(5 * (start + s)))

    for k in range(periods):
        y = plant.C @ x
        v, z = c.Kz @ z + c.Lz @ y, c.Az @ z + c.Bz @ y
        x = solve_ivp(rates, (0, period), x, t_eval=points, args=(k * period, v[0], zeta), rtol=1e-9, atol=1e-12).y[
            :, -1
        ]
        zeta = v[1:]


def _simulation(found: Design, periods: int) -> Row:
    ours, bare = best_times(
        lambda: simulate(found, periods * found.problem.period), lambda: _by_solver(found, periods), rounds=3
    )
    return [
        f"Offline simulation, {periods} periods",
        f"{1e3 * ours:.1f} ms",
        f"{1e3 * bare:.0f} ms",
        f"{bare / ours:.0f}x faster",
    ]


def _imperfect() -> Row:
    """An inverter's LCL filter at 10 kHz, with a period of delay, noise and quantization."""
    A = np.array([[-50, -500, 0], [2e5, 0, -2e5], [0, 1000, -100]])
    plant = LinearPlant(A, np.array([500, 0, 0]), np.array([0, 0, 1]))
    harmonics = Exosystem(tuple(math.tau * 50 * order for order in (1, 3, 5, 7, 11, 13)))
    options: dict[str, Any] = {"output": {"mode": "multirate", "substeps": 1}, "delay": 1e-4, "input_limit": 400}
    found = design(
        Problem(plant, harmonics, 1e-4, simulation=Simulation(noise=(0.01,), encoder_steps=(0.01,)), **options)
    )
    ours, events = best_times(lambda: simulate(found, 5), lambda: event_by_event(found, found.problem, 5), rounds=1)
    label = "50000 periods with delay, noise and quantization, beside the run event by event"
    return [label, f"{ours:.2f} s", f"{events:.1f} s", f"{events / ours:.0f}x faster"]


def _rows() -> Iterator[Row]:
    paper = design(load_problem(PROBLEMS / "paper.yaml"))
    yield _law(paper, "no input limit")
    yield _law(design(load_problem(PROBLEMS / "ctms_cart.yaml")), "with an input limit")
    yield from (_simulation(paper, periods) for periods in (200, 2000))
    yield _imperfect()


def main() -> None:
    """Print each time, its reference's, and their ratio."""
    table("Library speed", ["What", "Time", "Reference", "Ratio"], _rows())
