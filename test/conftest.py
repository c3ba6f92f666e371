"""Keeps every test's DDS traffic on loopback, on a domain of its own, and BLAS on one thread."""

import os
import sys
import tempfile
from pathlib import Path

from sampled_regulator.cli.isolation import isolated_environment
from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()
sys.path.append(str(Path(__file__).parents[1]))  # some tests run the benchmarks' scenarios
_logs = tempfile.TemporaryDirectory()
_isolated = isolated_environment(_logs.name)
if worker := os.environ.get("PYTEST_XDIST_WORKER"):  # neighbours of the parent's domain, so that no two share /clock
    _isolated["ROS_DOMAIN_ID"] = str((int(os.environ["ROS_DOMAIN_ID"]) + int(worker.removeprefix("gw"))) % 100 + 1)
os.environ.clear()
os.environ.update(_isolated)


def pytest_unconfigure():
    _logs.cleanup()
