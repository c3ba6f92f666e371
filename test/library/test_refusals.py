"""A problem with no regulator is refused with its cause and a remedy."""

import re

import numpy as np
import pytest
from support.problems import matrix_problem, problem

from sampled_regulator import DesignError, InputError, design

ROTATION = np.linalg.qr(np.random.RandomState(0).randn(3, 3))[0]
CHAIN = ROTATION @ np.array([[0, 1, 0], [0, 0, 0], [0, 0, -1]]) @ ROTATION.T

CASES = {
    "not stabilizable": (
        matrix_problem(np.diag([2, -1]), [0, 1], [1, 1]),
        "not stabilizable. The mode at eigenvalue 2 .* Add an input",
    ),
    "not detectable": (
        matrix_problem(np.diag([2, -1]), [1, 1], [0, 1]),
        "not detectable. The mode at eigenvalue 2 .* Add a row to Cm",
    ),
    "a hidden double integrator in another basis": (
        matrix_problem(CHAIN, ROTATION[:, 2], ROTATION.sum(axis=1)),
        "not stabilizable",
    ),
    "a zero at the frequency": (
        matrix_problem([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [4, 0, 1], frequencies=[2]),
        "resonance at frequency 2 rad/s.* Drop that frequency",
    ),
    "a constant at the angle": (
        problem("paper", exosystem={"frequencies": [0, 5]}),
        "resonance .* `regulate: position`",
    ),
    "more errors than inputs": (matrix_problem(-np.eye(2), [1, 2], np.eye(2)), "2 errors .* 1 input"),
    "a mode that the washout hides": (
        matrix_problem(np.diag([-1, 0]), np.eye(2), [1, 0], Cm=[0, 1], frequencies=[0]),
        "mode at 0 .* only in y_m",
    ),
    "a slow mode that cannot be moved": (
        matrix_problem(np.diag([-0.1, -1]), [0, 1], [1, 1], stabilizer={"settling_time": 5}),
        r"eigenvalue -0\.1 .* Ask for 41\.1 s",
    ),
    "a period that is far too long": (problem("paper", period=3), r"eigenvalue 12\.62.* Shorten period"),
    "numbers that overflow": (problem("paper", period=1000), "Shorten period|overflow"),
    "too many states in all": (
        matrix_problem(-np.eye(9), np.eye(9), np.eye(9), frequencies=np.arange(1, 50) / 10),
        "limit is 700",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(case):
    with pytest.raises(DesignError, match=CASES[case][1]):
        design(CASES[case][0])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"period": np.pi / 5}, "pathological"), ({"output": {"mode": "emulation"}}, "emulation is unstable")],
)
def test_the_period_that_a_refusal_suggests_works(changes, cause):
    with pytest.raises(DesignError, match=cause) as refusal:
        design(problem("paper", **changes))
    period = float(re.search(r"`period: ([\d.]+)`", str(refusal.value))[1])
    found = design(problem("paper", **{**changes, "period": period}))
    assert "pathological" not in " ".join(found.certificate.warnings)


def test_spare_inputs_avoid_a_resonance_that_each_input_has_alone():
    A = np.diag([-1.0, -2.0, -3.0])
    blocks_constant, blocks_one = [1, -2, 0], [1, -5, 5]  # residues that put zeros at 0, and at +-i
    found = design(matrix_problem(A, np.array([blocks_constant, blocks_one]).T, [1, 1, 1], frequencies=[0, 1]))
    assert found.certificate.steady_error < 1e-12


def test_design_takes_a_problem_not_a_path():
    with pytest.raises(InputError, match="load_problem"):
        design("problem.yaml")
