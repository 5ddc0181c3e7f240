"""Timing calls and whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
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


def python(*words: object) -> Run:
    """Run Python afresh with these arguments. It must succeed."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        raise RuntimeError(f"python {' '.join(map(str, words))} ended with {code}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024)


def solve_file(items: Path, plan: Path, *words: object) -> Run:
    return python("-m", "runners.solve", items, "--output", plan, *words)


def judge(label: str, figure: float, target: str, is_met: bool) -> bool:
    print(f"{label}: {figure:.3g} (target {target}){'' if is_met else ' MISSED'}", flush=True)
    return is_met
