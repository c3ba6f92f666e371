"""Four cart rigs under field conditions, beside LQG with integral action and a tuned PID pair."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.optimize import differential_evolution

from benchmarks import PROBLEMS, table
from sampled_regulator import CartPendulum, Design, Exosystem, Problem, design, load_problem, simulate
from sampled_regulator.arrays import Array, block_diagonal, spectral_radius
from sampled_regulator.designs.controller import Controller, Hold
from sampled_regulator.problem.options import Output
from sampled_regulator.problem.scenario import Disturbance, Push, Simulation
from sampled_regulator.sampling.discretize import SampledPlant, Timing, sample
from sampled_regulator.sampling.loop import close, loop_matrix

PERIOD, DELAY, FREQUENCY = 0.04, 0.004, 3.0
STEPS = (85e-6, 1.5e-3)
_NO_HOLD = Hold(np.zeros((0, 0)), np.zeros((1, 0)))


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


def field_runs(found: Design) -> Array:
    """Return two rows, for ten starting angles: the rms of q from 15 s to 20 s, and the cart's travel."""
    scenarios = (replace(found.problem.simulation, initial_state=(0, 0, n / 1000, 0)) for n in range(1, 11))
    traces = (simulate(found, 20, scenario) for scenario in scenarios)
    return np.array([(np.sqrt(np.mean(trace.e[trace.t >= 15] ** 2)), np.ptp(trace.e)) for trace in traces]).T


def _plain(matrices: tuple[Array, Array, Array, Array], anti_windup: Array, start: Array) -> Controller:
    """Return a rival that the runtime starts and limits as it does the regulator."""
    return Controller(_NO_HOLD, *matrices, np.zeros((2, len(start))), anti_windup, start)


def _pid_pair(plant: SampledPlant, gains: Array) -> Controller:
    """PID on q plus PID on theta, with filtered derivatives. z = (integral of q, filtered q, filtered theta).

    With the cart on a finite track the integral of theta is a multiple of dq/dt, so it adds nothing.
    """
    proportional, derivative, integral, share = gains[:2], gains[2:4], gains[4], gains[5] / (1 + gains[5])
    slope = derivative * share / PERIOD
    Bz = np.vstack([[PERIOD, 0], share * np.eye(2)])
    matrices = np.diag([1, 1 - share, 1 - share]), Bz, np.array([[integral, *-slope]]), (proportional + slope)[None]
    return _plain(matrices, np.zeros((3, 1)), np.vstack([np.zeros(4), np.eye(4)[::2]]))


def _lqg_with_integral(plant: SampledPlant, weights: Array) -> Controller:
    """LQR on [state; integral of q], with a Kalman filter that uses each sample at once."""
    A, B, C, n = plant.A, plant.B, plant.C, len(plant.A)
    joined, driven = block_diagonal(A, np.eye(1)), np.vstack([B, [[0]]])
    joined[n, :n] = PERIOD * C[0]
    cost = block_diagonal(C.T @ np.diag([weights[0], weights[1]]) ** 2 @ C, weights[None, 2:3] ** 2)
    X = solve_discrete_are(joined, driven, cost, np.eye(1))
    K = -np.linalg.solve(1 + driven.T @ X @ driven, driven.T @ X @ joined)
    noise, push = np.diag([STEPS[0], STEPS[1] * weights[5]]) ** 2, B * (np.arange(n) < 4)[:, None]
    Y = solve_discrete_are(A.T, C.T, (1e-3 * weights[3]) ** 2 * push @ push.T + 1e-12 * weights[4] * np.eye(n), noise)
    M = np.linalg.solve(C @ Y @ C.T + noise, C @ Y).T
    keep, closed = np.eye(n) - M @ C, A + B @ K[:, :n]
    Az = np.block([[closed @ keep, B @ K[:, n:]], [np.zeros((1, n)), np.eye(1)]])
    matrices = Az, np.vstack([closed @ M, [PERIOD, 0]]), np.hstack([K[:, :n] @ keep, K[:, n:]]), K[:, :n] @ M
    return _plain(matrices, driven, np.eye(n + 1, 4))


def _tuned(cart: CartPendulum, family: Callable[[SampledPlant, Array], Controller]) -> Controller:
    """Search a family's six numbers for the least rms error in this very scenario.

    It must settle as the regulator does, keep the force noise under 5% of the limit, catch the pole's
    lean without saturating, and survive a gain 30% off.
    """
    linear, timing, limit = cart.linear(), Timing(PERIOD, DELAY), _limit(cart)
    plant = sample(linear, _NO_HOLD, timing)
    others = [sample(replace(linear, B=gain * linear.B), _NO_HOLD, timing) for gain in (0.7, 1.3)]

    def cost(exponents: Array) -> float:
        try:
            controller = family(plant, 10**exponents)
        except (np.linalg.LinAlgError, ValueError):
            return 1e3
        loop = close(plant, controller)
        radius = max(loop.form.radius / 0.985, *(spectral_radius(loop_matrix(other, controller)) for other in others))
        if radius >= 1:
            return 10 + np.log(radius)
        on_u, on_y = loop.noise_variances(np.ones((1, 1, 1)), np.diag(STEPS) / np.sqrt(12))
        wave = loop.form.response(loop.to_outputs[:1], loop.from_input, np.exp(1j * np.array([FREQUENCY * PERIOD])))
        rms = np.sqrt(on_y[0] + abs(0.1 * limit * wave.item()) ** 2 / 2)
        state, peak = 0.01 * np.eye(len(loop.A))[2], 0.0
        for _ in range(25):
            state, peak = loop.A @ state, max(peak, abs((loop.to_segment @ state).item()))
        excess = np.log([np.sqrt(on_u[0]) / (0.05 * limit), peak / (0.6 * limit)])
        return float(np.log(rms) + 10 * np.maximum(excess, 0).sum())

    size = np.log10(limit)
    bounds = [(size - 2.5, size + 2.5)] * 5 + [(-1, 2)]
    return family(plant, 10 ** differential_evolution(cost, bounds, seed=0, popsize=10, maxiter=80, tol=1e-4).x)


def _rows() -> Iterator[list[object]]:
    for name, cart in RIGS.items():
        ours = design(field_problem(cart))
        once_a_period = replace(ours.problem, output=Output("emulation"))
        rivals = {"LQG with integral": _lqg_with_integral, "PID pair": _pid_pair}
        designs = {"this regulator": ours} | {
            label: Design(once_a_period, _tuned(cart, family), ours.certificate) for label, family in rivals.items()
        }
        for label, found in designs.items():
            rms, travel = 1e3 * field_runs(found)
            yield [name, label, np.sqrt(np.mean(rms**2)), rms.max(), f"{(rms < 1).sum()} of {len(rms)}", travel.max()]


def _push_rows() -> Iterator[list[object]]:
    """Push the cart with 1.5 times the force limit, for longer and longer, until the pole falls."""
    for name, cart in RIGS.items():
        ours, row = design(field_problem(cart)), []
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
    header = ["Rig", "Controller", "Rms of all runs (mm)", "Worst run (mm)", "Runs under 1 mm", "Travel (mm)"]
    table("Rigs under field conditions", header, _rows())
    table("Longest push survived (ms)", ["Rig", "With anti-windup", "Without"], _push_rows())
