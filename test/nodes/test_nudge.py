"""The nudge is short and bounded, leaves the cart nearly at rest, and finds the signs."""

import math
from itertools import groupby

import numpy as np
import pytest
from support.probe import LEANING
from support.problems import PROBLEMS, problem, released

from sampled_regulator.cli.main import main
from sampled_regulator.cli.nudge import chosen_input, findings, start_nudge
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.parameters import REGULATOR
from sampled_regulator.runtime.start import parameter_values
from sampled_regulator.simulation.events import ORIGIN, run
from sampled_regulator.simulation.world import World

PRESETS = ["ctms_cart", "quanser_ip02", "pwm_cart", "stepper_cart", "stepper_acceleration"]


def nudge_a_hanging_cart(name, can_engage=True, parameters=None, **scenario):
    scenario = {"model": "nonlinear", "sensor_rate": 100, "initial_state": [0, 0, math.pi, 0], **scenario}
    rig, rows = problem(name, simulation={**scenario, "disturbances": [{"frequency": 0, "input": 0}]}), []
    loop, nudge = start_nudge(rig, parameter_values(REGULATOR, parameters or {}), chosen_input(rig, None), 0.2, 0.02)
    loop.can_engage, nudge.loop = can_engage, loop
    world = World(rig, released("ctms_cart").controller.hold, ORIGIN, lambda t, x, u: rows.append((x[0], u[0])), 8)
    run(loop, world, ORIGIN + 5 * SECOND)
    return rig, nudge, *np.transpose(rows)


@pytest.mark.parametrize(("offset", "moves"), [(0.0, True), (0.05, True), (0.07, False), (0.2, False)])
def test_it_needs_room_within_the_track_limits(offset, moves):
    _, nudge, _, u = nudge_a_hanging_cart("ctms_cart", parameters={"track_limits": [-0.1, 0.1], "cart_offset": offset})
    assert (u.any(), "track limit" in nudge.loop.status) == (moves, not moves)


@pytest.mark.parametrize("name", PRESETS)
def test_the_cart_moves_a_few_centimetres_and_both_signs_are_found(name):
    rig, nudge, q, u = nudge_a_hanging_cart(name)
    assert (nudge.loop.is_finished, nudge.loop.fault, u[-1]) == (True, "", 0)
    assert 0.005 < np.abs(q).max() < 0.08
    for signs in ([1, 1], [-1, 1], [1, -1]):
        lines = findings(rig, ["cart", "pole"], np.multiply(nudge.change, signs), rig.plant.typical_noise().tolist())
        assert [line.split("  #")[0] for line in lines] == [f"cart_sign: {signs[0]}", f"angle_sign: {signs[1]}"]


def test_with_a_frozen_encoder_the_push_still_ends_and_no_sign_is_claimed():
    rig, nudge, _, u = nudge_a_hanging_cart("ctms_cart", encoder_steps=[10, 10])
    assert (np.count_nonzero(u > 0), np.count_nonzero(u < 0)) == (40, 40)  # 0.2 s each
    assert [line[0] for line in findings(rig, ["cart", "pole"], nudge.change, [1e-4, 1e-4])] == ["#", "#"]


@pytest.mark.parametrize("case", [{"can_engage": False}, {"stalls": [{"time": 0.1, "duration": 9}]}])
def test_nothing_moves_while_something_is_in_the_way_or_no_readings_come(case):
    assert not nudge_a_hanging_cart("ctms_cart", **case)[3].any()


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("ctms_cart", ["--input", "5.7"], "at most the input limit"),
        ("ctms_cart", ["--duration", "1.1"], "at most 1 s"),
        ("paper", [], "--input"),
        ("two_rooms", [], "given by matrices"),
    ],
)
def test_a_nudge_without_a_bound_is_refused(name, flags, message, capsys):
    assert main(["nudge", str(PROBLEMS / f"{name}.yaml"), *flags]) == 2
    assert message in capsys.readouterr().err


COMMAND = ["-m", "sampled_regulator", "nudge", str(PROBLEMS / "ctms_cart.yaml")]


@pytest.mark.slow
def test_over_dds_it_goes_unchopped_beside_a_disarmed_regulator_and_ends_on_zero(start, probe, design_file):
    start("regulator_node", design=design_file("ctms_cart"), guard=False)
    probe.until(lambda: probe.forces)
    nudge = start(COMMAND, ["--params-file", str(PROBLEMS.parent / "parameters" / "rig.yaml")], cart_joint="x")

    def rig():
        has_moved = [1.4] in probe.forces
        probe.stream({"x": -0.03 * has_moved, "pole": math.remainder(3.1 + 0.1 * has_moved, math.tau)})

    probe.until(lambda: nudge.process.poll() is not None, rig)
    probe.listen(0.1)
    assert (nudge.wait(), "cart_sign: -1" in nudge.output, "angle_sign: 1" in nudge.output) == (0, True, True)
    assert [u for (u,), _ in groupby(probe.forces)] == [0.0, 1.4, -1.4, 0.0]


@pytest.mark.slow
def test_it_moves_nothing_while_a_regulator_drives(start, probe, design_file):
    start("regulator_node", design=design_file("ctms_cart"), autostart=True, model_tolerance=0, stale_timeout=60)
    probe.until(lambda: any(probe.last_output), lambda: probe.stream(LEANING))
    nudge = start(COMMAND)
    probe.until(lambda: nudge.process.poll() is not None, lambda: probe.stream(LEANING))
    assert (nudge.wait(), "nothing was moved: another regulator" in nudge.output) == (1, True)
    assert [1.4] not in probe.forces
