"""Problem files as people write them."""

import json

import pytest
import yaml

from sampled_regulator.errors import InputError
from sampled_regulator.files import document
from sampled_regulator.files.mapping import problem_to_mapping
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.values import limits

CLEAN = """\
# Ressort amorti à moitié
plant:
  A: [[0, 1], [-25, -0.5]]
  B: [[0], [10]]
  Ce: [[1, 0]]
exosystem:
  frequencies: [0, 5]
period: 0.1
output: {mode: "multirate"}
"""
A = "[[0, 1], [-25, -0.5]]"


@pytest.fixture(params=["libyaml", "python"])
def load(request, tmp_path, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(document, "_LOADER", yaml.BaseLoader)

    def load(content):
        path = tmp_path / "problem.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_problem(path)

    return load


def assert_clean(problem):
    mapping = problem_to_mapping(problem)
    assert mapping["plant"] == {"A": [[0, 1], [-25, -0.5]], "B": [[0], [10]], "Ce": [[1, 0]], "Cm": []}
    assert (problem.exosystem.frequencies, problem.period, problem.output.mode) == ((0, 5), 0.1, "multirate")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_encodings(load, encoding):
    assert_clean(load(CLEAN.encode(encoding)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("  ", "\t"),
        (CLEAN, f"```yaml\n{CLEAN}```\n"),
        ("period", "// note: ten a second\nperiod"),
        (A, "[0 1;  % speed: [m/s]\n    -25 -0.5];  % force"),
        (" ", "\xa0"),
        ("-", "\u2212"),
        ("-", "\u2013"),
        ('"multirate"', "\u201cmultirate\u201d"),
        ("0.1", "1e-1"),
        ("0.1", "'.1'"),
        ("0.1", "!!float 0.1\nstabilizer:"),
        ("[10]", "[010]"),
        ("[0, 5]", "[0 5]"),
        ("[0, 5]", "[0,5]"),
        ("[0, 5]", "0, 5"),
        ("[0, 5]", "\n  - 0\n  - 5"),
        ("[[0], [10]]", "[0, 10]"),
        ("[[0], [10]]", "[0;10]"),
        ("[[1, 0]]", "[1 0]"),
        (A, "[0 1; -25 -0.5]"),
        (A, "[0 1; -25 -0.5];  # from MATLAB"),
        (A, "'[0 1; -25 -0.5]'"),
        (A, "[0, 1; -25, -0.5]"),
        (A, "[0,1;-25,-.5]"),
        (A, "[  0    1\n      -25 -0.5]"),
        (A, "[\n    0 1;  % position\n    -25 ...\n    -0.5;\n  ]"),
        (A, "[0, 1;  # é, 0,5\n    -25, -0.5]"),
        (A, "[0 1  # position\n    -25 -0.5]  # speed"),
        (A, "|\n    0 1\n    -25 -0.5"),
        (A, "\n    - 0 1\n    - [-25 -0.5]"),
        ("[[1, 0]]", "&row [1 0]\nuncertainty: {models: [&one {Ce: *row}, {<<: *one, B: [0, 2]}]}"),
    ],
)
def test_other_spellings(load, old, new):
    assert_clean(load(CLEAN.replace(old, new)))


@pytest.mark.parametrize("style", [{"indent": "\t"}, {"separators": (",", ":")}])
def test_json(load, style):
    mapping = yaml.safe_load(CLEAN)
    assert_clean(load(json.dumps(mapping, **style)))
    mapping["exosystem"]["frequencies"] = [2, 5]
    assert load(json.dumps(mapping, **style)).exosystem.frequencies == (2, 5)


def test_own_keys_win_over_merged_ones(load):
    stalls = "simulation: {stalls: [&first {time: 1, duration: 2}, {time: 5, <<: *first}]}"
    assert [(s.time, s.duration) for s in load(CLEAN + stalls).simulation.stalls] == [(1, 2), (5, 2)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.1", "0,1", "period: '0,1' may hold a decimal comma"),
        ("[0, 5]", "[0,5, 1,2]", "line 7: '0,5' may hold a decimal comma"),
        ("[0, 5]", "[0, 2,5]", "'2,5' may hold a decimal comma"),
        ("[0, 5]", "[2,5]", "'[2,5]' may hold a decimal comma"),
        ("[0, 5]", "[0,05]", "'0,05' may hold a decimal comma"),
        ("[0, 5]", "2,5", "'2,5' may hold a decimal comma"),
        ("[0, 5]", "\n  - 2,5", "'2,5' may hold a decimal comma"),
        ("[0, 5]", "[1 000]", "thousands separator"),
        ("[0, 5]", "[1\u202f500]", "Leave digits ungrouped"),
        ("[0, 5]", "[5 s]", "expected a frequency (rad/s), found '5 s', which is a time"),
        ("[0, 5]", "[2*pi]", "with no arithmetic"),
        (A, "[0 1; -25 -0,5]", "plant.A: '-0,5' may hold a decimal comma"),
        (A, "[0 1; - 25 0]", "rows of equal length"),
        ('"multirate"', "hold, ripple_target: 0,01", "line 9: '0,01' may hold a decimal comma"),
        ("0.1", "1:30", "period: expected a number, found '1:30'"),
        ("0.1", "yes", "period: expected a number, found 'yes'"),
        ("0.1", ".inf", "period: expected a finite number"),
        ("-25", "NaN", "plant.A: row 2, column 1: expected a finite number"),
        ("0.1", "0.1\nperiod: 0.2", "line 9: duplicate key 'period', first given on line 8"),
        ("0.1", "0.1\n---\ndelay: 0", "expected one document"),
        ("0.1", "!!python/name:math.pi ''", "found the tag"),
        ("0.1", "&self [*self]", "expected an alias of an earlier, finished value"),
        ("0.1", "{[1]: 2}", "expected a word as key"),
        ("0.1", "{<<: 2}", "expected a mapping to merge"),
        ("[0, 5]", "[0, 5", "from line 7"),
        ("frequencies: [0, 5]", "frequencies:[5]", "a space after the colon"),
        (CLEAN, "# nothing yet\n", "found an empty file"),
        (CLEAN, '{"period": 1, "period": 2}', "duplicate key 'period'"),
        (CLEAN, '{"format": 1, "period": 0.1, "Az": [[1]]}', "found a design file"),
        (CLEAN, "PK\3\4\0\0x", "binary data"),
    ],
    ids=lambda text: text[:20],
)
def test_refusal_names_the_file_and_the_cause(load, tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace(old, new))
    assert str(caught.value).startswith(f"{tmp_path / 'problem.yaml'}: ")
    assert message in str(caught.value)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="found a directory"):
        load_problem(tmp_path)
    with pytest.raises(InputError, match=r"absent\.yaml: cannot read the file: No such file"):
        load_problem(tmp_path / "absent.yaml")


def aliases(form):
    """Return 30 lines, each of which uses the one before it nine times."""
    uses = [", ".join([f"*a{i}"] * 9) for i in range(30)]
    return "a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {form % use}\n" for i, use in enumerate(uses))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "#" * (limits.FILE_BYTES + 1), "at most 10 MB"),
        (lambda: aliases("[%s]"), "aliases expanded"),
        (lambda: aliases("{<<: [%s]}"), "aliases expanded"),
        (lambda: "[" * 100_000, "nesting"),
        (lambda: "[" * 13 + "]" * 13, "at most 12 levels of nesting"),
        (lambda: "- 1\n" * 100_000, "at most 1000 entries"),
        (lambda: CLEAN.replace(A, f"[&row [{'0, ' * 301}]{', *row' * 300}]"), "at most 300 rows"),
        (lambda: CLEAN.replace(A, f"'{'0;' * 100_000}'"), "at most 300 rows"),
    ],
)
def test_limits(load, make, message):
    with pytest.raises(InputError, match=message):
        load(make())
