"""Design files: what is saved opens whole, and what has been changed does not run."""

import json

import numpy as np
import pytest
from support.problems import ROOT, paper, shipped

from sampled_regulator import InputError, load_design, simulate


@pytest.mark.parametrize("name", ["paper", "paper_emulation", "quanser_ip02", "two_rooms"])
def test_a_saved_design_opens_whole(name, tmp_path):
    found = shipped(name)
    found.save(tmp_path / "design.json")
    loaded = load_design(tmp_path / "design.json")
    assert loaded.certificate == found.certificate
    duration = 30 * found.problem.period
    np.testing.assert_allclose(simulate(loaded, duration).u, simulate(found, duration).u, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("path", sorted((ROOT / "test" / "data").glob("format*.json")), ids=lambda path: path.name)
def test_stored_designs_still_open_and_regulate(path):
    trace = simulate(load_design(path), 80, {})
    assert np.abs(trace.e[-100:]).max() < 1e-4 * np.abs(trace.e).max()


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
        (lambda text: text.replace('"format": 1', '"format": 2'), "expected format 1, found 2"),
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
