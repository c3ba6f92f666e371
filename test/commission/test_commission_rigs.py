"""Commissioning measures a flawed rig, tests what it has designed, and refuses for the real cause."""

import math
import re
from dataclasses import replace

import pytest
import yaml
from test_commission import short

from benchmarks.commissioning import flawed_rig, trial
from sampled_regulator import load_design, load_problem
from sampled_regulator.commission import procedure, tuning
from sampled_regulator.synthesis.friction.gains import placed_gains

pytestmark = pytest.mark.slow
BELT = {"frequency": math.tau * 25, "damping_ratio": 0.05}


def finished(bench, folder, **options):
    task = bench.commission(folder, **options)
    bench.run(task, 400, lambda: task.state in ("done", "fault"))
    return task, (folder / "report.txt").read_text()


def spoil_designs(monkeypatch, count):
    """Give the first `count` designs the inner loop that only a rigid drive tolerates."""
    made = []

    def design_within(*arguments, **options):
        made.append(found := tuning.design_within(*arguments, **options))
        if len(made) > count:
            return found
        gains = tuple(placed_gains(found.compensation, each.gap, 250.0) for each in found.compensation.gains)
        return replace(found, compensation=replace(found.compensation, gains=gains))

    monkeypatch.setattr(procedure, "design_within", design_within)
    return made


def test_a_rig_with_every_flaw_is_measured_balanced_and_then_runs(tmp_path):
    rig = flawed_rig(8)
    result = trial(rig, tmp_path)
    assert not result.fault and result.rig_time < 240 and result.effort < 35 and result.touch_speed < 0.3
    reported = float(re.search(r"It swung up, held the cart to (\S+) mm", (tmp_path / "report.txt").read_text())[1])
    assert result.error / 3 < reported < 3 * result.error < 60
    found = load_problem(tmp_path / "problem.yaml")
    assert pytest.approx(rig.plant.linear().B, rel=0.2) == found.plant.linear().B
    assert found.simulation.motor_lag == pytest.approx(rig.simulation.motor_lag, abs=0.005)
    assert found.simulation.delay == pytest.approx(rig.delay, abs=0.005)
    slow, resonant = found.uncertainty.response_at([3.0, rig.simulation.belt.frequency])[0][:, 0]
    assert slow < 0.15 and resonant > 2
    assert load_design(tmp_path / "design.json").certificate.model_error.ratio < 1


def test_a_rigid_rig_gets_its_own_ratios_and_delay_and_no_lag(tmp_path):
    bench = short()
    task, report = finished(bench, tmp_path, frequencies=[3], cart_joint="it's: a joint", stale_timeout=0.3)
    assert task.state == "done" and "did not ring" in report and "the regulator took over" in report
    rig, found = bench.rig, load_problem(tmp_path / "problem.yaml")
    assert pytest.approx(rig.plant.linear().B, rel=0.03) == found.plant.linear().B
    assert found.plant.friction_input == pytest.approx(rig.plant.friction_input, rel=0.05)
    assert found.delay == pytest.approx(rig.delay, abs=0.002) and found.simulation.motor_lag < 0.003
    assert found.exosystem.modes == (0, 3) and found.simulation.track == pytest.approx((-0.2, 0.2), abs=1e-3)
    values = yaml.safe_load((tmp_path / "rig.yaml").read_text())["/**"]["ros__parameters"]
    assert (values["cart_joint"], values["stale_timeout"]) == ("it's: a joint", 0.3)
    assert values["cart_sign"] == rig.simulation.sensor_sign[0]
    assert min(abs(math.remainder(row[3], math.tau)) for row in bench.rows) > 2 and bench.touch_speed < 0.15


def test_it_backs_off_from_a_design_that_rings_while_balancing(tmp_path, monkeypatch):
    made, bench = spoil_designs(monkeypatch, 1), short(belt=BELT)
    task, report = finished(bench, tmp_path, balance=True)
    assert task.state == "done" and len(made) == 2 and "Trial 1 on the rig ==\nFAILED" in report
    first, second = (each.problem.uncertainty.response_at([3.0, 300.0])[0][:, 0] for each in made)
    assert second / first == pytest.approx([1, 2], rel=0.2) and bench.touch_speed < 0.3


def test_a_rig_on_which_every_inner_loop_rings_gets_no_design(tmp_path, monkeypatch):
    spoil_designs(monkeypatch, 3)
    task, _ = finished(short(belt=BELT), tmp_path)
    assert "no design passed 3 trials" in task.fault and "rings at" in task.fault
    assert not (tmp_path / "design.json").exists()


@pytest.mark.parametrize(("drive", "pull"), [("velocity", 7.5), ("acceleration", 6.5)])
def test_a_stepper_is_never_asked_for_more_than_it_has_shown(drive, pull, tmp_path):
    cart = short(drive).rig.cart
    bench = short(drive, belt={"frequency": 600, "damping_ratio": 0.3, "pull_out_force": pull * cart.cart_mass})
    task = bench.commission(tmp_path)
    bench.run(task, 200, lambda: task.status.startswith("sweeping") or bool(task.fault))
    found = load_problem(tmp_path / "problem.yaml")
    allowed = found.plant.max_acceleration or found.input_limit[0]
    assert not task.fault and pull / 5 < allowed < pull
    assert "It slipped" in (tmp_path / "report.txt").read_text()


def test_a_soft_belt_is_refused_as_one(tmp_path):
    belt = {"frequency": 7 * short().rig.cart.pole.frequency, "damping_ratio": 0.05}
    assert "the belt is too soft" in finished(short(belt=belt), tmp_path)[0].fault
    assert not (tmp_path / "design.json").exists()


def test_a_clock_that_jumps_during_the_trial_ends_commissioning(tmp_path):
    bench = short("velocity")
    task = bench.commission(tmp_path, balance=True)
    bench.run(task, 400, lambda: task.state in ("engaged", "done", "fault"))
    assert task.state == "engaged"
    assert not task.poll(bench.world.now - 10**9).lifetime and task.fault.startswith("clock")
