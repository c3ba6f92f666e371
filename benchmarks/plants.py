"""The default design beside plain LQG, on a folder of problem files: python -m benchmarks.plants [FOLDER]."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import PROBLEMS, table
from sampled_regulator import DesignError, Problem, design, load_problem
from sampled_regulator.analysis.sampling.discretize import Timing, sample
from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.loop import loop_matrix
from sampled_regulator.model.arrays import spectral_radius
from sampled_regulator.model.designs.controller import Controller
from sampled_regulator.model.problem.options import Stabilizer
from sampled_regulator.synthesis.internal_model import assemble, augment
from sampled_regulator.synthesis.riccati import WeightedPlant, lqg
from sampled_regulator.synthesis.washout import design_washout

_TRIALS = 300


def plain_lqg(problem: Problem) -> Controller:
    """Return the same structure in the user's units, with unit weights and a sensor variance of 0.01."""
    plant, modes = problem.plant.linear(), problem.exosystem.modes
    hold, washout = design_hold(plant, modes), design_washout(modes, problem.period, len(plant.Cm), 0.8, "lqg")
    system = augment(sample(plant, hold, Timing.of(problem)), hold, washout, problem.period)
    (n, m), q = system.B.shape, len(system.C)
    cost, noise = np.eye(n + m), np.eye(n + q)
    return assemble(
        system, lqg(WeightedPlant(system.A, noise[:n], system.B, cost[:, :n], cost[:, n:], system.C, 0.1 * noise[n:]))
    )


def _figures(problem: Problem, controller: Controller) -> str:
    """Return the spectral radius, and the share of plants with each entry of A and B up to 5% off that stay stable."""
    plant, random = problem.plant.linear(), np.random.RandomState(1)

    def radius(error: float) -> float:
        A, B = (matrix * (1 + random.uniform(-error, error, matrix.shape)) for matrix in (plant.A, plant.B))
        return spectral_radius(
            loop_matrix(sample(replace(plant, A=A, B=B), controller.hold, Timing.of(problem)), controller)
        )

    return f"{radius(0):.5f}, {np.mean([radius(0.05) < 1 for _ in range(_TRIALS)]):.0%}"


def _rows(folder: Path) -> Iterator[list[object]]:
    for path in sorted(folder.glob("*.yaml")):
        problem = load_problem(path)
        if problem.output.mode == "emulation" or problem.uncertainty:
            continue
        try:
            ours = [design(replace(problem, stabilizer=Stabilizer(method))).controller for method in ("lqg", "hinf")]
        except DesignError as error:
            yield [path.stem, "", "", f"refused: {str(error).split('. ')[0]}", ""]
            continue
        yield [path.stem, len(problem.plant.linear().A), *(_figures(problem, c) for c in (plain_lqg(problem), *ours))]


def main(folder: Path = PROBLEMS) -> None:
    """Print each design's spectral radius and survival."""
    header = ["Problem", "States", "Plain LQG", "Default (LQG)", "H-infinity"]
    table("Spectral radius, and survival of 5% errors in A and B", header, _rows(folder))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
