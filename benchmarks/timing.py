"""Timing calls and whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


def timed(function: Callable[..., T], *args: Any, **keywords: Any) -> tuple[float, T]:
    """The seconds that a call takes, and what it returns."""
    start = time.perf_counter()
    answer = function(*args, **keywords)
    return time.perf_counter() - start, answer


class Run(NamedTuple):
    seconds: float
    #: The largest resident size of the process, in MB (as Linux counts it).
    megabytes: float
    #: The seconds for which it had a core.
    processor: float


def use_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    use_one_core()
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def python(*words: object, tree: Path | None = None, allowed: tuple[int, ...] = (0,)) -> Run:
    """Run Python afresh with these arguments, on the code in `tree` or in this checkout."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, words)],
        cwd=tree,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if (code := os.waitstatus_to_exitcode(status)) not in allowed:
        raise RuntimeError(f"python {' '.join(map(str, words))} ended with {code}")
    processor = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, processor)


def solve_file(items: Path, plan: Path, *words: object, tree: Path | None = None) -> Run:
    """Some rows may have no optimum, but the plan must be written."""
    plan.unlink(missing_ok=True)
    run = python("-m", "runners.solve", items, "--output", plan, *words, tree=tree, allowed=(0, 1))
    if not plan.exists():
        raise RuntimeError(f"solving {items} wrote no plan")
    return run


def judge(label: str, figure: float, target: str, is_met: bool) -> bool:
    print(f"{label}: {figure:.3g} (target {target}){'' if is_met else ' MISSED'}", flush=True)
    return is_met
