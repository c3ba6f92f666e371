"""Four cart rigs under field conditions, beside LQG with integral action and a tuned PID pair."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks import PROBLEMS, table
from benchmarks.rivals import DELAY, FREQUENCY, PERIOD, STEPS, rivals_of
from sampled_regulator import CartPendulum, Design, Exosystem, Problem, design, load_problem, simulate
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.problem.options import DEFAULT_PEAK_SENSITIVITY, Output, Stabilizer
from sampled_regulator.model.problem.scenario import Disturbance, Push, Simulation

PRECISION = 0.8e-3  # m rms


def _cart(name: str) -> CartPendulum:
    cart = load_problem(PROBLEMS / f"{name}.yaml").cart
    assert cart is not None
    return replace(cart, motor_gain=1.0, back_emf=0.0)  # driven by force, like the others


RIGS = {
    "Quanser IP02": _cart("quanser_ip02"),
    "CTMS": _cart("ctms_cart"),
    "Gazebo demo": _cart("gazebo_demo"),
    "Gymnasium": CartPendulum(10.47, 5.02, 0.3, 0.189, 1, 1, 9.81, regulate="position"),
}


def _limit(cart: CartPendulum) -> float:
    return 8 * (cart.cart_mass + cart.pole_mass)


def field_problem(cart: CartPendulum) -> Problem:
    """Return the problem with delay, encoder steps, a force limit and a disturbance, and no `stabilizer`."""
    limit = _limit(cart)
    disturbances = (Disturbance(0, (0.03 * limit,)), Disturbance(FREQUENCY, (0.1 * limit,)))
    scenario = Simulation("nonlinear", disturbances=disturbances, encoder_steps=STEPS, input_limit=(limit,))
    return Problem(
        cart, Exosystem((0, FREQUENCY)), PERIOD, Output("multirate", 4), DELAY, (limit,), simulation=scenario
    )


def precise(problem: Problem) -> Problem:
    """Return `problem`, asking that sensor noise leave at most `PRECISION` in e, at whatever cost in speed."""
    return replace(problem, stabilizer=Stabilizer(error_noise=(PRECISION,)))


def field_runs(found: Design) -> Array:
    """Return two rows, for ten starting angles: the rms of q from 15 s to 20 s, and the cart's travel."""
    scenarios = (replace(found.problem.simulation, initial_state=(0, 0, n / 1000, 0)) for n in range(1, 11))
    traces = (simulate(found, 20, scenario) for scenario in scenarios)
    return np.array([(np.sqrt(np.mean(trace.e[trace.t >= 15] ** 2)), np.ptp(trace.e)) for trace in traces]).T


@cache
def contenders(name: str) -> dict[str, Design]:
    """Return this regulator and its rivals, designed for a rig."""
    ours = design(field_problem(RIGS[name]))
    return {"this regulator": ours, **rivals_of(ours)}


def _rows() -> Iterator[list[object]]:
    for name in RIGS:
        asked = {f"with `error_noise: {PRECISION:g}`": design(precise(field_problem(RIGS[name])))}
        for label, found in {**asked, **contenders(name)}.items():
            (rms, travel), certificate = 1e3 * field_runs(found), found.certificate
            settling = certificate.settling_time if found.controller.hold.F.size else ""  # a rival's is not certified
            errors = np.sqrt(np.mean(rms**2)), rms.max(), travel.max()
            yield [name, label, *errors, settling, certificate.margins.peak_sensitivity]


def _push_rows() -> Iterator[list[object]]:
    """Push the cart with 1.5 times the force limit, for longer and longer, until the pole falls."""
    for name, cart in RIGS.items():
        ours, row = contenders(name)["this regulator"], []
        # The same gains, with only the drive clipping the force.
        for found in (ours, replace(ours, problem=replace(ours.problem, input_limit=None))):
            survived = 0
            for milliseconds in range(10, 300, 10):
                push = Push(2.0, milliseconds / 1e3, (1.5 * _limit(cart),))
                trace = simulate(found, 8, replace(found.problem.simulation, pushes=(push,)))
                if trace.fault or abs(trace.e[-1, 0]) > 0.05:
                    break
                survived = milliseconds
            row.append(survived)
        yield [name, *row]


def main() -> None:
    """Print each controller's error and travel over ten starting angles, and what anti-windup buys."""
    print(f"\nBy default the search aims at a peak sensitivity of {DEFAULT_PEAK_SENSITIVITY:g},")
    print("and at noise in u of 5% of the limit. It has no aim for the error or the settling time.")
    header = ["Rig", "Controller", "Rms of all runs (mm)", "Worst run (mm)", "Travel (mm)", "Settling (s)"]
    table("Rigs under field conditions", [*header, "Peak sensitivity"], _rows())
    table("Longest push survived (ms)", ["Rig", "With anti-windup", "Without"], _push_rows())
