"""The input limit on a controller so simple that the answers can be worked out by hand."""

import numpy as np
import pytest

from sampled_regulator.model.arrays import oscillators
from sampled_regulator.model.designs.controller import Controller, Hold
from sampled_regulator.runtime.law import ControlLaw
from sampled_regulator.runtime.law_matrices import law_matrices

FREQUENCY, PERIOD = 50.0, 0.2  # over a turn and a half in each period


def limited(segment, limits, substeps=None):
    """Return the law after it was asked for `segment`. Its z sums what the limit has changed, plus 1."""
    inputs = len(limits)
    size, L = inputs + 2, np.eye(inputs, 2) * np.eye(inputs)[0][:, None]
    eye = np.eye(size)
    controller = Controller(Hold(oscillators((FREQUENCY,)), L), eye, 0 * eye, 0 * eye, eye, eye, eye, eye)
    law = ControlLaw(law_matrices(controller, PERIOD, substeps, limits))
    law.shift(np.ones(size))
    law.step(np.concatenate([np.zeros(inputs), segment[inputs:]]))  # zeta acts a period later
    return law, law.step(np.array(segment, dtype=float)).copy()


@pytest.mark.parametrize("limit", [0.5, 40])
@pytest.mark.parametrize(
    ("asked", "sent"),
    [
        ([0.99, 0, 0], [0.99, 0, 0]),
        ([-0.99, 0, 0], [-0.99, 0, 0]),
        ([1.01, 0, 0], [1, 0, 0]),
        ([-1.01, 0, 0], [-1, 0, 0]),
        ([0.3, 0.36, 0.48], [0.3, 0.36, 0.48]),
        ([0.7, 0.36, 0.48], [0.4, 0.36, 0.48]),
        ([-0.7, 0.36, 0.48], [-0.4, 0.36, 0.48]),
        ([0.5, 1.2, 1.6], [0, 0.6, 0.8]),
    ],
)
def test_the_offset_gives_way_first_and_then_the_wave(asked, sent, limit):
    law, segment = limited(limit * np.array(asked), (limit,))
    np.testing.assert_allclose(segment / limit, sent, atol=1e-3)
    assert abs(segment[0]) + np.hypot(*segment[1:]) <= limit  # the true peak, between the grid's points too
    assert law.saturated == (asked != sent)
    np.testing.assert_allclose(law.expected(), 1 + segment - limit * np.array(asked), atol=1e-12)


def test_with_substeps_only_their_own_instants_count():
    law, segment = limited([0, 0.2, 5], (1.0,), substeps=1)
    assert (segment.tolist(), law.saturated) == ([0, 0.2, 5], False)
    assert limited([0.9, 0.2, 5], (1.0,), substeps=1)[1] == pytest.approx([0.8, 0.2, 5])


def test_each_input_has_its_own_limit():
    assert limited([0.9, -2.9, 0.6, 0], (1.0, 3.0))[1] == pytest.approx([0.4, -2.9, 0.6, 0], abs=1e-3)


def test_saturation_ends_with_its_cause_or_a_reset():
    for release in (lambda law: law.step(np.zeros(3)), ControlLaw.reset):
        law, _ = limited([2, 0, 0], (1.0,))
        release(law)
        assert not law.saturated


def test_the_innovation_is_the_sample_less_its_prediction():
    law, _ = limited([0.25, 0, 0], (1.0,))
    assert law.innovation().tolist() == [-0.75, -1, -1]
