"""The reference page against the reader."""

import re
from pathlib import Path

import pytest

from sampled_regulator.errors import InputError
from sampled_regulator.files.mapping import problem_from_mapping
from sampled_regulator.files.problem_file import load_problem
from sampled_regulator.model.values import limits

PAGE = (Path(__file__).parents[2] / "docs" / "problem-file.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"(?ms)^#+ `?(.+?)`?\n(.*?)(?=^#|\Z)", PAGE))
PATHS = {
    "Top level": [[]],
    "Ways to write a matrix": [["plant", "A"]],
    **{
        heading: [path.split(".") for path in heading.split("`, `")] for heading in re.findall(r"(?m)^#+ `(.+)`$", PAGE)
    },
}


def accepted_keys(path):
    """Ask the reader, which lists the keys that it knows when it meets an unknown one."""
    mapping = {"?": 0}
    for key in reversed(path):
        mapping = {key: mapping}
    base = {"plant": {"A": -1, "B": 1, "Ce": 1}, "exosystem": {"S": 0}, "period": 1}
    with pytest.raises(InputError) as caught:
        problem_from_mapping({**base, **mapping})
    known = re.search(r"unknown key '\?'.* Known here: (.*)\.", str(caught.value))
    return set(known[1].split(", ")) if known else set()


@pytest.mark.parametrize("heading", PATHS)
def test_each_table_lists_exactly_the_accepted_keys(heading):
    first_column = " ".join(re.findall(r"(?m)^\| (\**`.*?) \|", SECTIONS[heading]))
    assert set(re.findall(r"`(\w+)`", first_column)) == set().union(*map(accepted_keys, PATHS[heading]))


def test_every_section_has_a_table():
    paths = [path for section in PATHS.values() for path in section]
    documented = list(map(accepted_keys, paths))
    matrix_plant = accepted_keys(["plant"]) - {"cart_pendulum", "axis", "servo"}
    for path in paths:
        for key in accepted_keys(path) - {"parameters"}:
            assert accepted_keys([*path, key]) in [set(), matrix_plant, *documented], key


@pytest.mark.parametrize("example", re.findall(r"(?s)```yaml\n(.*?)```", PAGE), ids=lambda text: text[9:20])
def test_examples_load(tmp_path, example):
    path = tmp_path / "example.yaml"
    path.write_text(example)
    assert f"period: {load_problem(path).period}\n" in example


def test_the_stated_limits_are_the_real_ones():
    stated = [int(number) for number in re.findall(r"\| (\d+)[ a-zA-Z]*\|\n", SECTIONS["Limits"])]
    names = "FILE_VALUES NESTING STATES INPUTS OUTPUTS FREQUENCIES EXOSTATES SUBSTEPS DELAY_PERIODS MODELS"
    real = [getattr(limits, name) for name in names.split()]
    assert stated == [limits.FILE_BYTES / 1e6, *real, limits.LIST_LENGTH]
