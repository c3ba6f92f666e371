"""Designs with `drift` that several tests use. Each is made once."""

import pytest
from support.problems import problem

from sampled_regulator import Exosystem, design


@pytest.fixture(scope="session")
def pendulum():
    """The paper's example under the true hold, from 3 to 7 rad/s."""
    return design(problem("paper", exosystem=Exosystem((5,), drift=0.4)))


@pytest.fixture(scope="session")
def light_cart():
    """A multi-rate cart with delay, a limit and encoders, from 1.8 to 4.2 rad/s."""
    return design(problem("ctms_cart", exosystem=Exosystem((0, 3), drift=0.4)))
