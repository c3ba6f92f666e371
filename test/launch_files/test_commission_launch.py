"""One launch command commissions a simulated rig of which it knows only the drive and the period."""

import tempfile
import unittest

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription
from sampled_regulator import load_design, load_problem
from sampled_regulator.ros.launching.actions import shared_file

RIG = shared_file("config/problems/stepper_cart.yaml")


def pole_frequency_squared(cart):
    return cart.pole_mass * cart.gravity * cart.pole_length / cart.mass_matrix()[1, 1]


@pytest.mark.slow
@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    given = {"problem": RIG, "frequencies": "0 3", "use_sim_time": "true", "out": folder.name}
    source = PythonLaunchDescriptionSource(shared_file("launch/commission.launch.py"))
    commissioning = IncludeLaunchDescription(source, launch_arguments=given.items())
    return LaunchDescription([commissioning, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_it_runs_to_its_end(self, proc_info):
        proc_info.assertWaitForShutdown(process="sampled-regulator", timeout=600)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_both_exit_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])

    def test_the_design_is_for_the_true_pole(self, folder):
        with folder:
            found = load_design(f"{folder.name}/design.json").problem.plant
        self.assertAlmostEqual(
            pole_frequency_squared(found) / pole_frequency_squared(load_problem(RIG).plant), 1, delta=0.03
        )
