"""Design files: what is saved opens whole, and what has been changed does not run."""

import json
from dataclasses import dataclass, make_dataclass, replace

import numpy as np
import pytest
from support.problems import ROOT, paper, shipped

from sampled_regulator import Certificate, InputError, load_design, simulate
from sampled_regulator.files.formats import oldest_format
from sampled_regulator.model.designs.serialize import deserialize

FORMAT_1 = ROOT / "test" / "data" / "format1"
RELEASED = sorted(path.stem for path in FORMAT_1.glob("*.json"))
STORED = [("format1", name, 60) for name in RELEASED]
# Stick-slip soon parts two runs that differ by rounding, so these are short.
STORED += [("format2", path.stem, 20) for path in sorted(FORMAT_1.with_name("format2").glob("*.json"))]


@pytest.mark.parametrize("name", ["paper", "paper_emulation", "quanser_ip02", "two_rooms"])
def test_a_saved_design_opens_whole(name, tmp_path):
    found = shipped(name)
    found.save(tmp_path / "design.json")
    loaded = load_design(tmp_path / "design.json")
    assert loaded.certificate == found.certificate
    duration = 30 * found.problem.period
    np.testing.assert_allclose(simulate(loaded, duration).u, simulate(found, duration).u, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("folder", "name", "periods"), STORED)
def test_a_released_design_opens_reports_and_runs_as_it_did(folder, name, periods):
    """The report and every 17th row of the trace were written by the release that wrote the design."""
    stored = FORMAT_1.parent / folder
    found = load_design(stored / f"{name}.json")
    assert found.report() + "\n" == (stored / f"{name}.txt").read_text()
    columns = simulate(found, periods * found.problem.period).columns()
    before = np.genfromtxt(stored / f"{name}.csv", delimiter=",", names=True)
    assert list(columns) == list(before.dtype.names)
    for key, column in columns.items():
        np.testing.assert_allclose(column[::17], before[key], rtol=0, atol=1e-7 * np.abs(before[key]).max())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_design_is_saved_again_in_its_own_format_with_nothing_lost(name, tmp_path):
    load_design(FORMAT_1 / f"{name}.json").save(tmp_path / "again.json")
    before, after = (json.loads(path.read_text()) for path in (FORMAT_1 / f"{name}.json", tmp_path / "again.json"))
    assert before.pop("certificate").items() <= after.pop("certificate").items()
    if "A" in before["problem"]["plant"]:  # these limits were never used on a matrix plant
        del before["problem"]["reference"]["speed"], before["problem"]["reference"]["acceleration"]
    assert {**after, "sha256": ""} == {**before, "sha256": ""}


@pytest.mark.parametrize("name", [name for folder, name, _ in STORED if folder == "format2"])
def test_a_design_of_format_2_is_saved_again_as_its_release_can_read_it(name, tmp_path):
    stored = FORMAT_1.with_name("format2") / f"{name}.json"
    load_design(stored).save(tmp_path / "again.json")
    before, after = (json.loads(path.read_text()) for path in (stored, tmp_path / "again.json"))
    assert (after["format"], after["problem"]) == (2, before["problem"])


def test_a_design_with_a_key_that_format_2_lacks_takes_format_3(tmp_path):
    found = load_design(FORMAT_1 / "two_rooms.json")
    replace(found, problem=replace(found.problem, uncertainty={"response": [[9, 0.2]]})).save(tmp_path / "design.json")
    assert json.loads((tmp_path / "design.json").read_text())["format"] == 3
    assert load_design(tmp_path / "design.json").problem.uncertainty.response


@pytest.mark.parametrize(("added", "number"), [(0.0, 2), (1.0, 3)])
def test_a_new_field_that_changes_how_a_design_runs_takes_format_3(added, number):
    found = load_design(FORMAT_1.with_name("format2") / "pwm_cart.json")
    grown = make_dataclass("Compensation", [("added", float, 0.0)], bases=(type(found.compensation),), frozen=True)
    assert oldest_format(replace(found, compensation=grown(**vars(found.compensation), added=added)))[0] == number


def test_a_stored_certificate_survives_a_new_field():
    @dataclass(frozen=True)
    class Grown(Certificate):
        added: float = 7.0

    stored = json.loads((FORMAT_1 / "paper.json").read_text())["certificate"]
    grown = deserialize(Grown, stored)
    assert (grown.added, grown.spectral_radius) == (7.0, stored["spectral_radius"])


@pytest.mark.parametrize("reference", [{"position": [1, 2]}, {"speed": 0.3}])
def test_a_design_that_format_1_cannot_hold_takes_format_2(reference, tmp_path):
    found = load_design(FORMAT_1 / "two_rooms.json")
    found = replace(found, problem=replace(found.problem, reference=reference))
    found.save(tmp_path / "design.json")
    assert json.loads((tmp_path / "design.json").read_text())["format"] == 2
    assert load_design(tmp_path / "design.json").problem.reference == found.problem.reference


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reformatting_does_no_harm(encoding, tmp_path):
    path = tmp_path / "design.json"
    paper("hold").save(path)
    text = json.dumps(json.loads(path.read_text()), indent=1, sort_keys=True)
    path.write_bytes(text.replace(".0,\n", ",\n").replace("\n", "\r\n").encode(encoding))
    assert load_design(path).certificate == paper("hold").certificate


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace('"period": 0.1', '"period": 0.2', 1), "changed after they were verified"),
        (lambda text: text.replace('"Lz": [[', '"Lz": [[NaN, ', 1), "changed after they were verified"),
        (lambda text: text.replace('"format": 1', '"format": 4'), "expected format 1 to 3, found 4"),
        (lambda text: text[:500], "not JSON"),
        (lambda text: "[]", "no `format` key"),
    ],
)
def test_a_damaged_file_is_refused(edit, message, tmp_path):
    path = tmp_path / "design.json"
    paper("hold").save(path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=message):
        load_design(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "design.json"
    path.write_text("old")

    def disk_full(self, text, **options):
        self.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_text", disk_full)
    with pytest.raises(InputError, match="No space left"):
        paper("hold").save(path)
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("design.json", "old")]
