"""The bare-metal example regulates on an emulated Cortex-M4, within its budgets. `.ci/firmware` runs this."""

import os
from contextlib import closing

import numpy as np
import pytest
from export_cases import case
from support.problems import released, shipped

from benchmarks.export import EXACT_SENSORS
from benchmarks.firmware.board import MISSING, Board, footprint
from benchmarks.firmware.host import STATUSES
from benchmarks.firmware.loop import close_loop
from benchmarks.inverter import compare, inverter
from sampled_regulator import design as design_for
from sampled_regulator.export.c_code import c_code

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(bool(MISSING) and "REQUIRE_FIRMWARE_TOOLS" not in os.environ, reason=f"no {MISSING}"),
]
CYCLES = 100e6 / 20e3  # between two outputs at 20 kHz on a 100 MHz core
CYCLES_PER_INSTRUCTION = 4  # generous: QEMU counts instructions, and most of these take one or two cycles


def assert_within_budgets(board, folder):
    flash, ram = footprint(folder, "regulator")
    assert flash < 20_000 and 0 < max(board.stack.values()) < 1500 - ram
    assert 20 < board.instructions["output"] < CYCLES / CYCLES_PER_INSTRUCTION


@pytest.mark.parametrize("name", ["cart", "hold", "shaft"])
def test_the_board_follows_double_within_the_budgets(name, compiled, tmp_path):
    design, scenario = case(name), {**EXACT_SENSORS, "loss": 0.03, "seed": 3}
    with closing(Board(design, tmp_path)) as board:
        run = close_loop(design, board, 200, scenario)
    exact = close_loop(design, compiled(design), 200, scenario)
    assert STATUSES[board.status] == "engaged"
    assert (np.abs(run.truth - exact.truth).max(axis=0) < 1e-4 * np.abs(exact.truth).max(axis=0)).all()
    assert_within_budgets(board, tmp_path)


def test_the_board_balances_a_cart_with_friction_and_encoders_and_lets_go_when_they_stall(tmp_path):
    design = shipped("rigid_pwm_cart")
    with closing(Board(design, tmp_path)) as board:
        run = close_loop(design, board, 500, {"stalls": [{"time": 18, "duration": 0.3}]})
    assert np.abs(run.truth[1200:1800, 0]).max() < 0.003
    assert STATUSES[board.status] == "fault" and not run.u[1820:].any()
    assert_within_budgets(board, tmp_path)


def test_ten_drifting_harmonics_cost_at_most_five_banks_of_resonators_and_follow_a_ramp_better(compiler, tmp_path):
    results = compare(design_for(inverter(10)), tmp_path, timed=False)
    (error, banks_error), (cost, banks_cost) = results["mA"], results["Cortex-M4 instructions"]
    assert error < banks_error / 5 and banks_cost < cost < 5 * banks_cost


def test_the_player_is_the_smaller_entry(tmp_path):
    for player in (False, True):
        c_code(released("paper"), player=player).save(tmp_path)
    assert np.less(footprint(tmp_path, "regulator_player"), footprint(tmp_path, "regulator")).all()
