"""Commissioning without ROS: its safety, and what is written when something fails."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.commissioning import Bench
from benchmarks.swing_rigs import unknown_rig
from sampled_regulator import InputError
from sampled_regulator.cli.main import main
from sampled_regulator.commission.task import start_commission

ARGUMENTS = ["commission", "--input-limit", "1", "--period", "0.04"]


def short(drive="force", **changes):
    rig = unknown_rig(1, drive)
    changes = {"track": (-0.2, 0.2), "initial_state": (0.0, 0, math.pi, 0), **changes}
    return Bench(replace(rig, simulation=replace(rig.simulation, **changes)))


def exciting(folder, drive="force"):
    bench = short(drive)
    task = bench.commission(folder)
    bench.run(task, 60, lambda: task.status.startswith("exciting"))
    bench.run(task, 1)
    assert task.state == "manoeuvring"
    return bench, task


def names(folder):
    return {path.name for path in folder.iterdir()}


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
    (tmp_path / "design.json").write_text("older")
    bench, task = exciting(tmp_path)
    bench.run(task, 8, lambda: task.state == "fault", **tampering)
    assert names(tmp_path) == {"design.json.old", "homing.csv", "recording.csv", "report.txt", "rig.yaml"}
    since = len(bench.rows) - 1
    bench.run(task, 1)
    assert task.state == "fault" and task.fault.startswith(fault) and {row[4] for row in bench.rows[since:]} == {0}
    assert fault in (tmp_path / "report.txt").read_text()
    assert len(np.loadtxt(tmp_path / "recording.csv", delimiter=",", skiprows=1)) >= 100


def test_an_acceleration_drive_is_braked_after_a_fault(tmp_path):
    bench, task = exciting(tmp_path, "acceleration")
    bench.run(task, 9, lambda: abs(bench.rows[-1][2]) > 0.1)
    bench.run(task, 1, readings=lambda time, reading: None)
    assert task.fault.startswith("stale data") and abs(bench.rows[-1][2]) < 1e-3


def test_disarming_lets_go_and_saves_and_arming_starts_again_from_homing(tmp_path):
    bench, task = exciting(tmp_path, "velocity")
    task.disarm()
    since = len(bench.rows)
    bench.run(task, 2)
    assert (task.state, task.fault) == ("disarmed", "") and {row[4] for row in bench.rows[since:]} == {0}
    assert "interrupted" in (tmp_path / "report.txt").read_text() and "recording.csv" in names(tmp_path)
    task.arm()
    bench.run(task, 1)
    assert task.state == "manoeuvring" and task.status.startswith("homing")


def test_a_failed_fit_is_a_fault_that_loses_nothing(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise InputError("no model")

    monkeypatch.setattr("sampled_regulator.commission.model.identify_cart", refuse)
    bench, task = exciting(tmp_path, "velocity")
    bench.run(task, 60, lambda: task.state == "fault")
    assert task.fault == "no model" and "no model" in (tmp_path / "report.txt").read_text()
    assert names(tmp_path) == {"homing.csv", "recording.csv", "report.txt", "rig.yaml"}
    _, u, q, theta = np.loadtxt(tmp_path / "recording.csv", delimiter=",", skiprows=1).T
    assert abs(q).max() < 0.14 and 0.2 < abs(theta - math.pi).max() < 1 and abs(u).max() <= 1.2


@pytest.mark.parametrize(("goes_on", "state"), [(25, "armed"), (35, "fault")])
def test_it_gives_up_if_the_samples_stop_between_two_stages(goes_on, state, tmp_path):
    bench = short("velocity")
    task = bench.commission(tmp_path)
    bench.run(task, 60, lambda: task.has_moved and task.state == "armed")
    bench.run(task, goes_on, readings=lambda time, reading: None)
    assert task.state == state


@pytest.mark.parametrize(("period", "moves"), [(0.04, True), (0.03, False)])
def test_nothing_moves_for_a_period_that_the_sensors_cannot_keep(period, moves, tmp_path):
    bench = short(sensor_rate=25)
    bench.run(task := bench.commission(tmp_path, period=period), 1)
    assert task.has_moved == moves and ("--period" in task.status) != moves


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"input_limit": 0}, "input_limit"),
        ({"period": "soon"}, "period"),
        ({"drive": "stepper"}, "drive"),
        ({"drive": "velocity"}, "track_limits"),
        ({"track_limit": [-1, 1]}, "track_limits"),
        ({"balance": "no"}, "balance"),
    ],
)
def test_a_bad_argument_is_named(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        start_commission(tmp_path, **{"input_limit": 1, "period": 0.04, **options})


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
