"""Commissioning without ROS: the experiment's safety, and what is written when something fails."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

from benchmarks.commissioning import experiment_on, trial
from benchmarks.swing_rigs import unknown_rig
from benchmarks.swing_up import mounting_errors
from sampled_regulator import InputError, load_problem
from sampled_regulator.cli.main import main
from sampled_regulator.commission.experiment import Experiment, Request
from sampled_regulator.commission.results import Results
from sampled_regulator.runtime.safety import SafetyLimits

ARGUMENTS = ["commission", "--input-limit", "1", "--period", "0.04"]


def short(seed=1, drive="force", **changes):
    rig = unknown_rig(seed, drive)
    changes = {"track": (-0.2, 0.2), "initial_state": (0.0, 0, math.pi, 0), **changes}
    return replace(rig, simulation=replace(rig.simulation, **changes))


def exciting(drive="force"):
    request, flight = experiment_on(short(drive=drive))
    return request, flight.fly(60, lambda: len(flight.regulator.rows) > 100)


@pytest.fixture(scope="module")
def finished():
    rig = short()
    request, flight = experiment_on(rig)
    return rig, request, flight.fly(120, lambda: flight.regulator.is_over)


def test_the_experiment_stays_on_the_track_within_the_limit_and_ends_on_zero(finished):
    rig, request, flight = finished
    experiment = flight.regulator
    assert experiment.is_over and not experiment.fault and flight.touch_speed < 0.15
    assert mounting_errors(experiment.homing.found, rig)[2]
    _, u, q, theta = np.array(experiment.rows).T
    assert abs(q).max() < 0.14 and 0.2 < abs(theta - math.pi).max() < 1 and abs(u).max() <= request.input_limit
    assert flight.rows[-1][4] == 0 and abs(flight.rows[-1][2]) < 0.05


@pytest.mark.slow
def test_the_problem_file_has_the_rigs_own_ratios_and_delay(finished, tmp_path):
    rig, request, flight = finished
    results = Results(tmp_path, replace(request, frequencies=(3.0,)))
    results.save_experiment(flight.regulator, {"cart_joint": "it's: a joint"})
    results.fit()
    found = load_problem(tmp_path / "problem.yaml")
    assert pytest.approx(rig.plant.linear().B, rel=0.03) == found.plant.linear().B
    assert found.plant.friction_input == pytest.approx(rig.plant.friction_input, rel=0.05)
    assert found.delay == pytest.approx(rig.delay, abs=0.002)
    assert found.exosystem.modes == (0, 3) and found.simulation.track == pytest.approx((-0.2, 0.2), abs=1e-3)
    values = yaml.safe_load((tmp_path / "rig.yaml").read_text())["/**"]["ros__parameters"]
    assert values["cart_joint"] == "it's: a joint" and values["cart_sign"] == rig.simulation.sensor_sign[0]


@pytest.mark.parametrize(
    ("fault", "tampering"),
    [
        ("stale data", {"readings": lambda time, reading: None}),
        ("non-finite data", {"readings": lambda time, reading: [math.inf, reading[1]]}),
        ("track limit", {"readings": lambda time, reading: [reading[0] + 0.4, reading[1]]}),
        ("frozen sensor", {"readings": lambda time, reading: [reading[0], 0.0]}),
        ("dead drive", {"commands": lambda time, values: [0.0]}),
    ],
    ids=["stale", "infinite", "off the track", "frozen", "dead"],
)
def test_a_fault_ends_on_zero_and_keeps_the_recording(fault, tampering, tmp_path):
    request, flight = exciting()
    experiment = flight.fly(5, lambda: flight.regulator.is_over, **tampering).regulator
    assert experiment.fault.startswith(fault) and flight.rows[-1][4] == 0
    Results(tmp_path, request).save_experiment(experiment, {})
    assert len(np.loadtxt(tmp_path / "recording.csv", delimiter=",", skiprows=1)) == len(experiment.rows)


def test_an_acceleration_drive_is_braked_after_a_fault():
    flight = exciting("acceleration")[1]
    flight.fly(9, lambda: abs(flight.rows[-1][2]) > 0.1).fly(1, readings=lambda time, reading: None)
    assert flight.regulator.fault.startswith("stale data") and abs(flight.rows[-1][2]) < 1e-3


def test_a_failed_fit_loses_nothing_and_leaves_no_older_design_in_place(tmp_path):
    request, flight = exciting("velocity")
    (tmp_path / "design.json").write_text("older")
    for row in flight.regulator.rows:
        row[2] = 0.0
    results = Results(tmp_path, request)
    results.save_experiment(flight.regulator, {})
    with pytest.raises(InputError):
        results.fit()
    names = {"design.json.old", "homing.csv", "recording.csv", "report.txt", "rig.yaml"}
    assert {path.name for path in tmp_path.iterdir()} == names


@pytest.mark.parametrize(("period", "moves"), [(0.04, True), (0.03, False)])
def test_nothing_moves_for_a_period_that_the_sensors_cannot_keep(period, moves):
    flight = experiment_on(short(sensor_rate=25))[1]
    flight.regulator = Experiment(Request(1.0, period), SafetyLimits())
    assert bool(flight.fly(1).regulator.engaged_at) == moves


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_without_a_yes_nothing_starts(answer, tmp_path, monkeypatch, capsys):
    pytest.importorskip("rclpy")
    (tmp_path / "answer").write_text(answer)
    with (tmp_path / "answer").open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert main([*ARGUMENTS, "--out", str(tmp_path / "out")]) == 2
    assert "nothing was moved" in capsys.readouterr().err and not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(("flag", "value"), [("--period", "40"), ("--frequencies", "80"), ("--frequencies", "nan")])
def test_what_the_design_would_refuse_is_refused_before_anything_moves(flag, value, capsys):
    assert main([*ARGUMENTS, flag, value, "--yes"]) == 2
    assert flag in capsys.readouterr().err


@pytest.mark.slow
def test_the_result_swings_up_and_holds_nearly_as_well_as_a_design_from_the_truth(tmp_path):
    _, seconds, error, best = trial(8, "force", tmp_path)
    assert seconds < 120 and error < 1.5 * best < math.inf
    assert load_problem(tmp_path / "problem.yaml").uncertainty is None
    assert "the regulator took over" in (tmp_path / "report.txt").read_text()
