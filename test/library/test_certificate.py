"""Each figure of the certificate, measured again another way."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_are
from support.problems import matrix_problem, paper, problem, shipped
from support.reference import integrate, stored

from sampled_regulator import closed_loop_system, controller_system, design, simulate
from sampled_regulator.analysis.emulation import lemma_gamma, lemma_matrices
from sampled_regulator.analysis.sampling.norms import SchurForm


def grows(file, plant, gain=1.0, periods=250):
    """Return whether the free response of the documented equations grows."""
    n, q = len(plant.A), len(plant.C)
    kick = np.ones((n, 1))  # a disturbance that dies at once
    _, y = integrate(file, plant.A, gain * plant.B, plant.C, kick, np.zeros((q, 1)), -30 * np.eye(1), [1.0], periods)
    tenth = len(y) // 10
    return np.abs(y[-tenth:]).max() > np.abs(y[4 * tenth : 5 * tenth]).max()


def test_gain_and_delay_margins_are_where_the_loop_turns_unstable(tmp_path):
    found = paper("hold")
    file, plant, margins = stored(found, tmp_path), found.problem.plant.linear(), found.certificate.margins
    low, high = margins.gain
    assert [grows(file, plant, gain, 150) for gain in (0.98 * low, 1.02 * low, 0.98 * high, 1.02 * high)] == [
        True,
        False,
        False,
        True,
    ]
    assert [grows({**file, "delay": share * margins.delay}, plant, periods=150) for share in (0.9, 1.1)] == [
        False,
        True,
    ]


def test_phase_margin_and_sensitivity_are_the_classical_ones_for_a_zero_order_hold():
    control = pytest.importorskip("control")
    found = design(matrix_problem([[0, 1], [-2, -1]], [0, 1], [1, 0], period=0.05, output={"mode": "emulation"}))
    plant = found.problem.plant
    sampled = control.c2d(control.ss(plant.A, plant.B, plant.C, 0), 0.05)
    points = np.exp(1j * np.geomspace(1e-4, np.pi, 20000))
    loop = -sampled(points) * controller_system(found)(points)
    crossings = np.flatnonzero(np.diff(np.abs(loop) > 1))
    margins = found.certificate.margins
    assert margins.phase == pytest.approx(np.abs(np.angle(-loop[crossings], deg=True)).min(), rel=0.01)
    assert margins.peak_sensitivity == pytest.approx(np.abs(1 / (1 + loop)).max(), rel=0.01)


def test_the_exported_loop_has_the_certified_poles_and_rejects_a_constant():
    control, found = pytest.importorskip("control"), shipped("ctms_cart")
    loop = closed_loop_system(found)
    assert isinstance(loop, control.StateSpace)
    assert loop.dt == 0.04
    assert np.abs(loop.poles()).max() == pytest.approx(found.certificate.spectral_radius, rel=1e-4)
    np.testing.assert_allclose(loop.dcgain()[0], [0, -1, 0], atol=1e-8)  # e from d, n on e, and n on y_m


def test_noise_figures_match_a_noisy_run():
    found = paper("hold")
    trace = simulate(found, 600, {"noise": [1e-4, 0.43e-3], "disturbances": [], "initial_state": [0] * 4})
    noise = found.certificate.noise
    assert trace.u.std() == pytest.approx(noise.input_rms[0], rel=0.07)
    assert trace.e[::10].std() == pytest.approx(noise.error_rms[0], rel=0.07)


def test_the_transient_time_is_the_errors_own_where_it_outlasts_the_slowest_mode():
    integrators = matrix_problem(np.eye(4, k=1), [0, 0, 0, 1], [1, 0, 0, 0], (0, 1), stabilizer={"settling_time": 6})
    found = design(integrators)
    trace, certificate = simulate(found), found.certificate
    size = np.abs(trace.e[:, 0]) / np.abs(trace.e).max()
    assert certificate.transient_time == pytest.approx(trace.t[size > 0.02].max(), abs=0.11)
    assert certificate.transient_time > 2 * 6
    assert any("together they make e take" in warning for warning in certificate.warnings)
    assert size[-100:].max() < 1e-8


def test_transient_peak_and_steady_demand_match_a_run():
    found = paper("hold")
    trace, certificate = simulate(found, 30, {"initial_state": [0] * 4}), found.certificate
    for name in ("e", "y_m", "u"):
        assert np.abs(getattr(trace, name)).max() == pytest.approx(
            getattr(certificate.transient_peak, name)[0], rel=0.02
        )
    (demand,) = certificate.demands
    assert np.abs(trace.u[-500:]).max() == pytest.approx(demand.u[0], rel=1e-3)
    assert np.abs(trace.y_m[-500:]).max() == pytest.approx(demand.y_m[0], rel=1e-3)


def test_steady_demand_has_its_closed_form():
    """With theta at rest, a force f on the pole swings it by f / (m w^2)."""
    scenario = {"disturbances": [{"frequency": 5, "pole_force": 0.3}]}
    (demand,) = design(problem("paper", simulation=scenario)).certificate.demands
    swing = 0.3 / (2 * 25)
    assert (demand.y_m[0], demand.u[0]) == pytest.approx((swing, swing * abs(-0.5 * 25 + 0.2 * 5j)))


@pytest.mark.parametrize("percent", [1, 5])
def test_frequency_mismatch_matches_a_detuned_run(percent):
    found = design(problem("paper", simulation={"disturbances": [{"frequency": 5, "input": 1}]}))
    scenarios = [{"disturbances": [{"frequency": 5 + sign * 0.05 * percent, "input": 1}]} for sign in (-1, 1)]
    left = max(np.abs(simulate(found, 40, scenario).e[-2000:]).max() for scenario in scenarios)
    assert left == pytest.approx(found.certificate.frequency_mismatch[f"{percent}%"], rel=0.02)


def test_the_n_for_a_ripple_target_is_the_smallest_that_meets_it():
    found = design(problem("paper", output={"mode": "multirate", "substeps": 2, "ripple_target": 1e-6}))
    needed = found.certificate.multirate.substeps_for_target
    assert f"substeps: {needed}" in found.certificate.warnings[-1]
    fewer, enough = (
        design(problem("paper", output={"mode": "multirate", "substeps": n})) for n in (needed - 1, needed)
    )
    assert np.abs(simulate(enough, 30).e[-900:]).max() <= 1e-6 < np.abs(simulate(fewer, 30).e[-900:]).max()


def test_the_smallest_stable_n_is_where_a_hold_design_stops_diverging(tmp_path):
    found = design(problem("paper", exosystem={"frequencies": [55]}))
    smallest, file = found.certificate.multirate.smallest_stable_substeps, stored(found, tmp_path)
    assert smallest > 1
    runs = [{**file, "mode": "multirate", "substeps": n} for n in (smallest - 1, smallest)]
    assert [grows(run, found.problem.plant.linear(), periods=200) for run in runs] == [True, False]


def test_emulations_largest_stable_period_is_exact_and_tau_max_is_below_it():
    found = paper("emulation")
    plant, regulator, figures = found.problem.plant.linear(), found.continuous, found.certificate.emulation

    def radius(period):
        def held(A, B):
            return np.split(
                expm(np.block([[A, B], [np.zeros((B.shape[1], sum(B.shape)))]]) * period)[: len(A)], [len(A)], 1
            )

        (Ad, Bd), (Ak, Bk) = held(plant.A, plant.B), held(regulator.Ac, regulator.Bc)
        return np.abs(np.linalg.eigvals(np.block([[Ad, Bd @ regulator.Cc], [Bk @ plant.C, Ak]]))).max()

    assert radius(0.025) == pytest.approx(found.certificate.spectral_radius)
    assert radius(0.999 * figures.largest_stable_period) < 1 < radius(1.001 * figures.largest_stable_period)
    assert 0 < figures.tau_max < figures.largest_stable_period < 0.1


def test_lemma_gamma_is_the_smallest_that_satisfies_the_matrix_inequality():
    found = design(matrix_problem([[0, 1], [-2, -1]], [0, 1], [1, 0], period=0.05, output={"mode": "emulation"}))
    A, B, C = lemma_matrices(found.problem.plant, found.continuous)
    kappa = -0.5 * np.linalg.eigvals(A).real.max()
    smallest, shifted = lemma_gamma(SchurForm(A), B, C, kappa), A + kappa * np.eye(len(A))

    def satisfiable(gamma):
        try:
            P = solve_continuous_are(
                shifted, B, 2 / gamma * C.T @ C + 1e-9 * np.eye(len(A)), -gamma * np.eye(B.shape[1])
            )
        except np.linalg.LinAlgError:
            return False
        inequality = np.block(
            [[P @ shifted + shifted.T @ P + 2 / gamma * C.T @ C, P @ B], [B.T @ P, -gamma * np.eye(B.shape[1])]]
        )
        return np.linalg.eigvalsh(P)[0] > 0 and np.linalg.eigvalsh(inequality)[-1] < 1e-8

    assert satisfiable(1.01 * smallest)
    assert not satisfiable(0.99 * smallest)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"period": 0.5}, "Shorten period plus delay to about 0.079 s"),
        ({"period": 0.62}, "close to pathological"),
        ({"input_limit": 0.1, "simulation": {"disturbances": [{"frequency": 5, "input": 1}]}}, "stronger drive"),
        ({"input_limit": 9, "period": 0.02, "output": {"mode": "emulation"}}, "anti-windup is approximate"),
        ({"input_limit": 1, "sensor_noise": 0.01}, "noise will saturate"),
    ],
)
def test_a_fragile_design_says_what_to_change(changes, advice):
    assert advice in " ".join(design(problem("paper", **changes)).certificate.warnings)


def test_a_sound_design_has_no_warning_and_its_json_and_text_agree():
    found = shipped("two_rooms")
    as_json = json.loads(found.certificate.to_json())
    assert as_json["warnings"] == []
    assert f"spectral radius {as_json['spectral_radius']:.6g}" in found.report()
    assert "Warning: mind" in replace(found, certificate=replace(found.certificate, warnings=("mind",))).report()
