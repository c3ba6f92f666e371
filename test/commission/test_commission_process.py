"""`commission` as a process on real topics: however it is stopped, the last command is zero."""

import signal
from importlib.util import find_spec

import pytest

pytestmark = pytest.mark.skipif(find_spec("rclpy") is None, reason="needs ROS 2")
STILL = {"slider": 0.3, "hinge": 1.0}


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status", "cause"), [(signal.SIGINT, 130, "interrupted"), (None, 1, "dead drive")])
def test_a_signal_or_a_fault_ends_on_zero_and_keeps_the_recording(number, status, cause, tmp_path):
    from support.probe import Probe
    from support.processes import NodeProcess, new_namespace

    namespace = new_namespace()
    command = ["-m", "sampled_regulator", "commission", "--input-limit", "2", "--period", "0.04", "--yes"]
    parameters = {"cart_joint": "slider", "pole_joint": "hinge", "use_sim_time": True}
    probe, node = (
        Probe(namespace),
        NodeProcess([*command, "--out", str(tmp_path)], namespace, tmp_path / "log", **parameters),
    )
    try:
        probe.until(lambda: any(probe.last_output), lambda: probe.tick(STILL))
        if number:
            node.process.send_signal(number)
        else:
            probe.until(lambda: not any(probe.last_output), lambda: probe.tick(STILL) or probe.spin())
        probe.until(lambda: node.process.poll() is not None)
        probe.listen(0.2)
    finally:
        ended = node.stop()
        probe.close()
    assert (ended, probe.last_output) == (status, [0.0]), node.output
    assert max(abs(force) for (force,) in probe.forces) <= 2
    assert cause in (tmp_path / "report.txt").read_text() and (tmp_path / "homing.csv").stat().st_size
