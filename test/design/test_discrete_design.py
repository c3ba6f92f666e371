"""Designs on discrete plants, checked by stepping the documented equations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.linalg import expm
from scipy.signal import tf2ss
from support.problems import ROOT, matrix_problem

from sampled_regulator import DesignError, Exosystem, LinearPlant, Problem, design

DT = 0.1
# The poles at -0.6 and 0 have no continuous equivalent, and the one at 1.02 is unstable.
PLANT = LinearPlant([[1.02, 0.1, 0], [0, -0.6, 1], [0, 0, 0]], [0, 0, 1], [1, 0, 0], [0, 1, 0], dt=DT)
LANDAU = ROOT.parent / "shared" / "recordings" / "landau" / "model_sec.mat"


def stepped(found, periods, gain=1.0, later=0, tones=None):
    """Return e and u at every step of the model. `tones` are (frequency, phasor on x, phasor on y)."""
    problem, c = found.problem, found.controller
    plant, steps, random = problem.plant, round(problem.period / problem.plant.dt), np.random.RandomState(0)
    held = 1 if problem.output.mode == "hold" else steps // problem.output.substeps
    tones = tones or [(w, random.randn(len(plant.A)), random.randn(len(plant.C))) for w in problem.exosystem.modes]
    x, z, zeta = np.zeros(len(plant.A)), np.zeros(len(c.Az)), np.zeros(len(c.hold.F))
    inputs, errors = [np.zeros(1)] * (round(problem.delay / plant.dt) + later), []
    waves = [c.hold.L @ expm(c.hold.F * (step - step % held) * plant.dt) for step in range(steps)]
    for k in range(periods * steps):
        on_x, on_y = (sum(np.real(tone[i] * np.exp(1j * tone[0] * k * plant.dt)) for tone in tones) for i in (1, 2))
        y = plant.C @ x + on_y
        if k % steps == 0:
            v, z = c.Kz @ z + c.Lz @ y, c.Az @ z + c.Bz @ y
            inputs += [v[:1] + wave @ zeta for wave in waves]
            zeta = v[1:]
        x = plant.A @ x + gain * plant.B @ inputs[k] + on_x
        errors.append(y[0])
    return np.abs(errors), np.abs(inputs)


@pytest.mark.parametrize(("steps", "delay"), [(1, 0), (3, 2), pytest.param(2, 5, marks=pytest.mark.slow)])
def test_the_error_vanishes_at_every_step_of_the_model(steps, delay):
    found = design(Problem(PLANT, Exosystem([0, 2]), steps * DT, delay=delay * DT))
    e, _ = stepped(found, round(12 * found.certificate.settling_time / found.problem.period), gain=1.02)
    assert e[-20:].max() < 1e-9 * e.max()
    assert "nothing between those instants" in found.report()


def test_the_certificates_figures_match_a_run():
    scenario = {"disturbances": [{"frequency": 2, "input": 1}]}
    output = {"mode": "multirate", "substeps": 2}
    found = design(Problem(PLANT, Exosystem([2]), 4 * DT, output, DT, simulation=scenario))
    certificate, tones = found.certificate, [(2, -1j * PLANT.B[:, 0], np.zeros(2))]
    e, _ = stepped(found, 400, tones=tones)
    assert e.max() == pytest.approx(certificate.transient_peak.e[0], rel=1e-6)
    assert e[-600:].max() == pytest.approx(certificate.steady_error, rel=0.01)
    assert certificate.demands[0].u[0] == pytest.approx(1)

    def grows(**change):
        e = stepped(found, 600, tones=tones, **change)[0]
        return e[-400:].max() > 2 * e[800:1200].max()

    high, whole_steps = certificate.margins.gain[1], int(certificate.margins.delay / DT)
    assert [grows(gain=0.97 * high), grows(gain=1.03 * high)] == [False, True]
    assert [grows(later=whole_steps), grows(later=whole_steps + 1)] == [False, True]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"output": {"mode": "emulation"}}, "this plant is discrete"),
        ({"exosystem": Exosystem([np.pi / DT])}, "not below pi / dt"),
        ({"plant": LinearPlant(np.diag([-1.5, 0.5]), [0, 1], [1, 1], dt=DT)}, "not stabilizable.* eigenvalue -1.5 "),
        ({"plant": LinearPlant(np.eye(2, k=1), [0, 1], [1, -1], dt=DT)}, "resonance at frequency 0 .* eigenvalue 1,"),
    ],
)
def test_refusals_speak_of_the_discrete_model(changes, cause):
    with pytest.raises(DesignError, match=cause):
        design(replace(Problem(PLANT, Exosystem([0]), DT), **changes))


def test_the_period_suggested_for_a_pathological_one_holds_whole_steps():
    request = Problem(LinearPlant([[0.5]], [1], [1], dt=DT), Exosystem([np.pi / (4 * DT)]), 4 * DT)
    with pytest.raises(DesignError, match=r"pathological.*`period: 0\.3`"):
        design(request)


def test_a_finely_sampled_model_gets_the_continuous_ones_design():
    continuous = matrix_problem([[0, 1], [-4, -0.4]], [0, 1], [1, 0], output={"mode": "multirate", "substeps": 2})
    step = expm(np.block([[continuous.plant.A, continuous.plant.B], [np.zeros((1, 3))]]) * 0.005)[:2]
    first = design(continuous).certificate
    second = design(replace(continuous, plant=LinearPlant(step[:, :2], step[:, 2], [1, 0], dt=0.005))).certificate
    assert second.settling_time == pytest.approx(first.settling_time, rel=0.3)
    assert second.margins.peak_sensitivity == pytest.approx(first.margins.peak_sensitivity, rel=0.15)


@pytest.mark.skipif(not LANDAU.exists(), reason=f"{LANDAU} is absent")
def test_landaus_vibration_rig_is_regulated():
    model = loadmat(LANDAU)
    A, B, C, _ = tf2ss(model["B"][0, 1:], np.pad(model["A"][0], (0, 3)))
    found = design(Problem(LinearPlant(A, B, C, dt=1 / 800), Exosystem([2 * np.pi * 70]), 1 / 800))
    e, _ = stepped(found, 2400)
    assert e[-100:].max() < 1e-9 * e.max()
    assert found.certificate.margins.peak_sensitivity <= 2
