"""What export says about float is what compiled float does."""

import math
from dataclasses import replace

import numpy as np
import pytest
from export_cases import case, changed
from support.problems import PROBLEMS, matrix_problem, released, shipped

from benchmarks.export import float_errors
from sampled_regulator import DesignError
from sampled_regulator.cli.main import main
from sampled_regulator.export.c_code import c_code
from sampled_regulator.export.rounding import TARGET, verify_rounding
from sampled_regulator.model.designs.controller import Controller, Hold


def skewed(design, condition):
    """The same controller, in coordinates that cancel by the factor `condition`."""
    c, order = design.controller, len(design.controller.Az)
    left, _, right = np.linalg.svd(np.random.RandomState(0).randn(order, order))
    to_new = left * np.geomspace(1, condition, order) @ right
    to_old = np.linalg.inv(to_new)
    on_z = {name: getattr(c, name) @ to_old for name in ("Kz", "prediction")}
    into_z = {name: to_new @ getattr(c, name) for name in ("Bz", "anti_windup", "start")}
    return replace(design, controller=replace(c, Az=to_new @ c.Az @ to_old, **on_z, **into_z))


def deadbeat(pole):
    """dx/dt = pole x + u, sampled each second. Its gain must be right to one part in exp(pole)."""
    gain, none, one = pole / -math.expm1(-pole), np.zeros((1, 1)), np.ones((1, 1))
    controller = Controller(
        Hold(none, none), none, none, np.zeros((2, 1)), np.array([[-gain], [0]]), one, np.zeros((1, 2)), one
    )
    return replace(
        released("two_rooms"), problem=matrix_problem([[pole]], [[1]], [[1]], (0.0,), 1.0), controller=controller
    )


def test_the_reported_error_is_near_the_compiled_one(compiler, tmp_path):
    design = skewed(released("flexible_drive"), 3)
    assert 0.1 < float_errors(design, tmp_path)[0] / c_code(design).rounding.error < 10


@pytest.mark.parametrize("name", ["shaft", "discrete"])
def test_the_verified_loop_has_the_certificates_transient(name):
    rounding, certificate = verify_rounding(case(name)), case(name).certificate
    assert 0.8 < rounding.peak / certificate.transient_peak.e[0] < 1.001  # which also looks between samples
    assert rounding.spectral_radius == pytest.approx(certificate.spectral_radius, rel=0.01)


def test_badly_conditioned_coordinates_are_replaced(compiler, tmp_path):
    design = skewed(released("flexible_drive"), 1e3)
    assert verify_rounding(design).error > 10 * TARGET
    assert max(c_code(design).rounding.error, float_errors(design, tmp_path)[0]) < TARGET


def test_float_is_refused_only_where_it_is_unstable():
    assert c_code(deadbeat(10.0)).rounding.spectral_radius < math.exp(10) * 2**-23
    with pytest.raises(DesignError, match=r"unstable in float: its spectral radius.*--double"):
        c_code(deadbeat(20.0))
    assert "typedef float" not in c_code(deadbeat(20.0), double=True).files["regulator.h"]


def test_a_table_beyond_floats_range_is_refused():
    c = released("flexible_drive").controller
    huge = replace(c, hold=Hold(c.hold.F, c.hold.L * 1e45))
    with pytest.raises(DesignError, match="unstable in float"):
        c_code(replace(released("flexible_drive"), controller=huge))


def test_a_large_error_gets_a_warning(tmp_path, capsys):
    deadbeat(12.0).save(tmp_path / "design.json")
    assert main(["export", str(tmp_path / "design.json"), "--out", str(tmp_path)]) == 0
    assert "Export with --double" in capsys.readouterr().err


def test_a_problem_without_a_disturbance_is_still_judged():
    assert 0 < verify_rounding(changed("paper", simulation={"disturbances": []})).error < TARGET


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.stem for path in PROBLEMS.iterdir()))
def test_each_shipped_problem_survives_float(name, compiler, tmp_path):
    design = shipped(name)
    assert c_code(design).rounding.error < TARGET
    if design.compensation:  # stick-slip parts any two runs, so this keeps only the linear inner loop
        smooth = replace(design.problem.plant, coulomb_friction=0.0, dead_zone=0.0)
        inner_loop = replace(design.compensation, friction=0.0)
        design = replace(design, problem=replace(design.problem, plant=smooth), compensation=inner_loop)
    assert float_errors(design, tmp_path, 150)[0] < TARGET
