"""Designs with `drift` that several tests use. Each is made once."""

import pytest
from support.problems import ROOT, problem

from sampled_regulator import Exosystem, design, load_design


@pytest.fixture(scope="session")
def pendulum():
    """The paper's example under the true hold, from 3 to 7 rad/s."""
    return design(problem("paper", exosystem=Exosystem((5,), drift=0.4)))


@pytest.fixture(scope="session")
def light_cart():
    """A multi-rate cart with delay, a limit and encoders, from 1.8 to 4.2 rad/s.

    It is stored, since the search ends on other weights with other libraries.
    """
    return load_design(ROOT / "test" / "data" / "format2" / "drifting_cart.json")
