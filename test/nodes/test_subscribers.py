"""Nothing goes to a controller that would misread it. The probe plays a forward controller, with its parameters."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from support.probe import LEANING, Probe

from sampled_regulator.ros.subscribers import Layout

ARM = [f"joint{number}" for number in range(1, 7)]
CART, MATRIX = Layout(1, ["cart"], "effort"), Layout(2)


@pytest.mark.parametrize(
    ("layout", "joints", "interface", "named"),
    [
        (CART, ["cart"], "effort", ""),
        (CART, ["cart"], "pwm", ""),
        (CART, [], "", ""),
        (CART, ["cart"], "position", "is position, but the design commands effort"),
        (CART, [], "velocity", "is velocity"),
        (CART, ["pole"], "effort", "['pole']"),
        (CART, ["cart", "pole"], "", "['cart', 'pole']"),
        (Layout(2, ["a", "b"], "position"), ["b", "a"], "position", "['b', 'a']"),
        (MATRIX, ["a", "b"], "velocity", ""),
        (MATRIX, ["a"], "effort", "a command has 2 values"),
        (MATRIX, ["a", "b"], "position", "`servo`"),
    ],
)
def test_a_mismatch_is_named(layout, joints, interface, named):
    mismatch = layout.mismatch(joints, interface)
    assert named in mismatch if named else not mismatch


def test_a_six_joint_controller_gets_nothing_from_start_to_exit(start, probe, design_file):
    probe.declare(joints=ARM, interface_name="effort")
    node = start("regulator_node", design=design_file("ctms_cart"), use_sim_time=True, autostart=True, guard=False)
    probe.until(lambda: probe.says("refusing to command"), lambda: probe.tick(LEANING))
    for _ in range(20):
        probe.tick(LEANING)
    assert (probe.says(str(ARM)), probe.says("/probe on "), probe.status.level) == (True, True, DiagnosticStatus.ERROR)
    assert [probe.enable(on).success for on in (False, True)] == [True, False]
    assert node.stop() == 0
    probe.listen(0.05)
    assert (probe.forces, str(ARM) in node.output) == ([], True)


def test_a_controller_that_matches_gets_the_idle_zero_and_a_later_one_is_asked_first(
    start, probe, namespace, design_file
):
    probe.declare(joints=["cart"], interface_name="effort")
    start("regulator_node", design=design_file("ctms_cart"), guard=False)
    probe.until(lambda: probe.forces)
    late = Probe(namespace, name="late", joints=["cart"], interface_name="position")
    try:
        probe.until(lambda: probe.says("/late on "), lambda: (late.spin(), probe.stream(LEANING)))
        late.listen(0.05)
        assert late.forces == []
    finally:
        late.close()
    count = len(probe.forces)
    probe.until(lambda: len(probe.forces) > count)


@pytest.mark.parametrize("interface", ["", pytest.param("effort", marks=pytest.mark.slow)])
def test_a_matrix_plants_idle_zero_goes_only_where_it_is_known_to_be_no_position(interface, start, probe, design_file):
    probe.declare(**({"interface_name": interface} if interface else {}))
    path, reading = design_file("flexible_drive"), {"a": 0.01, "b": 0.01}
    start("regulator_node", design=path, joints=["a", "b"], use_sim_time=True, model_tolerance=0, guard=False)
    for _ in range(20):
        probe.tick(reading)
    probe.listen(0.05)
    assert bool(probe.forces) == bool(interface)
    probe.enable(True)
    probe.until(lambda: any(probe.last_output), lambda: probe.tick(reading))
    probe.enable(False)
    probe.until(lambda: probe.forces[-1] == [0.0])
