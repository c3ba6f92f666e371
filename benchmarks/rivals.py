"""The rivals of the rig benchmarks: LQG with integral action and a PID pair, each tuned for the very scenario."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.optimize import differential_evolution

from sampled_regulator import Design, Problem
from sampled_regulator.analysis.margins import margins
from sampled_regulator.analysis.sampling.discretize import SampledPlant, Timing, sample
from sampled_regulator.analysis.sampling.loop import close, loop_matrix
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.arrays import Array, block_diagonal, spectral_radius
from sampled_regulator.model.designs.controller import Controller, Hold

PERIOD, DELAY, FREQUENCY = 0.04, 0.004, 3.0
STEPS = (85e-6, 1.5e-3)
_NO_HOLD = Hold(np.zeros((0, 0)), np.zeros((1, 0)))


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


def _tuned(problem: Problem, family: Callable[[SampledPlant, Array], Controller]) -> Controller:
    """Search a family's six numbers for the least rms error in this very scenario.

    It must settle as the regulator does, keep the force noise under 5% of the limit, catch the pole's
    lean without saturating, and survive a gain 30% off.
    """
    linear, timing, (limit,) = problem.plant.linear(), Timing(PERIOD, DELAY), problem.input_limit or ()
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


def rivals_of(ours: Design) -> dict[str, Design]:
    """Return each rival by name. Its force changes once a period, and its certificate has its own margins."""
    scaled, designs = ScaledProblem.of(ours.problem), {}
    for label, family in {"LQG with integral": _lqg_with_integral, "PID pair": _pid_pair}.items():
        controller = _tuned(ours.problem, family)
        in_scale = scaled.scaling.controller(controller)
        point = OperatingPoint.of(scaled, _NO_HOLD)
        own = margins(point, point.close(in_scale))
        designs[label] = Design(ours.problem, controller, replace(ours.certificate, margins=own))
    return designs
