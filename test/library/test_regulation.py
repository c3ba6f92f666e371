"""The paper's result, checked by an ODE solver on the design file's matrices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.problems import MULTIRATE, SLICOT, matrix_problem, paper, problem, random_plant
from support.reference import integrate, steady_share, stored

from sampled_regulator import DesignError, Exosystem, Problem, design, load_problem, simulate
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify

PAPER_S = np.array([[0.0, 1.0], [-25.0, 0.0]])


def test_the_cart_is_the_papers_model():
    m0, m, mu, g, length = 0.5, 2.0, 0.2, 9.8, 0.3
    A = [[0, 1, 0, 0], [0, 0, g, 0], [0, 0, 0, 1], [0, mu / (m0 * length), (m0 + m) * g / (m0 * length), -mu / m0]]
    to_paper = np.eye(4) + length * np.eye(4, k=2)
    plant = problem("paper").plant.linear()
    np.testing.assert_allclose(to_paper @ plant.A, A @ to_paper, atol=1e-12)
    np.testing.assert_allclose((to_paper @ plant.B).ravel(), [0, 0, 0, -1 / (m0 * length)], atol=1e-12)
    np.testing.assert_allclose(plant.C, np.eye(4)[[2, 0]] @ to_paper)


@pytest.mark.parametrize("seed", range(3))
def test_the_error_vanishes_between_samples_with_the_plant_two_percent_off(seed, tmp_path):
    found = paper("hold")
    assert steady_share(stored(found, tmp_path), found.problem.plant.linear(), PAPER_S, 800, 0.02, seed) < 1e-9


@pytest.mark.parametrize("part", ["internal model", "washout"])
def test_the_error_stays_without_a_part_of_the_regulator(part, tmp_path):
    """z = [eta; xi; stabilizer]. Letting a part forget, by a little, keeps the loop stable but not exact."""
    found, states = paper("hold"), slice(0, 2) if part == "internal model" else slice(2, 4)
    file = stored(found, tmp_path)
    file["Az"][states, states] *= 0.99
    assert 1e-3 < steady_share(file, found.problem.plant.linear(), PAPER_S, 250) < 1
    broken = replace(found.controller, Az=file["Az"])
    with pytest.raises(DesignError, match=r"condition \(b\) fails"):
        verify(ScaledProblem.of(found.problem), broken, "lqg", ())

    file["Az"][states], file["Bz"][states] = 0, 0  # removed altogether
    assert steady_share(file, found.problem.plant.linear(), PAPER_S, 60) > 1e-3


def test_an_unstable_controller_fails_verification():
    found = paper("hold")
    with pytest.raises(DesignError, match=r"condition \(a\) fails"):
        verify(ScaledProblem.of(found.problem), replace(found.controller, Lz=0 * found.controller.Lz), "lqg", ())


@pytest.mark.parametrize("delay", [0.013, 0.04, 0.1])
def test_a_delay_shorter_or_longer_than_the_period_is_designed_for(delay, tmp_path):
    found = design(problem("paper", period=0.04, delay=delay, stabilizer={"settling_time": 2.5}))
    assert steady_share(stored(found, tmp_path), found.problem.plant.linear(), PAPER_S, 450) < 1e-8


@pytest.mark.parametrize(
    "options", [{}, {"output": MULTIRATE}, {"delay": 0.13}, {"delay": 0.06, "output": MULTIRATE}], ids=str
)
def test_the_offline_simulator_matches_an_ode_solver(options, tmp_path):
    random, S = np.random.RandomState(1), np.array([[0, 2.0, 0], [-0.5, 0, 0], [0, 0, 0]])
    P, Q = random.randn(3, 3), random.randn(2, 3)
    plant = replace(random_plant(0, 3, 2, 1, 1), P=P, Qe=Q[:1], Qm=Q[1:])
    found = design(Problem(plant, Exosystem(S=S), 0.1, simulation={"exostate": [1, -2, 0.5]}, **options))
    times, y = integrate(stored(found, tmp_path), plant.A, plant.B, plant.C, P, Q, S, [1, -2, 0.5], 30)
    trace = simulate(found, 3.0)
    shared, ours, theirs = np.intersect1d(trace.t.round(9), times.round(9), return_indices=True)
    assert len(shared) >= 30
    np.testing.assert_allclose(np.hstack([trace.e, trace.y_m])[ours], y[theirs], atol=1e-9 * np.abs(y).max())


def test_multirate_is_bounded_and_its_ripple_falls_as_predicted():
    ripples = []
    for substeps in (1, 2, 4, 8):
        found = design(problem("paper", output={"mode": "multirate", "substeps": substeps}))
        trace = simulate(found, 30)
        ripples.append(np.abs(trace.e[trace.t > 24]).max())
        assert ripples[-1] == pytest.approx(found.certificate.multirate.ripple, rel=0.05)
    assert np.divide(ripples[:-1], ripples[1:]) == pytest.approx(8, rel=0.15)


def test_ten_harmonics_are_rejected():
    trace = simulate(design(problem("paper", exosystem=Exosystem([2.0 * k for k in range(1, 11)]), period=0.05)))
    assert np.abs(trace.e[-400:]).max() < 1e-8 * np.abs(trace.e).max()


@pytest.mark.parametrize(
    ("shape", "frequencies"),
    [((2, 1, 1), (0, 1.3)), ((3, 1, 0), (0.7,)), ((2, 2, 0), (0, 2)), ((3, 2, 2), (1.1, 1.1, 0, 0))],
    ids=["spare input", "no y_m", "square", "repeated frequencies"],
)
@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10_000), states=st.integers(3, 6))
def test_random_plants_are_regulated(shape, frequencies, seed, states):
    plant, random = random_plant(seed, states, *shape), np.random.RandomState(seed)
    size = len(Exosystem(frequencies).generator)
    disturbed = replace(plant, P=random.randn(states, size), Qe=random.randn(len(plant.Ce), size))
    trace = simulate(design(Problem(disturbed, Exosystem(frequencies), 0.3)))
    assert np.abs(trace.e[-50:]).max() < 1e-6 * np.abs(trace.e).max()


def test_a_change_of_units_does_not_change_the_design():
    plant, random = random_plant(4, 5, 3, 2, 1), np.random.RandomState(0)
    x, u, y = (10 ** random.uniform(-4, 4, size) for size in (5, 3, 3))
    minutes, C = 60, y[:, None] * plant.C / x
    other = replace(
        plant, A=minutes * x[:, None] * plant.A / x, B=minutes * x[:, None] * plant.B / u, Ce=C[:2], Cm=C[2:]
    )
    first = design(Problem(plant, Exosystem([0, 1]), 0.3))
    second = design(Problem(other, Exosystem([0, minutes]), 0.3 / minutes))
    assert second.certificate.spectral_radius == pytest.approx(first.certificate.spectral_radius, rel=1e-6)
    np.testing.assert_allclose(second.controller.Lz[:3] * y / u[:, None], first.controller.Lz[:3], rtol=1e-5)


@pytest.mark.skipif(not SLICOT.is_dir(), reason=f"the SLICOT problem files are not in {SLICOT}")
@pytest.mark.slow
@pytest.mark.parametrize("path", [pytest.param(path, id=path.stem) for path in sorted(SLICOT.glob("*.yaml"))])
@pytest.mark.parametrize("method", ["lqg", "hinf"])
def test_slicot_plants(path, method):
    if path.stem.startswith("unsolvable"):
        with pytest.raises(DesignError, match=r"resonance at frequency 0\.6"):
            design(load_problem(path))
        return
    trace = simulate(design(replace(load_problem(path), stabilizer={"method": method})))
    assert np.abs(trace.e[-len(trace.t) // 10 :]).max() < 1e-6 * np.abs(trace.e).max()


def test_a_faster_sensor_buys_margin_not_gain():
    slow, fast = (
        design(matrix_problem([[0, 1], [-4, -0.2]], [0, 1], [1, 0], (0, 3), T)).certificate for T in (0.02, 0.001)
    )
    assert fast.noise.gain[0][0] < 3 * slow.noise.gain[0][0]
    assert fast.settling_time > 0.3 * slow.settling_time
