"""Progress of long work, with an estimate of the time left.

The work declares a `task`, which costs almost nothing and shows nothing. A command or a node chooses the display:

    with on_terminal():                      # or lines_to(logger.info)
        with task("fitting", total=20) as fit:
            for _ in range(20):
                ...
                fit.advance()

Work that ends within `QUIET_TIME` is never shown.
"""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

QUIET_TIME = 2.0  # s
_LINE_INTERVAL = 3.0  # s between two lines of text
_BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, about {remaining} left"

_Item = TypeVar("_Item")


class _Lines:
    """Shows one task as a line of text every few seconds."""

    def __init__(self, label: str, say: Callable[[str], None]) -> None:
        self._label, self._say, self._began = label, say, time.monotonic()
        self._due = self._began + QUIET_TIME

    def show(self, share: float) -> None:
        if (now := time.monotonic()) >= self._due and 0 < share < 1:
            self._due, spent = now + _LINE_INTERVAL, now - self._began
            self._say(f"{self._label}: {share:.0%} after {spent:.0f} s, about {spent / share - spent + 0.5:.0f} s left")

    def close(self) -> None:
        """Lines stay where they are."""


class _Bar:
    """Shows one task as a tqdm bar on standard error, which is erased at the end."""

    def __init__(self, label: str, tqdm: Any) -> None:
        self._bar = tqdm(
            desc=label, total=1.0, delay=QUIET_TIME, leave=False, bar_format=_BAR_FORMAT, smoothing=0, miniters=0
        )

    def show(self, share: float) -> None:
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        self._bar.close()


class Task:
    """Work of `total` units. What is shown never goes back, and never passes the end."""

    def __init__(self, total: float, show: Callable[[float], None] | None) -> None:
        self._total, self._show, self._done = total, show, 0.0

    def advance(self, amount: float = 1.0) -> None:
        """Count `amount` more units as done."""
        self.reach(self._done + amount)

    def reach(self, done: float) -> None:
        """Count `done` units as done in all."""
        self._done = min(max(done, self._done), self._total)
        if self._show and self._total:
            self._show(self._done / self._total)

    @contextmanager
    def part(self, amount: float) -> Iterator[None]:
        """Let the tasks that start inside stand for the next `amount` units of this one."""
        first = self._done
        with _setting(_parent, lambda share: self.reach(first + share * amount)):
            yield
        self.reach(first + amount)


_display: ContextVar[Callable[[str], _Lines | _Bar] | None] = ContextVar("display", default=None)
_parent: ContextVar[Callable[[float], None] | None] = ContextVar("parent", default=None)


@contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def task(label: str, total: float = 1.0) -> Iterator[Task]:
    """Declare work of `total` units. Inside another task it counts only within a `Task.part` of that one."""
    display, parent = _display.get(), _parent.get()
    view = display(label) if display and not parent else None
    work = Task(total, view.show if view else parent)
    try:
        with _setting(_parent, lambda share: work.advance(0.0)):
            yield work
    finally:
        if view:
            view.close()


def steps(label: str, items: Collection[_Item]) -> Iterator[_Item]:
    """Yield `items` as a task with an equal part for each. Use it directly in a `for` statement."""
    with task(label, len(items)) as work:
        for item in items:
            with work.part(1):
                yield item


@contextmanager
def lines_to(say: Callable[[str], None] | None) -> Iterator[None]:
    """Pass the progress of tasks to `say` as lines of text, unless a display has been chosen already."""
    with _setting(_display, _display.get() or (say and (lambda label: _Lines(label, say)))):
        yield


def _tqdm() -> Any:
    """Return the tqdm class if it is installed and standard error is a terminal, and otherwise None."""
    if not sys.stderr.isatty():
        return None
    try:
        from tqdm import tqdm
    except ImportError:
        return None
    return tqdm


def note(line: str) -> None:
    """Write a line on standard error, above the bar if there is one."""
    if tqdm := _tqdm():
        tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr, flush=True)


@contextmanager
def on_terminal() -> Iterator[None]:
    """Show tasks on standard error: as a bar on a terminal if tqdm is installed, and otherwise as lines."""
    tqdm = _tqdm()
    with _setting(_display, lambda label: _Bar(label, tqdm) if tqdm else _Lines(label, note)):
        yield
