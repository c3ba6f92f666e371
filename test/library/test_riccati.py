"""H-infinity and LQG synthesis, against a frequency sweep, Slycot and optimality itself."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy.linalg import solve_discrete_lyapunov
from support.problems import problem
from support.reference import steady_share, stored

from sampled_regulator import design
from sampled_regulator.synthesis.riccati import WeightedPlant, hinf, lqg, smallest_gamma
from sampled_regulator.synthesis.washout import design_washout


def weighted(seed):
    random = np.random.RandomState(seed)
    shapes = [(4, 4), (4, 3), (4, 2), (3, 4), (3, 2), (2, 4), (2, 3)]
    return WeightedPlant(*(0.6 * random.randn(*shape) for shape in shapes))


def closed(p, c):
    Ak, Bk, Ck = c.A + c.B @ (c.K - c.D @ c.C) - c.M @ c.C, c.B @ c.D + c.M, c.K - c.D @ c.C
    A = np.block([[p.A + p.B @ c.D @ p.C, p.B @ Ck], [Bk @ p.C, Ak]])
    assert np.abs(np.linalg.eigvals(A)).max() < 1
    B = np.vstack([p.Bw + p.B @ c.D @ p.Dw, Bk @ p.Dw])
    return A, B, np.hstack([p.Cz + p.Dz @ c.D @ p.C, p.Dz @ Ck]), p.Dz @ c.D @ p.Dw


def peak(A, B, C, D):
    points = np.exp(1j * np.linspace(0, np.pi, 2000))[:, None, None]
    return np.linalg.norm(C @ np.linalg.inv(points * np.eye(len(A)) - A) @ B + D, 2, axis=(1, 2)).max()


@pytest.mark.parametrize("seed", range(5))
def test_hinf_meets_gamma_tightly_and_beats_lqg_at_it(seed):
    plant = weighted(seed)
    gamma = smallest_gamma(lambda value: hinf(plant, value), 1e-3)
    assert 0.99 * gamma < peak(*closed(plant, hinf(plant, gamma))) <= gamma < peak(*closed(plant, lqg(plant)))


@pytest.mark.parametrize("seed", range(5))
def test_the_smallest_gamma_agrees_with_slycot(seed):
    slycot, p = pytest.importorskip("slycot"), weighted(seed)
    D = np.block([[np.zeros((3, 3)), p.Dz], [p.Dw, np.zeros((2, 2))]])

    def solvable(gamma):
        try:
            _, Ak, Bk, Ck, Dk, *_ = slycot.sb10dd(
                4, 5, 5, 2, 2, gamma, p.A, np.hstack([p.Bw, p.B]), np.vstack([p.Cz, p.C]), D
            )
        except ArithmeticError:
            return False
        A = np.block([[p.A + p.B @ Dk @ p.C, p.B @ Ck], [Bk @ p.C, Ak]])
        B, C = np.vstack([p.Bw + p.B @ Dk @ p.Dw, Bk @ p.Dw]), np.hstack([p.Cz + p.Dz @ Dk @ p.C, p.Dz @ Ck])
        return np.abs(np.linalg.eigvals(A)).max() < 1 and peak(A, B, C, p.Dz @ Dk @ p.Dw) <= gamma

    gamma = smallest_gamma(lambda value: hinf(p, value), 1e-3)
    assert solvable(1.01 * gamma)
    assert not solvable(0.99 * gamma)


def test_no_change_of_its_gains_improves_lqg():
    plant, random = weighted(0), np.random.RandomState(0)

    def cost(controller):
        A, B, C, D = closed(plant, controller)
        return np.trace(C @ solve_discrete_lyapunov(A, B @ B.T) @ C.T) + np.sum(D**2)

    best = lqg(plant)
    for _ in range(20):
        gains = [gain + 1e-3 * random.randn(*gain.shape) for gain in (best.K, best.D, best.M)]
        assert cost(type(best)(best.A, best.B, best.C, *gains)) > cost(best)


def test_the_search_on_gamma_ends_when_there_is_no_controller():
    tried = []

    def never(gamma):
        tried.append(gamma)
        raise LinAlgError

    with pytest.raises(LinAlgError, match="no H-infinity controller"):
        smallest_gamma(never)
    assert len(tried) < 20


@pytest.mark.parametrize("method", ["lqg", "hinf"])
def test_the_washout_is_stable_and_blocks_each_frequency(method):
    washout = design_washout((0.0, 5.0), 0.1, 1, 0.8, method)
    F = washout.Phi - washout.G @ washout.Gamma
    assert np.abs(np.linalg.eigvals(F)).max() < 0.8
    gains = [
        abs(1 - (washout.Gamma @ np.linalg.solve(np.exp(0.1j * w) * np.eye(3) - F, washout.G)).item())
        for w in (0, 5, 15)
    ]
    assert max(gains[:2]) < 1e-13 < 0.5 < gains[2]


@pytest.mark.parametrize("method", ["lqg", "hinf"])
def test_each_method_regulates_within_the_settling_time(method, tmp_path):
    found = design(problem("paper", stabilizer={"method": method, "settling_time": 1.5}))
    assert (found.certificate.method, found.certificate.settling_time <= 1.5) == (method, True)
    plant, S = found.problem.plant.linear(), found.problem.exosystem.generator
    assert steady_share(stored(found, tmp_path), plant, S, 130) < 1e-9
