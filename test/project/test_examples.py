"""Each script in examples/ runs. Each checks its own result."""

import runpy

import pytest
from support.problems import ROOT

from sampled_regulator import __version__
from sampled_regulator.cli.main import main


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.py")))
def test_an_example_runs_and_prints_its_result(name, tmp_path, monkeypatch, capsys):
    if "mujoco" in name:
        pytest.importorskip("mujoco")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert capsys.readouterr().out


def test_the_command_tells_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"sampled-regulator {__version__}\n"
