"""Each shortcut of the design, against the plain computation that it replaces."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov
from support.problems import matrix_problem, random_plant
from support.reference import integrate, stored

from sampled_regulator import Exosystem, Problem, design
from sampled_regulator.analysis.sampling.compact import sample_compactly
from sampled_regulator.analysis.sampling.discretize import Timing, sample
from sampled_regulator.analysis.sampling.hold import design_hold
from sampled_regulator.analysis.sampling.loop import close
from sampled_regulator.analysis.sampling.norms import SchurForm
from sampled_regulator.analysis.sampling.operating_point import OperatingPoint
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.synthesis.doubling import solve_by_doubling


@pytest.fixture(scope="module")
def late():
    """A design with six frequencies and a delay of twelve and a half periods."""
    scenario = {"disturbances": [{"frequency": 3, "input": 1, "phase": np.pi / 2}]}
    return design(
        matrix_problem([[0, 1], [-20, -3]], [0, 1], [1, 0], range(0, 18, 3), 0.02, delay=0.25, simulation=scenario)
    )


def outputs(model, start, inputs):
    state, record = start, []
    for v in inputs:
        record.append(model.C @ state)
        state = model.A @ state + model.B @ v
    return np.array(record)


@pytest.mark.parametrize("delay", [0, 0.04, 0.1, 0.3, 0.37])
@pytest.mark.parametrize("substeps", [None, 3])
def test_the_compact_model_gives_the_same_samples_with_fewer_states(delay, substeps):
    plant, random, timing = random_plant(0, 2, 2, 1, 1), np.random.RandomState(0), Timing(0.1, delay, substeps)
    hold = design_hold(plant, (0.0, 1.0, 2.0, 5.0))
    plain, compact = sample(plant, hold, timing), sample_compactly(plant, hold, timing)
    x, inputs = random.randn(2), random.randn(12, hold.segment_size)
    expected = outputs(plain, np.pad(x, (0, len(plain.A) - 2)), inputs)
    np.testing.assert_allclose(outputs(compact, compact.from_state @ x, inputs), expected, atol=1e-12)
    assert len(compact.A) <= 2 + 4 + 2 + 2 * 3 and len(compact.A) < len(plain.A)


def test_a_long_delay_costs_the_controller_one_state_a_period_and_its_transient_is_true(late, tmp_path):
    assert len(late.controller.Az) <= 3 * 11 + 2 + 2 + 12  # the hold thrice, x, a segment in flight, and samples
    plant, S = late.problem.plant, np.array([[0, 3.0], [-3.0, 0]])
    P = plant.B @ [[1, 0]]
    _, y = integrate(stored(late, tmp_path), plant.A, plant.B, plant.C, P, np.zeros((1, 2)), S, [1, 0], 100)
    assert np.abs(y).max() == pytest.approx(late.certificate.transient_peak.e[0], rel=1e-3)


def test_the_estimator_predicts_a_plant_whose_start_and_cut_segments_it_is_told(late):
    c, random = late.controller, np.random.RandomState(0)
    true = sample(late.problem.plant, c.hold, Timing.of(late.problem))
    x = random.randn(2)
    state, z = np.pad(x, (0, len(true.A) - 2)), c.start @ x
    for _ in range(40):
        y = true.C @ state
        np.testing.assert_allclose(c.prediction @ z, y, atol=1e-8)
        cut = random.randn(c.hold.segment_size)
        state[true.zeta] += cut[1:]
        state = true.A @ state + true.B @ (c.Kz @ z + c.Lz @ y + np.pad(cut[:1], (0, 11)))
        z = c.Az @ z + c.Bz @ y + c.anti_windup @ cut


def test_separating_an_lqg_loop_changes_no_response(late):
    scaled = ScaledProblem.of(late.problem)
    controller = scaled.scaling.controller(late.controller)
    loop, points = close(OperatingPoint.of(scaled, controller.hold).sampled, controller), np.exp([0.03j, 0.5j])
    separated = loop.separated()
    assert separated.split
    first, second = (each.form.response(each.to_outputs, each.from_sensors, points) for each in (loop, separated))
    np.testing.assert_allclose(second, first, rtol=1e-7)


@pytest.mark.parametrize("shape", [(1, 3), (3, 1)])
def test_the_schur_form_gives_responses_and_variances(shape):
    random = np.random.RandomState(0)
    A, B, C = random.randn(70, 70) / 9.5, random.randn(70, shape[0]), random.randn(shape[1], 70)
    form, point = SchurForm(A), np.exp(0.7j)
    states = np.linalg.solve(point * np.eye(70) - A, B)
    np.testing.assert_allclose(form.response(C, B, np.array([point]))[0], C @ states, rtol=1e-9)
    np.testing.assert_allclose(form.solve(point, (1 + 2j) * B[:, 0]), (1 + 2j) * states[:, 0], rtol=1e-9)
    np.testing.assert_allclose(form.variances(C, B), np.diag(C @ solve_discrete_lyapunov(A, B @ B.T) @ C.T))
    np.testing.assert_allclose(form.energies(C, B), np.diag(B.T @ solve_discrete_lyapunov(A.T, C.T @ C) @ B))
    assert form.radius == pytest.approx(np.abs(np.linalg.eigvals(A)).max())


@pytest.mark.parametrize("seed", range(5))
def test_doubling_solves_the_riccati_equation_as_scipy_does(seed):
    random = np.random.RandomState(seed)
    A, B, C, D = random.randn(6, 6) / 2, random.randn(6, 2), random.randn(4, 6), random.randn(4, 2)
    expected = solve_discrete_are(A, B, C.T @ C, D.T @ D, s=C.T @ D)
    np.testing.assert_allclose(solve_by_doubling(A, B, C.T @ C, D.T @ D, C.T @ D), expected, rtol=1e-7)


@pytest.mark.parametrize(("B", "Q"), [([0, 1], [1, 1]), ([1, 1], [0, 1])], ids=["not moved", "not seen"])
def test_doubling_gives_no_solution_that_leaves_a_mode_unstable(B, Q):
    with np.errstate(all="ignore"):
        found = solve_by_doubling(np.diag([2, 0.5]), np.c_[B] * 1.0, np.diag(Q) * 1.0, np.eye(1), np.zeros((2, 1)))
    assert found is None


@pytest.mark.slow
def test_several_errors_and_a_delay_of_periods_are_regulated():
    found = design(Problem(random_plant(1, 3, 2, 2, 1), Exosystem([0, 1]), 0.1, delay=0.45))
    assert found.certificate.steady_error < 1e-9 * max(found.certificate.transient_peak.e)
