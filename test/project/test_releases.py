"""A program written against any release keeps working. `support.surface` wrote each file from its release."""

import json

import pytest
from support import surface
from support.problems import ROOT

import sampled_regulator
from sampled_regulator.cli.main import parser


@pytest.fixture(params=sorted((ROOT / "test" / "data" / "releases").glob("*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def accepts(now, before):
    """Return whether every call that fitted the arguments `before` still fits."""
    plain_now, plain_before = ([name.rstrip("!") for name in names] for names in (now, before))
    positional = [name for name in plain_before if not name.startswith("*")]
    kept = {name.lstrip("*") for name in plain_before} <= {name.lstrip("*") for name in plain_now}
    return kept and plain_now[: len(positional)] == positional and {n for n in now if n.endswith("!")} <= set(before)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a!", "b", "c", "*d"], True),
        (["a!", "c", "b", "*d"], False),
        (["a!", "b!", "*d"], False),
        (["a!", "b"], False),
    ],
)
def test_a_changed_signature_is_noticed(now, fits):
    assert accepts(now, ["a!", "b", "*d"]) == fits


def test_its_names_members_and_arguments_are_kept(release):
    now = surface.python_names(sampled_regulator)
    assert [
        name for name, before in release["python"].items() if not (name in now and accepts(now[name], before))
    ] == []


def test_its_flags_are_kept(release):
    assert set(release["flags"]) - set(surface.flags(parser())) == set()


def test_its_parameters_topics_and_launch_arguments_are_kept(release):
    assert set(release["ros"]) - set(surface.ros_names(ROOT)) == set()
