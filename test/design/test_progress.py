"""Progress and its estimate, on a clock that the test moves."""

import io
import sys
from types import SimpleNamespace

import pytest
from support.problems import matrix_problem

from sampled_regulator import design, progress
from sampled_regulator.progress import lines_to, on_terminal, steps, task


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    return clock


def test_short_work_is_silent_and_long_work_gives_an_estimate(clock):
    lines = []
    with lines_to(lines.append):
        for _ in steps("quick", range(10)):
            clock.now += 0.19
        assert not lines
        for _ in steps("slow", range(10)):
            clock.now += 1.01
    assert lines == [f"slow: {10 * n}% after {n} s, about {10 - n + 1} s left" for n in (2, 5, 8)]


def test_a_nested_task_fills_its_part_and_otherwise_moves_nothing(clock):
    lines = []
    with lines_to(lines.append), task("whole", 4) as whole:
        with whole.part(2), task("inner", 10) as inner:
            clock.now += 10
            inner.advance(5)
        with task("aside") as aside:
            clock.now += 10
            aside.advance(0.9)
    assert [line.split(" after")[0] for line in lines] == ["whole: 25%", "whole: 50%"]


def test_design_reports_to_its_callback_from_start_to_end(clock):
    def tick():
        clock.now += 1
        return clock.now

    clock.monotonic, lines = tick, []
    design(matrix_problem([[-1]], [1], [1]), lines.append)
    shares = [int(line.split()[1].rstrip("%")) for line in lines]
    assert shares == sorted(shares)
    assert shares[0] < 10 and shares[-1] > 70


@pytest.mark.parametrize("installed", [True, False])
def test_a_terminal_gets_a_bar_if_tqdm_is_installed_and_lines_if_not(installed, monkeypatch):
    if installed:
        pytest.importorskip("tqdm")
    else:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_TIME", 0)
    with on_terminal(), task("fitting", 2) as work:
        work.advance()
        progress.note("a remark")
    assert ("\rfitting:" in terminal.getvalue()) == installed
    assert "50%" in terminal.getvalue() and "a remark\n" in terminal.getvalue()
