"""Copy this file to run your own problem under launch_testing. Change PROBLEM, DURATION and TOLERANCE."""

import tempfile
import unittest

import numpy as np
import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from ament_index_python.packages import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription

SHARE = get_package_share_directory("sampled_regulator")
PROBLEM, DURATION, TOLERANCE = f"{SHARE}/config/problems/flexible_drive.yaml", 4, 1e-5


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    arguments = {"problem": PROBLEM, "use_sim_time": "true", "duration": str(DURATION), "trace": f"{folder.name}/t.csv"}
    source = PythonLaunchDescriptionSource(f"{SHARE}/launch/sim.launch.py")
    simulation = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([simulation, ReadyToTest()]), {"folder": folder}


class TestRun(unittest.TestCase):
    def test_the_error_settles(self, proc_output, folder):
        proc_output.assertWaitFor("finished", timeout=240)
        trace = np.genfromtxt(f"{folder.name}/t.csv", delimiter=",", names=True)
        self.assertLess(np.abs(trace["e"][trace["t"] > 0.9 * DURATION]).max(), TOLERANCE)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_clean_exit(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
