"""One launch command runs a six-joint arm through a motion, and shows one joint's ripple before and after."""

import re
import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription
from sampled_regulator.ros.launching.actions import shared_file


@pytest.mark.slow
@pytest.mark.launch_test
def generate_test_description():
    source = PythonLaunchDescriptionSource(shared_file("launch/sim_arm.launch.py"))
    given = {"use_sim_time": "true", "duration": "8"}
    return LaunchDescription([IncludeLaunchDescription(source, launch_arguments=given.items()), ReadyToTest()])


class TestWhileRunning(unittest.TestCase):
    def test_the_motion_ends(self, proc_output):
        proc_output.assertWaitFor("finished", timeout=240)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])

    def test_at_most_a_fifth_of_the_ripple_is_left(self, proc_output):
        log = "".join(event.text.decode() for event in proc_output)
        before, after = re.findall(r"of 8: the ripple of joint3 is (\S+) mrad rms without .* and (\S+) with", log)[-1]
        self.assertLess(float(after), float(before) / 5)
        self.assertNotIn("[WARN", log)
