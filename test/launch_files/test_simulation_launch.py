"""Each simulation launch file converges and exits cleanly."""

import tempfile
import unittest
from pathlib import Path

import numpy as np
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
@launch_testing.parametrize(
    "name, arguments, share, forces",
    [
        ("sim_hold", {"duration": "15"}, 1e-6, 10),
        ("sim_multirate", {"duration": "15", "substeps": "5", "namespace": "left"}, 1e-3, 5),
        ("sim_emulation", {"duration": "15"}, 1e-3, 1),
        ("sim", {"duration": "15", "model": "nonlinear"}, 1e-6, 10),
    ],
)
def generate_test_description(name, arguments, share, forces):
    folder = tempfile.TemporaryDirectory()
    source = PythonLaunchDescriptionSource(shared_file(f"launch/{name}.launch.py"))
    given = {"use_sim_time": "true", "trace": f"{folder.name}/trace.csv", **arguments}
    return LaunchDescription([IncludeLaunchDescription(source, launch_arguments=given.items()), ReadyToTest()]), {
        "folder": folder
    }


class TestWhileRunning(unittest.TestCase):
    def test_the_regulator_engages_and_the_run_ends(self, proc_output):
        proc_output.assertWaitFor("releasing the plant", timeout=120)
        proc_output.assertWaitFor("finished", timeout=240)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])

    def test_the_run_ends_without_a_fault(self, proc_output):
        self.assertNotIn("fault", "".join(event.text.decode() for event in proc_output).replace("default", ""))

    def test_the_error_converges_in_the_mode_that_was_asked_for(self, folder, share, forces):
        with folder:
            trace = np.genfromtxt(Path(folder.name, "trace.csv"), delimiter=",", names=True)
        self.assertLess(np.abs(trace["e"][-200:]).max(), share * np.abs(trace["e"]).max())
        rows = 20 if forces == 5 else 10  # in one period
        self.assertEqual(len(np.unique(trace["u"][-rows:])), forces)
