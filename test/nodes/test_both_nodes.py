"""The two nodes as separate processes over DDS."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from support.problems import PROBLEMS, problem, released
from support.processes import TIME_LIMIT, read_trace

from sampled_regulator import design, load_design, simulate
from sampled_regulator.cli.main import main

ROUGH = {"model": "nonlinear", "sensor_rate": 100, "noise": [1e-5, 1e-4], "loss": 0.1, "jitter": 0.01, "seed": 2}
MORE_CASES = ["rough", "multirate", "emulation", "flexible_drive", "two_rooms", "long delay"]


def run_in_lockstep(start, tmp_path, duration, **files):
    plant = start("plant_sim_node", use_sim_time=True, duration=duration, trace=tmp_path / "trace.csv", **files)
    regulator = start("regulator_node", use_sim_time=True, autostart=True, **files)
    assert (plant.wait(), regulator.stop()) == (0, 0)
    assert "fault" not in regulator.output
    return read_trace(tmp_path / "trace.csv")


@pytest.mark.parametrize(
    "case",
    ["hold", *(pytest.param(case, marks=pytest.mark.slow) for case in MORE_CASES)],
)
def test_in_lockstep_the_nodes_match_the_offline_simulator(case, start, design_file, tmp_path):
    if case == "rough":
        case = replace(released("ctms_cart"), problem=problem("ctms_cart", simulation=ROUGH))
    elif case == "long delay":
        case = design(problem("paper", period=0.04, delay=0.07))
    path = design_file(case)
    duration = 80 * load_design(path).problem.period
    recorded = run_in_lockstep(start, tmp_path, duration, design=path)
    offline = simulate(load_design(path), duration).columns()
    assert recorded.dtype.names == tuple(offline)
    for name, column in offline.items():
        np.testing.assert_allclose(recorded[name], column, rtol=0, atol=1e-9)


@pytest.mark.slow
def test_from_a_problem_file_with_the_mode_and_n_as_parameters(start, tmp_path):
    trace = run_in_lockstep(start, tmp_path, 12, problem=PROBLEMS / "paper.yaml", mode="multirate", substeps=2)
    assert len(np.unique(trace["u"][-100:])) == 20
    assert np.abs(trace["e"][-100:]).max() < 1e-3 * np.abs(trace["e"]).max()


@pytest.mark.slow
def test_the_tuned_design_balances_the_nonlinear_cart_at_every_corner_that_is_worst(start, design_file, tmp_path):
    found = released("paper_robust")
    worst = found.certificate.robustness.worst_point
    corner = {name: getattr(found.problem.cart, name) for name in worst}
    corner = {name: value * (1.2 if worst[name] > value else 0.8) for name, value in corner.items()}
    world = tmp_path / "world.yaml"
    world.write_text((PROBLEMS / "paper.yaml").read_text() + f"simulation: {{model: nonlinear, parameters: {corner}}}")
    path = design_file(found)
    plant = start(
        "plant_sim_node", use_sim_time=True, duration=30, trace=tmp_path / "t.csv", design=path, problem=world
    )
    start("regulator_node", use_sim_time=True, autostart=True, design=path)
    assert plant.wait() == 0
    e = np.abs(read_trace(tmp_path / "t.csv")["e"])
    assert e[-200:].max() < 1e-6 * e.max()


@pytest.mark.slow
def test_the_pole_is_held_until_the_regulator_engages_and_can_be_pushed_and_reset(start, probe, design_file):
    path, truth = design_file("ctms_cart"), []
    probe.node.create_subscription(JointState, "plant_sim_node/truth", lambda m: truth.append(list(m.position)), 100)
    pushes = probe.node.create_publisher(Float64MultiArray, "plant_sim_node/push", 1)
    start("regulator_node", use_sim_time=True, design=path)
    start("plant_sim_node", use_sim_time=True, design=path)
    probe.until(lambda: len(truth) > 500)
    assert {tuple(row) for row in truth} == {(0.0, 0.01)}
    probe.enable(True)
    probe.until(lambda: probe.says("engaged") and truth[-1][0] != 0 and pushes.get_subscription_count())
    pushes.publish(Float64MultiArray(data=[0.5, 50.0]))
    probe.until(lambda: probe.says("fault: "))
    probe.call(Trigger, "plant_sim_node/reset")
    probe.until(lambda: truth[-1] == [0.0, 0.01])
    probe.enable(True)
    probe.until(lambda: probe.says("engaged") and truth[-1] != [0.0, 0.01])


@pytest.mark.slow
def test_the_simulator_applies_a_plain_force_from_any_controller(start, probe):
    truth, forces = [], probe.node.create_publisher(Float64MultiArray, "commands", 1)
    probe.node.create_subscription(JointState, "plant_sim_node/truth", truth.append, 100)
    plant = start("plant_sim_node", problem=PROBLEMS / "ctms_cart.yaml")
    probe.until(lambda: truth and forces.get_subscription_count() > 1)
    probe.until(
        lambda: truth[-1].position[0] > 0.05, lambda: (forces.publish(Float64MultiArray(data=[2.0])), probe.spin())
    )
    assert truth[-1].effort[0] == 2.0
    assert plant.stop() == 0


def demo(folder, *arguments, status=0):
    command = [sys.executable, "-m", "sampled_regulator", "demo", *arguments, "--out", folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done, read_trace(folder / "trace.csv")


@pytest.mark.slow
def test_the_hold_regulates_between_samples_in_real_time(tmp_path):
    """The plant is stable and the period long, so that the machine's load cannot decide the result."""
    (tmp_path / "p.yaml").write_text("{plant: {A: -1, B: 1, Ce: 1}, exosystem: {frequencies: [3]}, period: 0.4}")
    _, trace = demo(tmp_path, tmp_path / "p.yaml", "--duration", "14")
    assert np.abs(trace["e"][trace["t"] >= 12]).max() < 1e-5 * np.abs(trace["e"]).max()


@pytest.mark.slow
def test_the_demo_converges_on_the_papers_example(tmp_path):
    done, trace = demo(tmp_path, "--duration", "20", "--lockstep")
    last = trace[trace["t"] >= 18]
    assert len(last) == 200
    assert np.abs(last["e"]).max() < 1e-6 * np.abs(trace["e"]).max()
    assert np.ptp(last["y_m"]) > 0.01
    assert ("of the peak" in done.stdout, "t =   10.0 s" in done.stderr) == (True, True)
    assert (tmp_path / "trace.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_demo_fails_with_the_regulators_fault_even_if_nothing_is_logged(design_file, tmp_path, monkeypatch):
    monkeypatch.setenv("RCUTILS_LOGGING_USE_STDOUT", "1")  # the demo reads only standard error
    stalled = problem("paper", simulation={"stalls": [{"time": 1, "duration": 0.6}]})
    done, _ = demo(
        tmp_path, design_file(replace(released("paper"), problem=stalled)), "--duration", "2", "--lockstep", status=1
    )
    assert done.stdout.splitlines()[-1].split()[:3] == ["FAULT", "stale", "data:"]


@pytest.mark.parametrize(("machine", "status", "said"), [("aarch64", 0, "no ROS wheels"), ("x86_64", 2, "pip install")])
def test_without_ros_the_demo_runs_offline_only_where_pip_has_none(
    machine, status, said, design_file, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("sampled_regulator.cli.demo.find_spec", lambda name: None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    assert main(["demo", str(design_file("hold")), "--duration", "2", "--out", str(tmp_path)]) == status
    assert (said in capsys.readouterr().err, (tmp_path / "trace.csv").exists()) == (True, status == 0)
