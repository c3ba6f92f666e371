"""One launch command: a hanging cart homes, swings its pole up, and rejects its load."""

import math
import tempfile
import unittest

import numpy as np
import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS 2 install, and none is sourced")

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from support.problems import problem

from launch import LaunchDescription
from sampled_regulator.ros.launching.actions import shared_file

DURATION = 60  # s


@pytest.mark.slow
@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    given = {"use_sim_time": "true", "duration": str(DURATION), "trace": f"{folder.name}/trace.csv"}
    source = PythonLaunchDescriptionSource(shared_file("launch/sim_swing_up.launch.py"))
    simulation = IncludeLaunchDescription(source, launch_arguments=given.items())
    return LaunchDescription([simulation, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_it_goes_through_each_stage(self, proc_output):
        for line in ("manoeuvring: homing", "cart_sign: -1", "swinging up", "]: engaged", "holding: rms", "finished"):
            proc_output.assertWaitFor(line, timeout=240)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])

    def test_nothing_is_warned_of(self, proc_output):
        self.assertNotIn("[WARN", "".join(event.text.decode() for event in proc_output))

    def test_the_pole_hung_and_is_now_balanced_against_the_load(self, folder):
        with folder:
            trace = np.genfromtxt(f"{folder.name}/trace.csv", delimiter=",", names=True)
        last = trace[trace["t"] > DURATION - 4]
        self.assertAlmostEqual(abs(trace["theta"][0]), math.pi)
        self.assertLess(np.abs(np.angle(np.exp(1j * last["theta"]))).max(), 0.1)
        self.assertLess(np.std(last["q"]), 5e-3)
        self.assertLess(abs(np.mean(last["q"]) - np.mean(problem("pwm_cart").simulation.track)), 0.01)
