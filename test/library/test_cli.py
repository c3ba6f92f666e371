"""The command line, apart from `demo`."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.problems import PROBLEMS, ROOT

from sampled_regulator import load_design
from sampled_regulator.cli.main import main


def run(*arguments):
    return main([str(argument) for argument in arguments])


def is_a_picture(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("L")).std() > 10


def test_design_writes_the_file_and_plot_and_prints_only_json(tmp_path, capsys):
    assert (
        run("design", PROBLEMS / "paper.yaml", "-o", tmp_path / "d.json", "--json", "--plot", tmp_path / "c.png") == 0
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["spectral_radius"] == load_design(tmp_path / "d.json").certificate.spectral_radius
    assert is_a_picture(tmp_path / "c.png")


@pytest.mark.parametrize(("name", "header"), [("paper", "t,e,y_m,u,q,theta"), ("two_rooms", "t,e1,e2,u1,u2,u3")])
def test_simulate_writes_several_rows_a_period_from_a_problem_or_a_design(name, header, tmp_path):
    assert run("simulate", PROBLEMS / f"{name}.yaml", "--out", tmp_path / "a") == 0
    assert run("design", PROBLEMS / f"{name}.yaml", "-o", tmp_path / "d.json") == 0
    (tmp_path / "d.json").write_text((tmp_path / "d.json").read_text(), encoding="utf-16")  # as PowerShell copies it
    assert run("simulate", tmp_path / "d.json", "--out", tmp_path / "b") == 0
    first, second = (np.genfromtxt(tmp_path / folder / "trace.csv", delimiter=",", names=True) for folder in "ab")
    assert ",".join(first.dtype.names) == header
    assert first["t"][10] == pytest.approx(load_design(tmp_path / "d.json").problem.period)
    np.testing.assert_allclose(first.tolist(), second.tolist(), atol=1e-9)
    assert is_a_picture(tmp_path / "a" / "trace.png")


def test_simulate_animates_the_cart(tmp_path):
    assert run("simulate", PROBLEMS / "paper.yaml", "--out", tmp_path, "--duration", 0.5, "--animate") == 0
    with Image.open(tmp_path / "cart.gif") as image:
        assert image.n_frames == 10


@pytest.mark.parametrize(
    ("scenario", "cause"), [("stalls: [{time: 1, duration: 0.45}]", "stale data"), ("delay: 0.04", "e diverges")]
)
def test_a_simulation_that_fails_exits_1(scenario, cause, tmp_path, capsys):
    path = tmp_path / "p.yaml"
    path.write_text((PROBLEMS / "paper.yaml").read_text() + f"simulation: {{{scenario}}}")
    assert run("simulate", path, "--out", tmp_path, "--duration", 10) == 1
    assert cause in capsys.readouterr().out


def test_paper_confirms_each_claim_and_draws_three_figures(tmp_path, capsys):
    assert run("paper", "--out", tmp_path) == 0
    assert [line[:5] for line in capsys.readouterr().out.splitlines()[:-1:2]] == ["holds"] * 5
    assert [is_a_picture(path) for path in tmp_path.iterdir()] == [True] * 3


def test_sweep_shows_what_faster_rates_buy(tmp_path):
    assert run("sweep", PROBLEMS / "paper.yaml", "--out", tmp_path, "--periods", 0.05, 0.15, 5, "--substeps", 1, 4) == 0
    with (tmp_path / "sweep.csv").open() as file:
        fast, fast_fine, slow, _, hopeless, _ = ({k: float(v) for k, v in row.items()} for row in csv.DictReader(file))
    assert fast["untuned_box"] > slow["untuned_box"]
    assert fast["transient_peak"] < slow["transient_peak"]
    assert fast_fine["ripple"] < fast["ripple"] < slow["ripple"]
    assert np.isnan(hopeless["ripple"])
    assert is_a_picture(tmp_path / "sweep.png")


def test_sweep_tunes_when_the_problem_states_its_uncertainty(tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(
        "plant: {A: 2, B: 1, Ce: 1}\nexosystem: {frequencies: [1]}\nperiod: 0.3\nuncertainty: {input_gain: 0.3}"
    )
    assert run("sweep", path, "--out", tmp_path, "--periods", 0.3, "--substeps", 2) == 0
    row = np.genfromtxt(tmp_path / "sweep.csv", delimiter=",", names=True)
    assert row["tuned_box"] > row["untuned_box"] > 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("[5]", "[0, 5]"), "regulate: position"),
        (("period:", "perod:"), "period"),
        (("0.3", ".nan"), "pole_length"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(edit, message, tmp_path, capsys):
    path = tmp_path / "p.yaml"
    path.write_text((PROBLEMS / "paper.yaml").read_text().replace(*edit))
    assert run("design", path, "-o", tmp_path / "d.json") == 2
    assert run("simulate", path, "--out", tmp_path / "out") == 2
    error = capsys.readouterr().err
    assert message in error
    assert str(path) in error
    assert list(tmp_path.iterdir()) == [path]


def test_an_output_that_cannot_be_written_exits_2(tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(text := (PROBLEMS / "paper.yaml").read_text())
    for arguments in (
        ["design", path, "-o", path],
        ["design", path, "-o", tmp_path],
        ["simulate", path, "--out", path],
    ):
        assert run(*arguments) == 2
    assert path.read_text() == text


@pytest.mark.parametrize(("load", "moves"), [(0.1, False), (2.0, True)])
def test_simulate_says_when_friction_holds_the_load(load, moves, tmp_path, capsys):
    found = load_design(ROOT / "test" / "data" / "format2" / "robot_joint.json")
    simulation = {"disturbances": [{"frequency": 0, "input": load}]}
    replace(found, problem=replace(found.problem, reference={}, simulation=simulation)).save(tmp_path / "joint.json")
    main(["simulate", str(tmp_path / "joint.json"), "--duration", "1", "--out", str(tmp_path)])
    assert ("nothing moved" in capsys.readouterr().out) != moves
