"""Verifying a released design again gives the certificate that its release gave."""

import pytest
from support.problems import released

from sampled_regulator.analysis.sampling.scaled_problem import ScaledProblem
from sampled_regulator.analysis.verify import verify
from sampled_regulator.model.designs.serialize import serialize


def numbers(value, path=""):
    """Yield each leaf of a certificate with its path."""
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(entry, f"{path}/{key}")
    else:
        yield path, value


@pytest.mark.parametrize(
    "name",
    ["paper", "paper_emulation", "flexible_drive", "two_rooms", pytest.param("paper_robust", marks=pytest.mark.slow)],
)
def test_every_figure_comes_out_the_same(name):
    found = released(name)
    before = found.certificate
    after = verify(
        ScaledProblem.of(found.problem), found.controller, before.method, before.assumptions, found.continuous
    )
    old, new = (dict(numbers({**serialize(each), "warnings": []})) for each in (before, after))
    # These depend on rounding, on the choice of natural units, or on where a search stops.
    loose = ("/regulation_residual", "/emulation/tau_max", "/robustness/worst_point")
    loose += ("/model_error",)  # which no release had
    assert after.regulation_residual < 1e-10
    assert {key: value for key, value in new.items() if not key.startswith(loose)} == pytest.approx(
        {key: value for key, value in old.items() if not key.startswith(loose)}, rel=0.02, abs=1e-10
    )
    assert bool(after.warnings) >= bool(before.warnings)
