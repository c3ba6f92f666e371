"""Keeps every test's DDS traffic on loopback, on a domain of its own, and BLAS on one thread."""

import os
import tempfile

from sampled_regulator.cli.isolation import isolated_environment
from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()
_logs = tempfile.TemporaryDirectory()
_isolated = isolated_environment(_logs.name)
os.environ.clear()
os.environ.update(_isolated)


def pytest_unconfigure():
    _logs.cleanup()
