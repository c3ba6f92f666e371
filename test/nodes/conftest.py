import pytest
from support.probe import LEANING, Probe
from support.problems import paper, released
from support.processes import NodeProcess, new_namespace

STORED = {"hold": "paper", "emulation": "paper_emulation_quarter"}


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
    """Save a design: the one given, a shipped problem's stored one, or the paper's in an output mode."""

    def save(design):
        if isinstance(design, str):
            design = paper(design) if design == "multirate" else released(STORED.get(design, design))
        design.save(tmp_path / "design.json")
        return tmp_path / "design.json"

    return save


@pytest.fixture
def engaged(start, probe, design_file):
    """Start the node in simulated time, and lean the pole until it pushes. The readings obey no model."""

    def engage(design="ctms_cart", module="regulator_node", reading=LEANING, **parameters):
        parameters = {"use_sim_time": True, "autostart": True, "model_tolerance": 0, "guard": False, **parameters}
        node = start(module, design=design_file(design), **parameters)
        probe.until(lambda: any(probe.last_output), lambda: probe.tick(reading))
        probe.until(lambda: probe.says("engaged"))
        return node

    return engage
