"""Compiles each design's C once."""

import shutil
from functools import cache

import pytest
from export_cycle import Cycle, build_cycle

from benchmarks.firmware.host import CC, HostRegulator


@pytest.fixture(scope="session")
def compiler():
    if not shutil.which(CC):
        pytest.skip(f"no C compiler: {CC} is not installed")


@pytest.fixture(scope="session")
def compiled(compiler, tmp_path_factory):
    """Return a function that gives a design's regulator, or its player, just after regulator_init.

    Most tests feed it readings that no machine would give, so the checks against the model are off unless asked for.
    """

    @cache
    def build(design, double, kind):
        return kind(design, tmp_path_factory.mktemp("c"), double)

    def fresh(design, double=True, kind=HostRegulator, tolerance=0.0):
        library = build(design, double, kind)
        library.call("init")
        if kind is HostRegulator:
            assert library.call("set_model_tolerance", library.real(tolerance))
        return library

    return fresh


@pytest.fixture(scope="session")
def controller(compiler, tmp_path_factory):
    """Return a function that gives the C of a design's ros2_control controller, configured but not yet active."""
    build = cache(lambda design: build_cycle(design, tmp_path_factory.mktemp("package")))
    return lambda design, rate=1000, **given: Cycle(build(design), design, rate, {"model_tolerance": 0} | given)
