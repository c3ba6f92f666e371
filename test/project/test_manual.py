"""The manual's examples run, its links lead somewhere, and its reference leaves nothing out."""

import ast
import json
import re
import shlex
from dataclasses import fields, is_dataclass

import pytest
from support.problems import ROOT, paper

import sampled_regulator
from sampled_regulator.cli.main import main, parser
from sampled_regulator.model.designs import certificate
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.regulation import Counters

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def missing_from(page, names):
    """Return the names that the page does not mention in code font."""
    words = set(re.findall(r"[\w/~.-]+", " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text()))))
    assert names
    return sorted(set(names) - words)


def string_arguments(function, position, *folders):
    """Return the literal that each call of `function` has at `position`."""
    trees = [ast.parse(path.read_text()) for folder in folders for path in (ROOT / folder).glob("*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    given = [call.args[position] for call in calls if ast.unparse(call.func).split(".")[-1] == function]
    return [argument.value for argument in given if isinstance(argument, ast.Constant)]


@pytest.mark.parametrize("page", ["README.md", pytest.param("docs/tutorial.md", marks=pytest.mark.slow)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """`bash` blocks run here. `sh` blocks need a ROS install or a rig."""
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "yaml":
            (tmp_path / code.split()[1]).write_text(code)
        elif language == "python":
            exec(code, {})
        elif language == "bash":
            for line in code.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert (program, main(arguments)) == ("sampled-regulator", 0)
    assert (tmp_path / "out" / "trace.csv").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)$", (page.parent / target).read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_launch_testing_example_is_quoted_truly():
    (line,) = re.findall(r"```text\n(.*?)```", (ROOT / "docs" / "install.md").read_text(), re.DOTALL)
    assert line in (ROOT / "test" / "launch_files" / "test_my_problem.py").read_text()


def test_the_reference_lists_every_command_option_name_and_field(tmp_path):
    commands = parser()._subparsers._group_actions[0].choices
    options = {option for command in commands.values() for option in command._option_string_actions} - {"-h", "--help"}
    paper("hold").save(tmp_path / "design.json")
    keys = json.loads((tmp_path / "design.json").read_text())
    figures = [field.name for kind in vars(certificate).values() if is_dataclass(kind) for field in fields(kind)]
    assert missing_from("reference.md", [*commands, *options, *keys, *figures]) == []
    assert missing_from("python.md", sampled_regulator.__all__) == []


def test_the_nodes_page_lists_every_parameter_topic_and_launch_argument():
    nodes = ("sampled_regulator/ros", "regulator_node", "plant_sim_node")
    names = string_arguments("Parameter", 0, *nodes) + string_arguments("Inbox", 2, *nodes)
    names += string_arguments("create_publisher", 1, *nodes) + string_arguments("create_service", 1, *nodes)
    names += [field.name for field in fields(Counters)]
    for path in (ROOT / "launch").glob("*.py"):
        names += [path.name, *re.findall(r'^        (\w+)=(?:"|shared_file)', path.read_text(), re.MULTILINE)]
    assert len(set(names)) > 50
    assert missing_from("nodes.md", names) == []


@pytest.mark.parametrize("fault", Fault)
def test_the_manual_explains_every_fault(fault):
    assert f"| `{fault.value}` |" in (ROOT / "docs" / "faults.md").read_text()
