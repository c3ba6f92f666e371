"""Problems that several tests use. Each design is made once."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from sampled_regulator import Exosystem, LinearPlant, Problem, design, load_design, load_problem

ROOT = Path(__file__).resolve().parents[2]
PROBLEMS = ROOT / "config" / "problems"
SLICOT = ROOT.parent / "shared" / "plants" / "slicot"
MULTIRATE = {"mode": "multirate", "substeps": 4}


def problem(name, **changes):
    if name == "rigid_pwm_cart":  # with no belt, play or lag, and no bound on its model's error
        stored = load_design(ROOT / "test" / "data" / "format2" / "pwm_cart.json").problem
        return replace(stored, **{"plant": replace(stored.plant, transmission="rigid"), **changes})
    return replace(load_problem(PROBLEMS / f"{name}.yaml"), **changes)


@cache
def shipped(name):
    return design(problem(name))


@cache
def released(name):
    """A shipped problem's stored design. It costs no synthesis, and does not change with the search."""
    return load_design(ROOT / "test" / "data" / "format1" / f"{name}.json")


@cache
def paper(mode):
    if mode == "emulation":
        return design(problem("paper_emulation", period=0.025))  # the paper's T/4
    return shipped("paper") if mode == "hold" else design(problem("paper", output=MULTIRATE))


def random_plant(seed, states, inputs, errors, extras):
    """A plant whose slowest mode is mildly unstable."""
    random = np.random.RandomState(seed)
    A = random.randn(states, states) / np.sqrt(states)
    A -= (np.linalg.eigvals(A).real.max() - 0.1) * np.eye(states)
    return LinearPlant(A, random.randn(states, inputs), random.randn(errors, states), random.randn(extras, states))


def matrix_problem(A, B, Ce, frequencies=(1.0,), period=0.1, **options):
    return Problem(LinearPlant(A, B, Ce, options.pop("Cm", [])), Exosystem(frequencies), period, **options)
