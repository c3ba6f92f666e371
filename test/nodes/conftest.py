import pytest
from support.probe import Probe
from support.problems import paper, shipped
from support.processes import NodeProcess, new_namespace


@pytest.fixture
def namespace():
    return new_namespace()


@pytest.fixture
def start(namespace, tmp_path):
    """Start a node in this test's namespace. Whatever still runs afterwards is stopped."""
    started = []

    def start_node(module, extra=(), **parameters):
        started.append(NodeProcess(module, namespace, tmp_path / f"node{len(started)}.log", extra, **parameters))
        return started[-1]

    yield start_node
    for node in started:
        node.stop()
        print(node.output)


@pytest.fixture
def probe(namespace):
    made = Probe(namespace)
    yield made
    made.close()


@pytest.fixture
def design_file(tmp_path):
    """Save a design: the one given, a shipped problem's, or the paper's in an output mode."""

    def save(design):
        if isinstance(design, str):
            design = paper(design) if design in ("hold", "multirate", "emulation") else shipped(design)
        design.save(tmp_path / "design.json")
        return tmp_path / "design.json"

    return save
