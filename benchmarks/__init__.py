"""Benchmarks. Each module has a `main()` that prints a table; speeds are ratios measured in one run."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()

PROBLEMS = Path(__file__).resolve().parents[1] / "config" / "problems"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{v:.3g}' if isinstance(v, float) else str(v) for v in row)} |", flush=True)


def best_times(*tasks: Callable[[], object], rounds: int = 7, calls: int = 1) -> list[float]:
    """Return each task's least time per call. The tasks take turns, so a noisy spell hits them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            for _ in range(calls):
                task()
            best[index] = min(best[index], (time.perf_counter() - start) / calls)
    return best
