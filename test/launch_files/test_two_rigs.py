"""Two rigs in one launch file. Each has its own namespace, and the parent's own `autostart` arms neither."""

import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_testing.actions import ReadyToTest
from support.probe import Probe
from support.problems import ROOT

from launch import LaunchDescription
from sampled_regulator.ros.launching.actions import shared_file


def rig_in(namespace, **arguments):
    rig = PythonLaunchDescriptionSource(shared_file("launch/rig.launch.py"))
    return GroupAction([PushRosNamespace(namespace), IncludeLaunchDescription(rig, launch_arguments=arguments.items())])


@pytest.mark.launch_test
def generate_test_description():
    stored = ROOT / "test" / "data" / "format1"
    return LaunchDescription(
        [
            DeclareLaunchArgument("autostart", default_value="true"),  # the parent's own
            SetParameter("autostart", True),
            rig_in("left", design=f"{stored}/ctms_cart.json", autostart="true"),
            rig_in("right", design=f"{stored}/paper.json"),
            ReadyToTest(),
        ]
    )


class TestWhileRunning(unittest.TestCase):
    def test_each_rig_has_its_own_arguments(self, proc_output):
        for namespace, state in (("/left", "armed"), ("/right", "disarmed")):
            probe = Probe(namespace, commands="effort_controller/commands")
            self.addCleanup(probe.close)
            probe.until(
                lambda probe=probe: probe.status and probe.forces
            )  # forces, although paper.json is a hold design
            self.assertEqual(probe.figure("state"), state)
        proc_output.assertWaitFor(
            "starting ARMED, since `autostart` is true: /left/effort_controller/commands", timeout=10
        )


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_both_exit_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])
