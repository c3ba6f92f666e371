"""The command writes a file that `design` takes, and it meets the figures of the public recordings."""

import numpy as np
import pytest
from support.problems import ROOT

from benchmarks import identify as public
from benchmarks.identify_rigs import Rig, random_steps
from sampled_regulator import design, load_problem
from sampled_regulator.cli.main import main
from sampled_regulator.errors import InputError
from sampled_regulator.identify import identify_axis, identify_cart, identify_linear
from sampled_regulator.model.plants.axis import Axis

RECORDINGS = ROOT.parent / "shared" / "recordings"
needs_recordings = pytest.mark.skipif(not RECORDINGS.is_dir(), reason=f"the public recordings are not in {RECORDINGS}")


@pytest.fixture
def identify(tmp_path, monkeypatch):
    """Return a function that runs the command on run.csv, a recording of an axis of 2 kg."""
    monkeypatch.chdir(tmp_path)
    steps = random_steps(1.0, 0.23, seed=1)
    table = Rig(Axis(2.0, 6.0, motor_gain=10)).run(lambda t, _: steps(t), 10, (0, 0))
    np.savetxt("run.csv", table, delimiter=",", header="t,u,q", comments="")
    return lambda options: main(f"identify run.csv --input u --output q -o rig.yaml {options}".split())


def test_the_command_writes_a_commented_problem_and_a_plot(identify, tmp_path, capsys):
    assert identify("--model axis --motor-gain 10 --period 0.05 --frequencies 0 2.5 --input-limit 3") == 0
    problem = load_problem("rig.yaml")
    assert (problem.plant.mass, problem.plant.viscous_friction) == pytest.approx((2, 6), rel=0.01)
    assert (problem.period, tuple(problem.exosystem.modes), problem.input_limit) == (0.05, (0, 2.5), (3,))
    assert "# Only ratios" in (tmp_path / "rig.yaml").read_text()
    assert "Fit on held-out data: q " in capsys.readouterr().out
    assert (tmp_path / "rig.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "options, words",
    [
        ("--model cart", "the position and then the angle"),
        ("--model linear --mass 2", "--mass does not apply"),
        ("--model axis --output u", "twice"),
        ("--model axis --output x", "t, u, q"),
        ("--model axis -o run.csv", "overwrite a recording"),
        ("--model axis -o rig.png", "overwrite the problem file"),
        ("--model axis --plot rig.doc", ".png"),
        ("--model axis --frequencies -1", "frequencies"),
        ("--model linear --period 0.015", "a multiple of the plant's dt"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(identify, tmp_path, capsys, options, words):
    assert identify(options) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["run.csv"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["axis", "linear"])
def test_design_takes_the_file_as_it_is(identify, model):
    assert identify(f"--model {model}") == 0
    assert design(load_problem("rig.yaml")).certificate.spectral_radius < 1


@pytest.mark.slow
@needs_recordings
def test_the_emps_matches_its_published_parameters():
    plant = identify_axis([public.emps(RECORDINGS)], motor_gain=public.EMPS_GAIN).plant
    for name, tolerance in {"mass": 0.01, "viscous_friction": 0.03, "coulomb_friction": 0.03}.items():
        assert getattr(plant, name) == pytest.approx(public.EMPS[name], rel=tolerance)


@pytest.mark.slow
@needs_recordings
def test_the_real_carts_are_simulated_better_than_by_their_authors_parameters():
    *seen, unseen = public.inteco(RECORDINGS)
    steps = public.sensorsini(RECORDINGS, "steps")
    cases = (seen, public.INTECO, unseen), ([public.part(steps, 0, 0.7)], public.SENSORSINI, public.part(steps, 0.7, 1))
    for seen, authors, unseen in cases:
        found = identify_cart(seen)
        ours, theirs = public.cart_fits(found, authors, unseen, horizon=4.0)
        assert np.all(np.greater(ours, theirs))
        assert found.frequencies == (0,)


@needs_recordings
def test_one_weak_doublet_is_refused_and_a_strong_one_is_warned_of():
    weak, strong = public.inteco(RECORDINGS)[:2]
    with pytest.raises(InputError, match="cart_mass, or the gain, is known only to"):
        identify_cart([weak])
    assert any("Coulomb friction" in warning for warning in identify_cart([strong]).warnings)


@needs_recordings
def test_the_heater_has_its_published_gain_and_time_constant():
    plant = identify_linear([public.linear_recordings(RECORDINGS)["heater"]]).plant
    assert (plant.C @ np.linalg.solve(np.eye(len(plant.A)) - plant.A, plant.B)).item() == pytest.approx(0.695, rel=0.03)
    assert -plant.dt / np.log(np.abs(np.linalg.eigvals(plant.A)).max()) == pytest.approx(141.4, rel=0.05)
