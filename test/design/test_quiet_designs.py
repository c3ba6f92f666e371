"""A design keeps its gain down where the model is in doubt, and is tried on true plants that the model is not."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import matrix_problem, problem

from benchmarks.quiet import HERTZ, STAGE_BOUND, add_on, gain, joint, modes, radius, stage
from sampled_regulator import DesignError, Exosystem, LinearPlant, design
from sampled_regulator.synthesis.pipeline import nearest_design

LAG = matrix_problem([[-1]], [1], [1], frequencies=[0, 2], period=0.1)
STEEP = {"response": [[2, 0.3], [4, 10]]}
FIRST = (12 * HERTZ, 0.05, (12 * HERTZ) ** 2)
STAGE = replace(stage(0)[0], plant=LinearPlant(*modes(FIRST)), exosystem=Exosystem((0, 30 * HERTZ)), sensor_noise=1e-3)


def worst_radius(found):
    """On stages with a second mode that raises the response up to 36 times."""
    second = [(hertz * HERTZ, 0.01, sign * 0.7 * FIRST[2]) for hertz in (85, 100, 130, 170) for sign in (-1, 1)]
    return max(radius(found, LinearPlant(*modes(FIRST, mode))) for mode in second)


def test_a_hidden_mode_within_the_bound_breaks_only_the_design_that_was_not_told():
    assert worst_radius(design(replace(STAGE, uncertainty=STAGE_BOUND))) < 1 < worst_radius(design(STAGE))


def test_an_add_on_is_quick_and_quiet():
    found = design(add_on(Exosystem((120, 240))))
    assert found.certificate.settling_time < 1
    assert gain(found, 220 * HERTZ) < 10
    assert radius(found, joint(is_flexible=True)) < 1


@pytest.mark.slow
def test_so_is_one_for_49_harmonics():
    found = design(add_on(Exosystem(tuple(5.0 * order for order in range(1, 50)))))
    assert found.certificate.settling_time < 6
    assert radius(found, joint(is_flexible=True)) < 1


def test_drift_alone_at_most_doubles_the_gain_away_from_the_tones():
    fixed, drifting = design(STAGE), design(replace(STAGE, exosystem=replace(STAGE.exosystem, drift=0.1)))
    assert drifting.certificate.noise.gain[0][0] < 2 * fixed.certificate.noise.gain[0][0]
    for frequency in HERTZ * np.geomspace(100, 500, 9):
        assert gain(drifting, frequency) < 2.2 * gain(fixed, frequency), "the limit is on the closed loop's gain"


@pytest.mark.slow
def test_a_bound_holds_over_a_whole_drift():
    found = design(replace(STAGE, exosystem=replace(STAGE.exosystem, drift=0.15), uncertainty=STAGE_BOUND))
    assert found.certificate.model_error.ratio < 1
    assert worst_radius(found) < 1


@pytest.mark.parametrize(
    "changes",
    [
        {"stabilizer": {"method": "hinf"}},
        {"uncertainty": {**STEEP, "input_gain": 0.2}},
        pytest.param({"output": {"mode": "emulation"}}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_every_kind_of_design_meets_a_bound(changes):
    assert design(replace(LAG, **{"uncertainty": STEEP, **changes})).certificate.model_error.ratio < 1


def test_a_refusal_names_the_tone_and_the_request_that_need_the_gain():
    with pytest.raises(DesignError, match=r"cannot be met at [\d.]+ rad/s.*The tone at 2 rad/s.*settling_time"):
        design(replace(LAG, uncertainty=STEEP, stabilizer={"settling_time": 2}))


def test_a_refusal_names_the_unstable_pole_and_the_nearest_design_says_how_near_it_is():
    """T is 1 at an unstable pole, so by the maximum principle no loop tolerates an error of 100% everywhere."""
    request = matrix_problem(
        [[1]], [1], [1], frequencies=[0], period=0.1, uncertainty={"response": [[0.01, 0.1], [0.1, 2]]}
    )
    with pytest.raises(DesignError, match=r"cannot be met at [\d.]+ rad/s.*The unstable pole at eigenvalue 1 "):
        design(request)
    assert 0.2 < nearest_design(request)[1] < 0.6


@pytest.mark.slow
def test_a_refusal_for_a_drift_names_the_frequency_at_which_a_model_fails():
    """The model's phase is reversed only between the points at which the search starts."""
    model = LinearPlant(*modes(FIRST, (33 * HERTZ, 0.003, -0.1 * FIRST[2])))
    request = replace(STAGE, exosystem=replace(STAGE.exosystem, drift=0.3), uncertainty={"models": [model]})
    with pytest.raises(DesignError, match=r"model 1, a fundamental of [\d.]+ rad/s \(3[1-5]\."):
        design(request)


def test_a_cart_within_a_bound_stays_quick_and_well_damped():
    bound = {"response": [["1 Hz", 0.03], ["4 Hz", 0.1], ["10 Hz", 1], ["25 Hz", 8]]}
    certificate = design(problem("ctms_cart", uncertainty=bound)).certificate
    assert certificate.model_error.ratio < 1
    assert certificate.margins.peak_sensitivity < 2.5
    assert certificate.settling_time < 5
