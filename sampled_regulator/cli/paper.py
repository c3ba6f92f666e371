"""`sampled-regulator paper`: the paper's example, its three figures, and its claims measured."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampled_regulator.analysis.emulation import emulated_radius
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.cli.common import make_folder
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.model.problem.options import Output
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.scenario import Disturbance, Simulation
from sampled_regulator.plots.trace import plot_trace
from sampled_regulator.progress import steps
from sampled_regulator.simulation.offline import simulate
from sampled_regulator.simulation.trace import Trace
from sampled_regulator.synthesis.emulation import design_emulation
from sampled_regulator.synthesis.pipeline import design

_CART = CartPendulum(cart_mass=0.5, pole_mass=2.0, pole_length=0.3, cart_friction=0.2)
_FREQUENCY = 5.0
EXAMPLE = Problem(_CART, Exosystem((_FREQUENCY,)), period=0.1)
_CONVERGED = 1e-9  # of the peak


class Claim(NamedTuple):
    """What the paper says, whether it held, and the evidence."""

    statement: str
    holds: bool
    measured: str


def _tail(signal: Array) -> Array:
    return signal[-len(signal) // 10 :]


def _left(trace: Trace) -> float:
    return float(np.abs(_tail(trace.e)).max() / np.abs(trace.e).max())


def _summary(trace: Trace) -> str:
    return (
        f"steady |e| {np.abs(_tail(trace.e)).max():.1e} ({_left(trace):.1e} of its peak), "
        f"y_m swings {np.ptp(_tail(trace.y_m)):.3g}"
    )


def _run(problem: Problem, path: Path, title: str) -> tuple[Trace, float]:
    found = design(problem)
    trace = simulate(found)
    plot_trace(trace, path, title)
    return trace, found.certificate.spectral_radius


def _hold(folder: Path) -> Claim:
    trace, _ = _run(EXAMPLE, folder / "hold.png", "Generalized hold, T = 0.1 s")
    return Claim("with the generalized hold, e converges", _left(trace) < _CONVERGED, _summary(trace))


def _bounded(problem: Problem, folder: Path) -> Claim:
    name = problem.output.mode
    trace, radius = _run(problem, folder / f"{name}.png", f"{name} at T/4")
    measured = f"spectral radius {radius:.3f}, {_summary(trace)}"
    return Claim(f"{name} at T/4 is bounded", radius < 1 and _left(trace) < 1, measured)


def _emulation_at_the_full_period() -> Claim:
    scaled = ScaledProblem.of(replace(EXAMPLE, output=Output("emulation")))
    continuous = design_emulation(scaled).continuous
    assert continuous
    radius = emulated_radius(scaled.plant, continuous, scaled.timing)
    return Claim(
        "emulation at T diverges",
        radius > 1,
        f"spectral radius {radius:.3f}, with its weights searched for T",
    )


def _constant_force() -> Claim:
    """Shake the pole, and push the cart so as to cancel the reaction: the steady force is then constant.

    The angle cannot reject a constant, so this regulates the position, and y_m is the angle.
    """
    moment, on_pole = _CART.pole_mass * _CART.pole_length, 0.2
    swing = -_CART.pole_length * on_pole / (moment * (_CART.pole_length * _FREQUENCY**2 + _CART.gravity))
    reaction = -moment * _FREQUENCY**2 * swing - on_pole
    scenario = Simulation(disturbances=(Disturbance(0.0, (0.5,)), Disturbance(_FREQUENCY, (reaction,), on_pole)))
    cart, exosystem = replace(_CART, regulate="position"), Exosystem((0.0, _FREQUENCY))
    trace = simulate(design(Problem(cart, exosystem, EXAMPLE.period, Output("multirate", 4), simulation=scenario)), 120)
    holds = _left(trace) < _CONVERGED and np.ptp(_tail(trace.y_m)) > abs(swing)
    measured = f"{_summary(trace)}, u stays at {_tail(trace.u).mean():.3g}"
    return Claim("multi-rate converges if the steady force is constant", bool(holds), measured)


def measure_claims(folder: Path) -> list[Claim]:
    """Draw the three figures into `folder`, and return the claims."""
    multirate = replace(EXAMPLE, output=Output("multirate", 4))
    emulation = replace(EXAMPLE, output=Output("emulation"), period=EXAMPLE.period / 4)
    checks: tuple[Callable[[], Claim], ...] = (
        partial(_hold, folder),
        partial(_bounded, multirate, folder),
        partial(_bounded, emulation, folder),
        _emulation_at_the_full_period,
        _constant_force,
    )
    return [check() for check in steps("checking the paper's claims", checks)]


def run(arguments: Namespace) -> int:
    """Print each claim beside what was measured."""
    make_folder(arguments.out)
    claims = measure_claims(arguments.out)
    for claim in claims:
        print(f"{'holds' if claim.holds else 'FAILS':<6}{claim.statement}\n      {claim.measured}")
    print(f"written: hold.png, multirate.png and emulation.png in {arguments.out}")
    return 0 if all(claim.holds for claim in claims) else 1
