"""Each check of the verification, on both sides of its limit, with controllers made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from support.problems import matrix_problem

from sampled_regulator import DesignError
from sampled_regulator.analysis.emulation import tau_max
from sampled_regulator.analysis.sampling.emulated import discrete_equivalent
from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.model.designs.controller import ContinuousController, Controller, Hold

LAG = matrix_problem([[-1.0]], [1], [1], frequencies=[0])
TURN = np.array([[0.6, 0.8], [-0.8, 0.6]])


def integrator(gain=1e-3, leak=0.0, frequency=0.0):
    """Integral control that forgets `leak` of its sum each period, mixed with a state that does nothing."""
    Az, Bz, Kz = TURN @ np.diag([1 - leak, 0.5]) @ TURN.T, gain * TURN[:, :1], np.outer([0, -1], TURN[:, 0])
    hold = Hold(np.array([[frequency]]), np.ones((1, 1)))
    return Controller(hold, Az, Bz, Kz, np.zeros((2, 1)), np.zeros((1, 2)), np.zeros((2, 2)), np.zeros((2, 1)))


def verified(controller, **changes):
    return verify(ScaledProblem.of(replace(LAG, **changes)), controller, "by hand", ())


def test_a_leak_too_small_for_the_residual_is_caught_by_the_error_that_it_leaves():
    """The steady error is leak / gain of the disturbance."""
    assert verified(integrator(leak=5e-10)).steady_error > 0
    with pytest.raises(DesignError, match=r"rounding leaves a steady error of 2(\.\d)?e-06"):
        verified(integrator(leak=2e-9))


def test_a_leak_that_a_fast_loop_hides_is_caught_by_the_residual():
    assert verified(integrator(0.1, leak=3e-9)).regulation_residual > 1e-10
    with pytest.raises(DesignError, match=r"condition \(b\) fails"):
        verified(integrator(0.1, leak=8e-8))


def test_a_hold_without_the_exosystems_mode_fails_condition_b():
    with pytest.raises(DesignError, match=r"condition \(b\) fails: its residual is 1"):
        verified(integrator(), exosystem={"frequencies": [0, 1]})


def test_stability_is_checked_at_the_unit_circle():
    """With a = exp(-T), the poles are those of z (z - 1)(z - a) + gain (1 - a)."""
    a = np.exp(-0.1)
    limit = (np.sqrt(a**2 + 2 * a + 1 + 4 * (1 - a)) - (1 + a)) / 2 / (1 - a)
    certificate = verified(integrator(0.99 * limit))
    assert certificate.spectral_radius == pytest.approx(np.abs(np.roots([1, -1 - a, a, 0.99 * limit * (1 - a)])).max())
    assert certificate.margins.gain[1] == pytest.approx(1 / 0.99, rel=1e-3)
    with pytest.raises(DesignError, match=r"condition \(a\) fails"):
        verified(integrator(1.01 * limit))


def test_the_settling_time_is_checked():
    certificate = verified(integrator(0.01))
    assert certificate.spectral_radius ** (certificate.settling_time / 0.1) == pytest.approx(0.02)
    verified(integrator(0.01), stabilizer={"settling_time": 1.01 * certificate.settling_time})
    with pytest.raises(DesignError, match="settles more slowly"):
        verified(integrator(0.01), stabilizer={"settling_time": 0.99 * certificate.settling_time})


def test_tau_max_is_the_best_time_that_the_lemmas_clock_takes():
    """For dx/dt = -x + u under integral control. The clock is dphi/dt = -2 kappa phi - gamma (phi^2 + 1)."""
    k = 0.5
    A, B = np.array([[-1, -k], [1, 0]]), np.array([[0, 1], [1, 0]])  # of [x; x_c], driven by the errors in y and u
    C, s = np.array([[-1, -k], [-k, 0]]), 1j * np.linspace(0, 5, 2000)[:, None, None]  # the rates of y and u

    def time(kappa):
        gamma = np.sqrt(2) * np.linalg.norm(C @ np.linalg.inv((s - kappa) * np.eye(2) - A) @ B, 2, (1, 2)).max()
        return quad(lambda phi: 1 / (2 * kappa * phi + gamma * (phi**2 + 1)), 0, np.inf)[0]

    expected = max(map(time, np.geomspace(5e-4, 0.49, 12)))
    regulator = ContinuousController(np.zeros((1, 1)), np.ones((1, 1)), -k * np.ones((1, 1)))
    assert tau_max(LAG.plant, regulator) == pytest.approx(expected, rel=0.03)
    assert tau_max(LAG.plant, replace(regulator, Cc=-regulator.Cc)) == 0

    scaled, one = ScaledProblem.of(replace(LAG, output={"mode": "emulation"})), np.ones((1, 1))
    certificate = verify(scaled, discrete_equivalent(regulator, 0.1, one, one, one), "by hand", (), regulator)
    assert certificate.emulation.tau_max == tau_max(scaled.plant, scaled.scaling.continuous(regulator))
    leaky = replace(regulator, Ac=-1e-3 * one)
    with pytest.raises(DesignError, match=r"condition \(b\) fails"):
        verify(scaled, discrete_equivalent(leaky, 0.1, one, one, one), "by hand", (), leaky)
