"""Problems built in code."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from sampled_regulator.errors import InputError
from sampled_regulator.model.arrays import block_diagonal, oscillators
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.plants.matrix import LinearPlant
from sampled_regulator.model.problem.exosystem import Exosystem
from sampled_regulator.model.problem.options import Output
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.model.problem.uncertainty import Uncertainty

A = [[0, 1], [-25, 0]]
RAMP = np.array([[0.0, 1.0], [0.0, 0.0]])
RESONANT = np.kron(np.eye(2), oscillators((3.0,))) + np.kron(RAMP, np.eye(2))


def in_other_bases(S):
    """Yield S as given, then rotated, then rotated and in very different units."""
    yield S
    for seed in range(20):
        random = np.random.default_rng(seed)
        rotation = np.linalg.qr(random.normal(size=S.shape))[0]
        units = 10 ** random.uniform(-4, 4, len(S))
        yield rotation @ S @ rotation.T
        yield units[:, None] * (rotation @ S @ rotation.T) / units


def test_matrices_are_read_only_float_copies():
    given = np.array(A, dtype=float)
    plant = LinearPlant(given, [0, 1], np.array([1, 0]))
    given[0, 0] = 7
    assert plant.A.tolist() == A
    assert (plant.B.tolist(), plant.Ce.tolist(), plant.Cm.shape) == ([[0], [1]], [[1, 0]], (0, 2))
    assert all(m.dtype == float and not m.flags.writeable for m in (plant.A, plant.B, plant.Ce, plant.Cm))


def test_flat_lists_of_a_first_order_plant():
    plant = LinearPlant(-1, [1, 2], [3, 4], P=[5, 6], Qe=[7, 8])
    assert [m.shape for m in (plant.A, plant.B, plant.Ce, plant.P, plant.Qe)] == [
        (1, 1), (1, 2), (2, 1), (1, 2), (2, 1)
    ]  # fmt: skip


def test_stored_types():
    problem = Problem(
        CartPendulum(1, np.float32(2), 1),
        Exosystem(np.array([5, 0])),
        1,
        Output("Multirate", 8.0),
        input_limit=10,
        uncertainty=Uncertainty({"pole_mass": 0.2}, input_gain=0.25),
    )
    stored = problem.exosystem.frequencies, problem.period, problem.input_limit, problem.output.substeps
    assert repr(stored) == "((5.0, 0.0), 1.0, (10.0,), 8)"
    assert problem.output.mode == "multirate"
    assert pickle.loads(pickle.dumps(problem)).uncertainty.input_gain == (0.75, 1.25)


def test_replace_checks_again():
    problem = Problem(CartPendulum(1, 2, 1), Exosystem([5]), 0.1, delay=0.2)
    with pytest.raises(InputError, match="pole_mass: expected a number above 0, found -1"):
        replace(problem.cart, pole_mass=-1)
    with pytest.raises(InputError, match="models: needs a plant given by matrices"):
        replace(problem, uncertainty=Uncertainty(models=[problem.plant.linear()]))
    with pytest.raises(InputError, match="delay: expected at most 50 periods") as caught:
        replace(problem, period=0.001)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"A": np.eye(2) * 1j}, "A: expected real numbers, found complex"),
        ({"A": np.eye(2, dtype=bool)}, "A: expected real numbers, found booleans"),
        ({"A": np.array([[0, 1], [np.nan, 0]])}, "A: row 2, column 1: expected a finite number"),
        ({"A": np.zeros((2, 2, 2))}, "A: expected a matrix, found an array of 3 dimensions"),
        ({"A": np.eye(301)}, "A: expected at most 300 rows"),
        ({"B": [0, True]}, "B: entry 2: expected a real number, found True"),
        ({"B": [0, 10**5000]}, "B: entry 2: expected a finite number"),
        ({"B": np.ones((2, 51))}, "B: expected 1 to 50 inputs, found 51"),
        ({"Cm": np.ones((50, 2))}, "Cm: expected 1 to 50 outputs with those of Ce, found 51"),
    ],
)
def test_bad_arrays(matrices, message):
    with pytest.raises(InputError, match=message):
        LinearPlant(**{"A": A, "B": [0, 1], "Ce": [1, 0], **matrices})


def test_from_state_space():
    system = pytest.importorskip("control").ss(A, [[0], [1]], [[1, 0], [0, 2]], 0)
    plant = LinearPlant.from_state_space(system)
    assert (plant.A.tolist(), plant.Ce.tolist(), plant.Cm.tolist()) == (A, [[1, 0]], [[0, 2]])
    assert LinearPlant.from_state_space(system, errors=2).Cm.shape == (0, 2)


@pytest.mark.parametrize(
    ("kind", "arguments", "errors", "message"),
    [
        ("ss", (-1, 1, 1, 0, True), 1, "dt: expected a step in seconds"),
        ("ss", (-1, 1, 1, 2), 1, "D: expected zeros"),
        ("ss", (-1, 1, 1, 0), 2, "errors: expected a whole number from 1 to 1"),
        ("tf", ([1, 0], [1, 1]), 1, "feedthrough"),
        ("frd", ([1, 2], [1, 2]), 1, "Give frequency data to `Problem`"),
    ],
)
def test_unusable_systems(kind, arguments, errors, message):
    system = getattr(pytest.importorskip("control"), kind)(*arguments)
    with pytest.raises(InputError, match=message):
        LinearPlant.from_state_space(system, errors)


def test_listed_frequencies_keep_their_order_and_merge_in_modes():
    exosystem = Exosystem([5, 0, 5 + 1e-12])
    assert exosystem.modes == (0.0, 5.0)
    assert exosystem.generator.shape == (5, 5)
    assert exosystem.generator[0, 1] == 5


@pytest.mark.parametrize(
    "frequencies",
    [(0,), (0, 0), (5, 5, 5), (0, 0, 2, 2, 7), (0, 0, 0.01, 0.01, 1e3), (1, 1.00001), tuple(range(11))],
)
def test_modes_of_a_matrix(frequencies):
    for S in in_other_bases(oscillators(frequencies)):
        assert Exosystem(S=S).modes == pytest.approx(sorted(set(frequencies)), rel=1e-8, abs=0)


@pytest.mark.parametrize("frequency", [1e-6, 1e3, 1e8])
def test_modes_of_companion_forms(frequency):
    assert Exosystem(S=[[0, 1], [-(frequency**2), 0]]).modes == pytest.approx([frequency], abs=0)
    with_constant = [[0, 1, 0], [0, 0, 1], [0, -(frequency**2), 0]]
    assert Exosystem(S=with_constant).modes == pytest.approx([0, frequency], abs=0)


@pytest.mark.parametrize(
    ("S", "message"),
    [
        (RAMP, "Jordan block at the eigenvalue 0,"),
        (np.eye(3, k=1), "Jordan block at the eigenvalue 0,"),
        (block_diagonal(RAMP, oscillators((0.0, 1e3))), "Jordan block at the eigenvalue 0,"),
        (RESONANT, r"Jordan block at the eigenvalue 0 \+- 3j"),
        (np.array([[-0.5]]), "eigenvalue -0.5, off the imaginary axis"),
        (np.array([[1e-4, 5], [-5, 1e-4]]), r"eigenvalue 0.0001 \+- 5j, off the imaginary axis"),
    ],
)
def test_a_matrix_that_is_not_neutrally_stable(S, message):
    for similar in in_other_bases(S):
        with pytest.raises(InputError, match=f"S: .*{message}.*list `frequencies`"):
            Exosystem(S=similar)
