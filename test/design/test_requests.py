"""What the `stabilizer` section asks for is met, or refused with what can be met."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.problems import matrix_problem, paper, problem

from sampled_regulator import CartPendulum, DesignError, InputError, design
from sampled_regulator.analysis.fragility import warnings_for
from sampled_regulator.analysis.requests import check_met
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.model.designs.certificate import Margins, Noise

# A motor's speed with a period of delay. Left to the trade-off alone, its peak sensitivity is near 3.
MOTOR = matrix_problem(
    [[-0.1, 50], [0, -500]], [0, 500], [1, 0], (0, 12, 25, 75), 0.005, delay=0.005, sensor_noise=0.01
)


@cache
def motor(**asked):
    return design(replace(MOTOR, stabilizer=asked))


def test_by_default_a_plant_that_allows_a_peak_of_two_gets_it():
    certificate = motor().certificate
    assert 1.8 < certificate.margins.peak_sensitivity <= 2
    assert certificate.margins.phase > 28.9
    assert all("resonance" in warning for warning in certificate.warnings)


@pytest.mark.parametrize("asked", [{"peak_sensitivity": 5}, {"settling_time": 100}, {"input_noise": 100}], ids=str)
def test_a_request_that_the_default_meets_changes_nothing(asked):
    np.testing.assert_array_equal(motor(**asked).controller.Az, motor().controller.Az)


def test_a_looser_settling_time_never_gives_a_more_fragile_loop():
    times = [share * motor().certificate.settling_time for share in (0.8, 0.5, 0.3)]
    certificates = [motor().certificate, *(motor(settling_time=time).certificate for time in times)]
    assert all(0.9 * time < found.settling_time <= time for time, found in zip(times, certificates[1:], strict=True))
    peaks = [certificate.margins.peak_sensitivity for certificate in certificates]
    assert peaks == sorted(peaks)


@pytest.mark.parametrize("method", ["lqg", "hinf"])
def test_a_stated_peak_is_met(method):
    assert 1.1 < motor(peak_sensitivity=1.4, method=method).certificate.margins.peak_sensitivity <= 1.4


@pytest.mark.parametrize(("key", "figure"), [("input_noise", "input_rms"), ("error_noise", "error_rms")])
def test_a_limit_on_noise_is_met(key, figure):
    limit = 0.7 * getattr(motor().certificate.noise, figure)[0]
    assert getattr(motor(**{key: limit}).certificate.noise, figure)[0] <= limit


@pytest.mark.slow
def test_a_peak_that_cannot_be_met_is_refused_with_one_that_can():
    """The pole grows 3.53 times in a period, and by Bode's integral no loop has a lower peak than that."""
    with pytest.raises(DesignError, match="peak_sensitivity: 2 cannot be met") as refusal:
        design(problem("paper", stabilizer={"peak_sensitivity": 2}))
    offered = float(re.search(r"`peak_sensitivity: ([\d.]+)`", str(refusal.value))[1])
    assert 3.5 < offered < 4
    found = design(problem("paper", stabilizer={"peak_sensitivity": offered}))
    assert found.certificate.margins.peak_sensitivity <= offered
    assert not any("thin" in warning for warning in found.certificate.warnings)


@pytest.mark.parametrize("key", ["peak_sensitivity", "input_noise", "error_noise"])
def test_each_limit_is_checked_on_the_certificate(key):
    certificate = replace(motor().certificate, margins=Margins((0.1, 9), 60, 1, 3), noise=Noise((), (3,), (3,)))
    check_met(replace(MOTOR, stabilizer={key: 3}), certificate)
    with pytest.raises(DesignError, match=rf"stabilizer.{key}: 2.99 cannot be met.*`{key}: 3.0[34]`"):
        check_met(replace(MOTOR, stabilizer={key: 2.99}), certificate)


@pytest.mark.parametrize(
    ("peak", "gain", "accepted", "warning"),
    [
        (2.0, (0.5, 2), None, None),
        (2.01, (0.5, 2), None, "thin"),
        (3.0, (0.5, 2), 3, None),
        (8.0, (0.9, 1.1), 9, None),
        (8.1, (0.5, 2), 9, "fragile"),
        (1.5, (0.91, 2), None, "fragile"),
        (1.5, (0.5, 1.09), None, "fragile"),
    ],
)
def test_thin_margins_get_one_warning(peak, gain, accepted, warning):
    certificate = replace(paper("hold").certificate, margins=Margins(gain, 30, 1, peak))
    scaled = ScaledProblem.of(problem("paper", stabilizer={"peak_sensitivity": accepted}))
    found = [text for text in warnings_for(scaled, certificate) if "are thin" in text or "fragile" in text]
    assert [warning in text for text in found] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"output": {"mode": "emulation"}, "stabilizer": {"method": "hinf"}}, "emulation has only an LQG"),
        ({"sensor_noise": None, "stabilizer": {"error_noise": 1}}, "State `sensor_noise`"),
        ({"stabilizer": {"input_noise": [1, 2]}}, "one number for each input"),
    ],
)
def test_a_request_that_cannot_be_honoured_is_refused(changes, cause):
    with pytest.raises(DesignError, match=cause):
        design(replace(MOTOR, **changes))


def test_a_peak_of_one_is_bad_input():
    with pytest.raises(InputError, match=r"peak_sensitivity.*above 1"):
        replace(MOTOR, stabilizer={"peak_sensitivity": 1})


@pytest.mark.slow
def test_emulation_meets_requests_and_says_that_it_has_no_ripple_target():
    output, asked = {"mode": "emulation", "ripple_target": 1e-3}, {"peak_sensitivity": 1.2, "settling_time": 20}
    certificate = design(matrix_problem([[-1]], [1], [1], output=output, stabilizer=asked)).certificate
    assert certificate.margins.peak_sensitivity <= 1.2
    assert certificate.settling_time <= 20
    assert any("`ripple_target` has no effect" in warning for warning in certificate.warnings)


@pytest.mark.slow
def test_tuning_keeps_a_stated_peak():
    request = matrix_problem([[0.5]], [1], [1], uncertainty={"input_gain": [0.35, 2]})
    certificate = design(replace(request, stabilizer={"peak_sensitivity": 1.3})).certificate
    assert certificate.margins.peak_sensitivity <= 1.3
    assert certificate.robustness.scale >= 1


@pytest.mark.slow
def test_a_dear_default_peak_gets_a_warning_whose_remedy_works():
    request = problem("ctms_cart", input_limit=20)
    request = replace(request, plant=CartPendulum(0.5, 2, 0.3, cart_friction=0.2, regulate="position"))
    calm = design(request).certificate
    assert calm.margins.peak_sensitivity <= 2
    (warning,) = (text for text in calm.warnings if "costs much" in text)
    assert f"settles in {calm.settling_time:.3g} s instead of" in warning
    peak = float(re.search(r"`stabilizer.peak_sensitivity: ([\d.]+)`", warning)[1])
    quick = design(replace(request, stabilizer={"peak_sensitivity": peak})).certificate
    assert f"instead of {quick.settling_time:.3g} s" in warning
    assert quick.settling_time < calm.settling_time / 3
    assert not any("costs much" in text or "thin" in text for text in quick.warnings)
