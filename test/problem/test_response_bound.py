"""`uncertainty.response` as a value: its forms, its curve and its refusals."""

import math

import numpy as np
import pytest

from sampled_regulator import CartPendulum, InputError, Problem
from sampled_regulator.files.mapping import problem_from_mapping, problem_to_mapping
from sampled_regulator.model.problem.uncertainty import Uncertainty

ROWS = [["40 Hz", "15%"], ["110 Hz", 40]]
PLANT = {"A": [[-1.0]], "B": [[1.0]], "Ce": [[1.0]]}


def problem(response, **exosystem):
    exosystem = {"frequencies": [0, 10], **exosystem}
    return problem_from_mapping(
        {"plant": PLANT, "exosystem": exosystem, "period": 0.01, "uncertainty": {"response": response}}
    )


def test_rows_are_joined_on_logarithmic_axes_and_the_ends_hold():
    hertz = np.array([0, 40, math.sqrt(40 * 110), 110, 1e4])
    relative, absolute = Uncertainty(response=ROWS).response_at(math.tau * hertz)
    assert relative[:, 0] == pytest.approx([0.15, 0.15, math.sqrt(0.15 * 40), 40, 40])
    assert not absolute.any()


def test_the_absolute_error_falls_beyond_the_last_row_and_rises_linearly_from_a_zero():
    absolute = Uncertainty(response=[[1, 0.1], [100, 0.1, 4]]).response_at(np.array([0.5, 10, 100, 400]))[1]
    assert absolute[:, 0] == pytest.approx([0, 2, 4, 1])


@pytest.mark.parametrize(
    "form", [[[3, 0.1]], [3, "10%"], np.array([[3, 0.1]]), "[3 0.1]", ((3, "-20 dB", 0),), [[[3, 0.1]]], "10%"]
)
def test_forms_of_one_table(form):
    assert Uncertainty(response=form).response_at(np.array([7.0]))[0] == pytest.approx(np.array([[0.1]]))


def test_a_bound_survives_storing_and_lists_no_plants():
    stated = problem(ROWS)
    assert problem_from_mapping(problem_to_mapping(stated)).uncertainty == stated.uncertainty
    assert not stated.uncertainty.has_plants
    assert Uncertainty(response=ROWS, input_gain=0.1).has_plants


@pytest.mark.parametrize(
    ("response", "message"),
    [
        (ROWS[::-1], "response: row 2: expected a frequency above row 1's"),
        ([[20, 0.1], [30, -1]], "row 2: expected an error of at least 0"),
        ([[20, 0.1, -1]], "row 1: expected an error of at least 0"),
        ([[0, 0.1]], "row 1: expected a frequency above 0"),
        ([[20, 0.1], [30]], r"row 2: expected \[frequency"),
        ([[20, 0.1], ["3 s", 1]], "row 2: expected a frequency"),
        ([], "expected 1 to 1000 rows"),
        ([ROWS, ROWS], "one table for each sensor"),
        ([[40, 15], [110, 40]], "uncertainty.response: row 1 allows an error of 1500% at the tone of 0"),
        ([[1, 0.1], [5, 0.1], [11, 2], [50, 0.1]], "row 3 allows"),
    ],
)
def test_a_malformed_bound_names_its_row(response, message):
    with pytest.raises(InputError, match=message):
        problem(response)


def test_the_error_must_be_below_one_over_a_whole_drift():
    bump = [[10.5, 0.1], [11, 1.0], [11.5, 0.1]]
    problem(bump, drift=0.09)
    with pytest.raises(InputError, match="row 2 allows"):
        problem(bump, drift=0.2)


def test_only_a_regulated_sensor_needs_an_error_below_one_at_a_tone():
    cart, good, bad = CartPendulum(0.5, 0.2, 0.3, regulate="position"), [[1, 0.1]], [[1, 2]]
    stated = Problem(cart, {"frequencies": [0]}, 0.02, uncertainty={"response": [good, bad]}).uncertainty
    assert stated.response_at(np.ones(3))[0] == pytest.approx(np.tile([0.1, 2], (3, 1)))
    with pytest.raises(InputError, match=r"response\[0\]: row 1"):
        Problem(cart, {"frequencies": [0]}, 0.02, uncertainty={"response": [bad, good]})
