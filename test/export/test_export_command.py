"""`export` writes clean, self-contained C, or refuses and writes nothing."""

import json
import re
import shutil
import subprocess
from dataclasses import field, fields, make_dataclass, replace
from pathlib import Path

import pytest
from export_cases import case
from support.bench import stored
from support.problems import ROOT, released

from benchmarks.firmware import EXAMPLE
from benchmarks.firmware.host import compile_c
from sampled_regulator import DesignError, InputError, LinearPlant
from sampled_regulator.cli.main import main
from sampled_regulator.export.c_code import c_code
from sampled_regulator.model.drives.force import ForceDrive

STORED = ROOT / "test" / "data" / "format1" / "flexible_drive.json"


def export(folder, *options, design=STORED):
    return main(["export", str(design), "--out", str(folder), *options])


def test_the_header_states_the_design(tmp_path, capsys):
    assert export(tmp_path / "new") == 0
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["regulator.c", "regulator.h"]
    header = (tmp_path / "new" / "regulator.h").read_text()
    for fact in (json.loads(STORED.read_text())["sha256"], "0.02 s", "within +-2", "y_m: in the", "Call order"):
        assert fact in header
    assert "rounding moves e by" in capsys.readouterr().out


@pytest.mark.parametrize("prefix", ["", "1st", "a-b", "a__b", "a_", "../up", "x\n", "é", "a" * 33, "math", "default"])
def test_a_prefix_that_is_no_safe_name_is_refused(prefix, tmp_path, capsys):
    assert export(tmp_path / "new", f"--prefix={prefix}") == 2
    assert "--prefix" in capsys.readouterr().err and not (tmp_path / "new").exists()


def test_text_cannot_leave_its_comment():
    def code(source):
        files = c_code(released("paper"), double=True, source=source).files
        return [re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL) for text in files.values()], files["regulator.h"]

    stripped, header = code("a*/ int x; /*\n#error $period ??/\\\n\u202e\udcff.json")
    assert stripped == code("plain")[0] and "??" not in header and "\\" not in header
    with pytest.raises(InputError, match="sha256"):
        c_code(released("paper"), sha256='"; int x;')


def test_a_failed_write_changes_neither_file(tmp_path):
    (tmp_path / "regulator.h").write_text("old")
    (tmp_path / "regulator.c").mkdir()
    assert export(tmp_path) == 2
    assert (tmp_path / "regulator.h").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def with_a_new_field(part, value):
    kind = make_dataclass(
        type(part).__name__, [("novelty", object, field(default=None))], bases=(type(part),), frozen=True, eq=False
    )
    return kind(**{each.name: getattr(part, each.name) for each in fields(part)}, novelty=value)


def test_what_has_no_counterpart_in_c_is_refused(monkeypatch):
    design = released("flexible_drive")
    assert c_code(with_a_new_field(design, None), double=True).files
    plant = with_a_new_field(design.problem.plant, 1.0)
    for unknown in (with_a_new_field(design, 1.0), replace(design, problem=replace(design.problem, plant=plant))):
        with pytest.raises(DesignError, match="no counterpart of `novelty`"):
            c_code(unknown)
    monkeypatch.setattr(LinearPlant, "make_drive", lambda _, *given: type("Valve", (ForceDrive,), {})(*given))
    with pytest.raises(DesignError, match="no counterpart of Valve"):
        c_code(design)


@pytest.mark.parametrize("name", ["pwm_cart", "robot_joint"])
def test_a_rigid_transmission_only_shapes_the_design(name):
    design = stored(name)
    rigid = replace(design.problem, plant=replace(design.problem.plant, transmission="rigid"))
    assert c_code(replace(design, problem=rigid), double=True).files


def test_the_code_has_no_global_state_and_needs_only_libm(compiler, tmp_path):
    c_code(case("cart")).save(tmp_path)
    compile_c("-std=c99", "-O2", "-fno-stack-protector", "-c", tmp_path / "regulator.c", "-o", tmp_path / "regulator.o")
    listing = subprocess.run(["nm", "-P", tmp_path / "regulator.o"], capture_output=True, text=True, check=True).stdout
    symbols = [line.split()[:2] for line in listing.splitlines()]
    assert {kind for _, kind in symbols} <= set("TtrU")
    assert all(name.startswith("regulator_") for name, kind in symbols if kind == "T")
    needed = {name for name, kind in symbols if kind == "U"}
    assert needed <= {"sinf", "cosf", "sincosf", "sqrtf", "floorf", "memcpy", "memset"}


def test_fast_math_does_not_compile(compiler, tmp_path, capfd):
    export(tmp_path)
    with pytest.raises(subprocess.CalledProcessError):
        compile_c("-ffast-math", "-fsyntax-only", tmp_path / "regulator.c")
    assert "-fno-fast-math" in capfd.readouterr().err


def test_the_bare_metal_example_compiles_and_is_the_manuals(compiler, tmp_path):
    export(tmp_path)
    compile_c("-std=c99", "-fsyntax-only", "-I", tmp_path, EXAMPLE / "main.c")
    assert (EXAMPLE / "main.c").read_text() in (ROOT / "docs" / "export.md").read_text()


@pytest.mark.parametrize("language", ["c", "c++"])
def test_three_exports_share_a_program_under_the_sanitizers(compiler, tmp_path, language):
    if language == "c++" and not shutil.which("c++"):
        pytest.skip("no C++ compiler")
    for code in (c_code(case("cart"), "cart"), c_code(case("rooms"), "rooms"), c_code(case("hold"), player=True)):
        code.save(tmp_path)
    flags = ["-std=c99"] if language == "c" else ["-x", "c++", "-std=c++11", "-DCART_DOUBLE"]
    flags += ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-I", tmp_path]
    sources = [Path(__file__).with_name("exercise.c"), *tmp_path.glob("*.c")]
    compile_c(*flags, *sources, "-o", tmp_path / "exercise", **({} if language == "c" else {"compiler": "c++"}))
    subprocess.run([tmp_path / "exercise"], check=True, timeout=120)
