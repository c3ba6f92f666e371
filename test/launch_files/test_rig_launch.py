"""The rig launch file: only the regulator, wired to ros2_control's topics, with arguments over the file."""

import tempfile
import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from support.probe import Probe

from launch import LaunchDescription
from sampled_regulator.ros.launching.actions import shared_file


@pytest.mark.launch_test
@launch_testing.parametrize("key", ["/**", "regulator_node", "/regulator_node"])
def generate_test_description(key):
    file = tempfile.NamedTemporaryFile("w", suffix=".yaml")  # noqa: SIM115
    file.write(f"{key}:\n  ros__parameters: {{cart_joint: x, autostart: false, substeps: 2, design: old.json}}\n")
    file.flush()
    given = {"problem": shared_file("config/problems/ctms_cart.yaml"), "params_file": file.name}
    given |= {"use_sim_time": "true", "autostart": "true", "substeps": "4"}
    source = PythonLaunchDescriptionSource(shared_file("launch/rig.launch.py"))
    return LaunchDescription([IncludeLaunchDescription(source, launch_arguments=given.items()), ReadyToTest()]), {
        "file": file
    }


class TestWhileRunning(unittest.TestCase):
    def test_forces_reach_the_forward_command_controller(self, proc_output):
        probe = Probe("/", commands="/effort_controller/commands")
        self.addCleanup(probe.close)
        probe.until(lambda: probe.forces and any(probe.forces[-1]), lambda: probe.tick({"x": 0.0, "pole": 0.02}))
        proc_output.assertWaitFor("substeps=4.0", timeout=10)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_one_node_exits_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0])
