"""Compiles each design's C once."""

import shutil
from functools import cache

import pytest

from benchmarks.firmware.host import CC, HostRegulator


@pytest.fixture(scope="session")
def compiler():
    if not shutil.which(CC):
        pytest.skip(f"no C compiler: {CC} is not installed")


@pytest.fixture(scope="session")
def compiled(compiler, tmp_path_factory):
    """Return a function that gives a design's regulator, or its player, just after regulator_init."""

    @cache
    def build(design, double, kind):
        return kind(design, tmp_path_factory.mktemp("c"), double)

    def fresh(design, double=True, kind=HostRegulator):
        library = build(design, double, kind)
        library.call("init")
        return library

    return fresh
